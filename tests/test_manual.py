"""The manual's examples work, its links lead somewhere, and it names every command and column.

What follows the opening fence of a block says what is done with it:

    sh               each line is run, and must succeed; with `sh differs`, it must end with status 1
    output           each line starts a line that the commands above it printed, whatever the spacing
    csv PATH         the file is written, as it is by `toml PATH`
    diff PATH [FROM] the file, or a copy of FROM, is edited
    toml             its sections must be right for a company's, a treaty's or the jobs' file, unless it is `toml study`
    toml recipe      test_cookbook.py runs it
    python           it is run
"""

import re
import shlex
import shutil
import tomllib
from decimal import Decimal
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from tests.support import run, write_files
from treatybook import Books
from treatybook.cli import COMMANDS
from treatybook.jobs.settings import Settings
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
GUIDES = [page for page in PAGES[1:] if page.stem not in ("tutorial", "development", "performance")]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    return [(info.split(), body) for info, body in re.findall(r"^```(.*)\n((?s:.*?))^```", text_of(page), re.MULTILINE)]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def follow(page):
    """Do in the current folder what the page tells its reader to do."""
    printed = ""
    for info, body in blocks(page):
        match info:
            case ["sh", *differs]:
                commands = [shlex.split(line, comments=True) for line in body.splitlines()]
                ours = [words[1:] for words in commands if words[:1] == ["treatybook"] and words[1] != "serve"]
                outcomes = [run(*words, status=len(differs)) for words in ours]
                printed = "".join(outcome.out + outcome.err for outcome in outcomes)
            case ["output"]:
                lines = [" ".join(line.split()) for line in printed.splitlines()]
                for shown in body.splitlines():
                    assert any(line.startswith(" ".join(shown.split())) for line in lines), f"{shown}\n{printed}"
            case ["csv" | "toml", path] if "/" in path or "." in path:
                write_files(".", {path: body})
            case ["diff", path, *original]:
                old, new = ("\n".join(line[1:] for line in body.splitlines() if line[0] != other) for other in "+-")
                before = text_of(Path(*original or [path]))
                assert before.count(old) == 1
                write_files(".", {path: before.replace(old, new)})
            case ["python"]:
                exec(body, {})


@pytest.fixture(scope="module")
def after_the_tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("TREATYBOOK_DB", raising=False)
        follow(DOCS / "tutorial.md")
    return folder


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TREATYBOOK_DB", raising=False)


def test_the_readme_leads_to_a_statement():
    follow(ROOT / "README.md")
    assert Path("statements/ACME/ACME-YRT-FIRST.pdf").exists()


@pytest.mark.slow
@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_a_guide_carries_on_from_the_tutorial(page, after_the_tutorial):
    shutil.copytree(after_the_tutorial, ".", dirs_exist_ok=True)
    follow(page)
    assert "Dry run" in run("load", "mybook", "--dry-run").err
    if page.stem == "closing":
        january, quarter = (
            {path.stem for path in Path("statements", period).glob("ACME/ACME-*.pdf")}
            for period in ("2026-01", "2026Q1")
        )
        assert (january, quarter - january) == ({"ACME-YRT-FIRST", "ACME-YRT-SECOND"}, {"ACME-FAC-FIRST"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_terms_shown_are_valid(page):
    kinds = {
        field.alias or name: field.annotation
        for file in (Company, Treaty, Settings)
        for name, field in file.model_fields.items()
    }
    for info, body in blocks(page):
        if info == ["toml"] and page.stem != "development":
            for name, value in tomllib.loads(body, parse_float=Decimal).items():
                assert TypeAdapter(kinds[name]).validate_python(value)


def test_the_data_files_have_the_columns_listed(after_the_tutorial):
    section = text_of(DOCS / "closing.md").partition("## The data files")[2]
    listed = dict(re.findall(r"^\| `(\w+)` \|.*\| `(.*)` \|$", section, re.MULTILINE))
    written = {}
    for path in after_the_tutorial.glob("statements/2025Q3/*.csv"):
        reinsurer = "" if path.stem == "worksheets" else "reinsurer,"
        header = text_of(path).splitlines()[0]
        last = "month" + ",coverage_id,benefit" * (",policy_id," in header) + ",contestable" * (path.stem == "claims")
        columns = re.fullmatch(f"quarter,company,treaty,{reinsurer}(.*),{last}", header)
        assert columns, path
        written[path.stem] = columns[1].replace(",", ", ")
    assert listed == written


def test_every_command_and_method_is_in_the_manual():
    text = text_of(DOCS / "commands.md")
    assert [name for name in COMMANDS if not re.search(rf"^\| `{name}\b", text, re.MULTILINE)] == []
    assert [name for name in vars(Books) if name[0] != "_" and f"`{name}`" not in text] == []


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(ROOT / "README.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
