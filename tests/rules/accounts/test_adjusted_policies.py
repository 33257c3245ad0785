"""Manual adjustments that name a policy."""

import sqlite3
from contextlib import closing

import pytest

from tests.rules.accounts.test_settlement import adjustment
from tests.rules.small_book import SmallBook, policy, quota_share, transaction
from tests.support import run
from tests.web.reading import client_of
from treatybook.core.problems import Refused

POLICIES = [policy(number, 100_000, annual_premium=800) for number in "123456"]
RIDER = policy("1", 20_000, annual_premium=90, coverage_id="R")
WAIVED = [adjustment(f"A{number}", "2024-01-01", -800, policy_id=number, reason="Premium waived") for number in "12345"]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """1 is not taken and 2 withdrawn. 3 only lapses, 4's waiver is reversed too, and 6's fee follows its not-taken."""
    of_rider = adjustment("AR", "2024-01-01", -90, policy_id="1", coverage_id="R")
    folder, adjustments = tmp_path_factory.mktemp("adjusted"), [*WAIVED, of_rider, adjustment("A0", "2024-01-01", 7)]
    book = SmallBook(folder, [quota_share()], policies=[*POLICIES, RIDER], adjustments=adjustments).close("2024Q1")
    endings = [transaction(number, "not_taken", "2024-01-20") for number in "146"]
    book.load(
        amend=True,
        policies=[POLICIES[1] | {"void": "yes"}],
        transactions=[*endings, transaction("3", "lapse", "2024-05-01")],
        adjustments=[
            adjustment("B4", "2024-04-01", reverses="A4"),
            adjustment("A6", "2024-04-01", -60, policy_id="6"),
            WAIVED[4] | {"void": "yes"},
        ],
    )
    return book.close("2024Q2")


def test_it_is_listed_when_its_policy_is_reversed(book):
    def listed(rows):
        rows = rows[rows.code == "adjusted_policy_reversed"]
        return {(row.policy_id, row.coverage_id): row.message for row in rows.itertuples()}

    assert not listed(book.books.listing("exceptions", "2024Q1"))
    found = listed(book.books.listing("exceptions", "2024Q2"))
    assert found == listed(book.books.exceptions())
    assert found.keys() == {("1", ""), ("1", "R"), ("2", "")}
    assert "A1 of -800.00" in found["1", ""] and "not taken" in found["1", ""] and "withdrawn" in found["2", ""]
    assert book.verifies()


def test_the_ledger_and_the_view_name_the_policy(book):
    lines = [(line["policy_id"], line["coverage_id"], line["amount"]) for line in book.lines("adjustment")]
    waived = [(number, "", -800) for number in "12345"]
    assert lines == [("", "", 7), *waived, ("1", "R", -90), ("5", "", 800), ("6", "", -60), ("4", "", 800)]
    assert book.lines("adjustment")[-1]["note"] == "Adjustment B4 on policy 4, reversing A4: Fees."
    with closing(sqlite3.connect(book.db)) as connection:
        query = "SELECT policy_id, coverage_id, benefit FROM v_adjustment WHERE adjustment_id IN ('A0', 'AR')"
        assert set(connection.execute(query)) == {(None, None, None), ("1", "R", "life")}


def test_it_is_explained_with_its_policy(book):
    told = run("explain", "4", "--db", book.db).out
    assert "adjustment -800.00 (due)" in told and "adjustment 800.00 (due)" in told and "A1" not in told
    rows = run("explain", "1", "--db", book.db, "--format", "csv").rows
    assert [(row["coverage_id"], row["value"]) for row in rows if row["section"] == "adjustment"] == [
        ("", "-800.00"),
        ("R", "-90.00"),
    ]


def test_the_pages_show_it_with_its_policy(book):
    with client_of(book.db) as pages:
        statement = {"company": "ASH", "treaty": "T", "reinsurer": "NORTH", "quarter": "2024Q1"}
        for page in (pages.get("/policy", params={"policy": "3"}), pages.get("/statement", params=statement)):
            assert "Adjustment A3 on policy 3: Premium waived." in page.text


def test_the_exported_ledger_still_reconciles(book, tmp_path):
    run("export", "2024Q1", "--db", book.db, "--out", tmp_path, "--format", "csv")
    assert not run("reconcile", tmp_path / "ledger.csv", "--quarter", "2024Q1", "--db", book.db, "--format", "csv").rows


def test_a_policy_that_is_named_wrongly_is_refused(book):
    wrong = {
        "is not a policy of ASH": adjustment("C1", "2024-08-01", 5, policy_id="9"),
        "is not a rider of policy 3": adjustment("C2", "2024-08-01", 5, policy_id="3", coverage_id="R"),
        "is given with no policy_id": adjustment("C3", "2024-08-01", 5, coverage_id="R"),
        "is not about the policy": adjustment("C4", "2024-08-01", reverses="A1", policy_id="3"),
        "policy_id was 3 and is now 5": WAIVED[2] | {"policy_id": "5"},
        "policy_id was empty and is now 5": adjustment("A0", "2024-01-01", 7, policy_id="5"),
    }
    with pytest.raises(Refused) as refusal:
        book.load(adjustments=wrong.values())
    for row, words in enumerate(wrong, 2):
        assert words in " ".join(one.message for one in refusal.value.problems if one.row == row)
