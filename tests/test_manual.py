"""The manual names every command, its links lead somewhere, and its walk-through works."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support import run
from treatybook import Books
from treatybook.cli import COMMANDS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_command_and_method_is_in_the_manual():
    text = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if not re.search(rf"^\| `{name}\b", text, re.MULTILINE)] == []
    assert [name for name in vars(Books) if name[0] != "_" and f"`{name}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


def test_the_walk_through_and_the_python_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TREATYBOOK_DB", raising=False)
    for line in "".join(blocks("first-statement.md", "sh")).splitlines():
        run(*shlex.split(line)[1:])
    assert Path("statements/2025Q3/ACME/ACME-YRT-FIRST.pdf").exists()
    exec(blocks("commands.md", "python")[0])
    assert "FIRST" in capsys.readouterr().out
