"""Runs every folder beside this file. README.md says what a case holds."""

from decimal import Decimal

import pytest

from tests.books.explain.arithmetic import check_every_account
from tests.cases.case import CASES, difference, expected_files, period_of, periods_in, steps
from tests.support import as_text, new_books, read_csv, run
from treatybook import open_books

each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


def _marked(case):
    is_slow = (case / "steps.txt").read_text(encoding="utf-8").startswith("# slow")
    return pytest.param(case, id=case.name, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize("case", [_marked(case) for case in CASES])
def test_a_case_posts_what_was_worked_by_hand(case, tmp_path, monkeypatch):
    db, closed = new_books(tmp_path / "books.db"), {}
    monkeypatch.chdir(case)
    for step in steps(case):
        if step[0] == "close":
            closed |= dict.fromkeys(map(period_of, run(*step, "--format", "csv", "--db", db).rows))
        else:
            run(*step, "--db", db)

    ledger = [row for period in closed for row in as_text(open_books(db).ledger(period))]
    differences = [difference("The ledger", read_csv("expected.csv"), ledger)]
    for file, expected in expected_files(case).items():
        found = []
        for period in periods_in(expected):
            if not (tmp_path / period).exists():
                run("export", period, "--out", tmp_path / period, "--format", "csv", "--db", db)
            found += read_csv(tmp_path / period / f"{file}.csv")
        differences.append(difference(f"{file}.csv", expected, found))
    if any(differences):
        pytest.fail("\n\n".join([*filter(None, differences), f"The arithmetic is in {case}/README.md"]), pytrace=False)
    run("verify", "--db", db)
    check_every_account(db)


@each_case
def test_a_case_shows_its_arithmetic(case):
    text = (case / "README.md").read_text(encoding="utf-8")
    amounts = {f"{abs(Decimal(row['amount'])):,}" for row in read_csv(case / "expected.csv")}
    assert amounts and sorted(amount for amount in amounts if amount not in text) == []


def test_a_difference_is_shown_as_a_table():
    expected = [{"item": "premium", "amount": "10.00"}, {"item": "claim", "amount": "-5.00"}]
    found = [{"item": "premium", "amount": "10.01", "note": ""}, {"item": "claim", "amount": "-5.00", "note": ""}]
    assert difference("The ledger", expected, found).splitlines() == [
        "The ledger differs:",
        "item     amount",
        "premium  10.00   expected, not found",
        "premium  10.01   found, not expected",
    ]
    assert "found, not expected" in difference("The ledger", expected[1:], [found[1], found[1]])
    assert "has no column amont" in difference("The ledger", [{"amont": "1.00"}], found)


def test_a_file_that_ends_in_dots_lists_only_some_rows():
    expected = [{"line": "profit", "value": "10.00"}, {"line": "...", "value": None}]
    other = {"line": "refund", "value": "5.00"}
    assert difference("The file", expected, [expected[0], other]) == ""
    assert difference("The file", expected, [{"line": "profit", "value": "10.01"}, other]).splitlines()[2:] == [
        "profit  10.00  expected, not found",
        "profit  10.01  found, not expected",
    ]
