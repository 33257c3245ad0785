"""The reference and the editors' schemas are up to date, and the schemas agree with `load`."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from tests.books.explain.further_terms import TREATIES
from tests.reference import generated
from tests.support import run
from treatybook import Refused
from treatybook.cli.schema import Kind, schema_of
from treatybook.intake.toml import read_terms
from treatybook.jobs.settings import Settings
from treatybook.terms.company import Company
from treatybook.terms.treaty import Treaty

ROOT = Path(__file__).parents[2]
STARTER = ROOT / "admin/treatybook/starter"
KIND_OF_FOLDER = {"companies": Kind.company, "treaties": Kind.treaty}
FILES = [
    path
    for book in (STARTER, ROOT / "fixtures", ROOT / "tests")
    for path in sorted(book.rglob("*.toml"))
    if path.parent.name in KIND_OF_FOLDER
]
JOBS = """
timezone = "UTC"
notify = ["mail", "ops"]
nightly = { at = 02:30:00, amend = true }
quarterly = { at = "03:00", wait_days = 10, formats = ["csv", "pdf"] }
"""
SOUND = {
    Kind.company: (Company, (STARTER / "companies/ACME.toml").read_text(encoding="utf-8")),
    Kind.treaty: (Treaty, (STARTER / "treaties/ACME-YRT.toml").read_text(encoding="utf-8")),
    Kind.jobs: (Settings, JOBS),
}


def mistakes(schema, text):
    """What an editor would mark. It passes dates and times to the schema as text."""
    content = json.loads(json.dumps(tomllib.loads(text), default=str))
    return [error.message for error in Draft7Validator(json.loads(schema)).iter_errors(content)]


def test_the_generated_files_are_up_to_date():
    stale = [path.name for path, text in generated().items() if path.read_text(encoding="utf-8") != text]
    assert not stale, "Run `make docs`, and commit what it writes."


@pytest.mark.parametrize("kind", Kind)
def test_every_key_is_described_in_whole_sentences(kind):
    schema = schema_of(kind)
    undescribed = [
        f"{section}.{name}"
        for section, shape in {kind: schema.root, **schema.sections}.items()
        for name, key in shape.get("properties", {}).items()
        if not re.fullmatch(r"[A-Z].* .*\.", key["description"] or "")
    ]
    assert not undescribed, "Declare each with Key(), and then run `make docs`."
    Draft7Validator.check_schema(json.loads(schema.text()))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_the_books_in_the_project_fit(path):
    assert mistakes(schema_of(KIND_OF_FOLDER[path.parent.name]).text(), path.read_text(encoding="utf-8")) == []


def test_amendments_and_the_jobs_file_fit():
    assert [mistakes(schema_of(Kind.treaty).text(), text) for text in TREATIES.values()] == [[]] * len(TREATIES)
    assert mistakes(schema_of(Kind.jobs).text(), JOBS) == []


@pytest.mark.parametrize(
    ("kind", "right", "wrong"),
    [
        (Kind.treaty, "binding_limit =", "binding_limt ="),
        (Kind.treaty, "[allowances]", "[allowance]"),
        (Kind.treaty, 'basis = "yrt"', 'basis = "YRT"'),
        (Kind.treaty, 'company = "ACME"', ""),
        (Kind.treaty, "refund_pct = 50", "refund_pct = 150"),
        (Kind.treaty, "refund_pct = 50", 'refund_pct = "50%"'),
        (Kind.treaty, "share_pct = 60", "share_pct = 0"),
        (Kind.treaty, "policy_fee = 10", "policy_fee = -10"),
        (Kind.treaty, "carry_years = 3", "carry_years = 2.5"),
        (Kind.treaty, "{ 1 = 75, 2 = 10 }", "{ 2 = 10 }"),
        (Kind.treaty, "{ 1 = 75, 2 = 10 }", "{ 1 = 75, later = 10 }"),
        (Kind.treaty, "{ 1 = 75, 2 = 10 }", "[75, 10]"),
        (Kind.treaty, "ages = [18, 75]", "ages = [18]"),
        (Kind.treaty, "ages = [18, 75]", 'issued_from = "1/1/2020"'),
        (Kind.treaty, 'M = "soa:363"', 'male = "soa:363"'),
        (Kind.company, '"USD"', '"dollars"'),
        (Kind.company, '"2025Q1"', "2025-01-01"),
        (Kind.company, "interest_pct = 4", "interest = 4"),
        (Kind.company, "[company]", "[[company]]"),
        (Kind.jobs, '"03:00"', '"3 am"'),
        (Kind.jobs, '"pdf"', '"word"'),
        (Kind.jobs, '["mail", "ops"]', '"mail ops"'),
    ],
)
def test_a_mistake_that_load_refuses_is_marked(kind, right, wrong, tmp_path):
    model, text = SOUND[kind]
    path = tmp_path / "terms.toml"
    path.write_text(text.replace(right, wrong), encoding="utf-8")
    with pytest.raises(Refused):
        read_terms(path, model)
    assert mistakes(schema_of(kind).text(), text.replace(right, wrong))


def test_a_new_book_names_its_schemas_and_loads_with_no_warning_of_them(tmp_path):
    run("init", tmp_path / "book")
    files = list(tmp_path.glob("book/*/*.toml"))
    assert len(files) == 3
    for path in files:
        named = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("#:schema ")
        assert (path.parent / named).read_text(encoding="utf-8") == run("schema", KIND_OF_FOLDER[path.parent.name]).out
    loaded = run("load", tmp_path / "book", "--db", tmp_path / "books.db")
    assert "Warning" not in loaded.err and "Passed over, as no records" in loaded.err
