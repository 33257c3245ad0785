from datetime import date
from decimal import Decimal as D
from pathlib import Path

import pytest

import treatybook
from tests.cases.case import FOLDER
from treatybook.books.drafting import typed, usual
from treatybook.books.drafting.merging import merged
from treatybook.books.drafting.text import content_of
from treatybook.books.drafting.wording import in_words
from treatybook.books.load.terms import read_terms
from treatybook.core.problems import Refused
from treatybook.terms.company import Company


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("amount", "1,250,000.50", D("1250000.50")),
        ("amount_or_formula", "250_000", 250000),
        ("amount_or_formula", "IF(issue_age < 60, 2, 1)", "IF(issue_age < 60, 2, 1)"),
        ("number", "12.5 %", D("12.5")),
        ("number", ".5", D("0.5")),
        ("range", "18–65", [18, 65]),
        ("range", "0", [0, 0]),
        ("date", "2025-02-28", date(2025, 2, 28)),
        ("schedule", "1: 50%, 2 = 100", {"1": 50, "2": 100}),
        ("schedule", "{ 1 = 50, 2 = 100 }", {"1": 50, "2": 100}),
        ("schedules", "PREF: 45, STD: 1: 60, 11: 80\n3: 99", {"PREF": 45, "STD": {"1": 60, "11": 80}, "3": 99}),
        ("tables", "soa:363", "soa:363"),
        ("tables", "M: soa:363, F/PREF = best", {"M": "soa:363", "F/PREF": "best"}),
        ("reserves", "M: soa:42, F: soa:36 at 4%", {"mortality": {"M": "soa:42", "F": "soa:36"}, "interest_pct": 4}),
    ],
)
def test_what_is_typed_is_read_and_shown_again_as_the_same(kind, text, value):
    assert typed.read(kind, text) == value
    assert typed.read(kind, typed.shown(kind, value)) == value


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        *(("amount_or_formula", text) for text in ("250.000", "1,5", "250 000", "$250,000", "50%", "2m", "2,50,000")),
        *(("number", text) for text in ("0,125", "12,5", "1e3", "NaN", "٣", "%")),
        *(("schedule", text) for text in ("50, 100", "50,100", "2: 50", "1: 50, 01: 60", "1: 50, 2:", "{ 1 =")),
        *(("range", text) for text in ("[1e999999999, 1]", "[nan]", "[07:00:00]")),
        ("schedules", "45"),
        ("date", "01/02/2025"),
        ("date", "2025-02-30"),
        ("range", "65+"),
        ("whole", "2.5"),
    ],
)
def test_what_could_mean_two_things_is_refused(kind, text):
    with pytest.raises(Refused):
        typed.read(kind, text)


@pytest.mark.slow
def test_a_form_changes_only_what_is_retyped():
    paths = [*FOLDER.rglob("*.toml"), *(Path(treatybook.__file__).parent / "starter").rglob("ACME*.toml")]
    for path in (path for path in paths if path.parent.name in ("companies", "treaties")):
        terms = read_terms(path, [])
        content, section = content_of(terms), "company" if isinstance(terms, Company) else "treaty"
        form = (usual.company_form if section == "company" else usual.treaty_form)(content, False)
        sent = {slot.name: slot.text for slot in form.slots()} | {f"{section}.name": "Another"}
        filled = form.filled(sent)
        expected = content | {section: content[section] | {"name": "Another"}}
        assert (filled.content, filled.problems) == (expected, []), path
        assert in_words(terms)


def test_a_row_that_is_emptied_goes_and_the_others_keep_their_own_terms():
    plans = {"A": {"kind": "term"}, "B": {"kind": "term", "premium_years": 5}}
    form = usual.company_form({"company": {}, "plans": plans}, False)
    filled = form.filled({"plans[1].code": "", "plans[2].code": "C"})
    assert filled.content["plans"]["C"] == plans["B"]
    assert "A" not in filled.content["plans"]
    assert filled.names["plans.C.premium_years"] == "plans[2].premium_years"
    assert [one.column for one in form.filled({"plans[2].code": "A"}).problems] == ["plans[2].code"]


def test_two_changes_merge_unless_they_are_to_one_term():
    before = {"cover": {"a": 1, "b": 1, "c": 1}}
    ours, theirs = {"cover": {"a": 2, "b": 1}}, {"cover": {"a": 1, "b": 3, "c": 1}, "modco": {"x": 0}}
    assert merged(before, ours, theirs) == {"cover": {"a": 2, "b": 3}, "modco": {"x": 0}}
    with pytest.raises(Refused, match=r"both changed cover\.c"):
        merged(before, ours, {"cover": {"a": 1, "b": 1, "c": 5}})
