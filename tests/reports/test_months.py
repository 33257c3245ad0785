"""Exporting a month, and a quarter of monthly books."""

from collections import Counter
from decimal import Decimal

import pytest

from tests.contents import tamper
from tests.mixed_books import MONTHS, mixed_books
from tests.reports.papers import pdf_text, records, sheets
from tests.support import read_csv, run
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.reports.export import write_statement
from treatybook.store.database import Database


@pytest.fixture(scope="module")
def db(on_sqlite):
    return mixed_books(on_sqlite)


@pytest.fixture(scope="module")
def out(db, on_sqlite, tmp_path_factory):
    """A folder for each month, one for their quarter, and one for that quarter in quarterly books."""
    folder = tmp_path_factory.mktemp("months")
    for period in (*MONTHS, "2025Q1"):
        workbooks = ("--format", "xlsx") * (period in MONTHS[1:])
        said = run("export", period, "--out", folder / period, "--format", "csv", *workbooks, "--db", db).err
        assert ("BIRCH keeps its accounts by quarter, and is left out" in said) == (period in MONTHS)
    run("export", "2025Q1", "--out", folder / "quarterly", "--format", "csv", "--db", on_sqlite.example("2025Q1"))
    return folder


def alder(folder, name):
    return [row for row in read_csv(folder / f"{name}.csv") if row["company"] == "ALDER"]


def test_every_data_file_ends_with_the_month_and_any_coverage(out):
    for path in (out / "2025-02").glob("*.csv"):
        header = path.read_text().partition("\n")[0].split(",")
        last = [
            "month",
            *["coverage_id", "benefit"] * ("policy_id" in header),
            *["contestable"] * (path.stem == "claims"),
        ]
        assert [header[0], *header[-len(last) :]] == ["quarter", *last], path
        assert {(row["quarter"], row["month"]) for row in read_csv(path)} <= {("2025Q1", "2025-02")}, path
    assert {row["month"] for path in (out / "quarterly").glob("*.csv") for row in read_csv(path)} == {""}


@pytest.mark.parametrize("name", ["ledger", "movements", "payments", "journal"])
def test_a_quarter_lists_what_its_months_did(out, name):
    assert alder(out / "2025Q1", name) == [row for month in MONTHS for row in alder(out / month, name)] != []


@pytest.mark.parametrize("name", ["inforce", "profit_commission"])
def test_a_quarters_position_is_its_last_months(out, name):
    assert alder(out / "2025Q1", name) == alder(out / "2025-03", name) != []


@pytest.mark.parametrize("name", ["accounts", "exhibit", "claims", "inforce", "profit_commission", "cost_to_reinsure"])
def test_a_quarter_is_as_quarterly_books_have_it(out, name):
    ours, theirs = (
        [row | {"month": ""} for row in read_csv(out / one / f"{name}.csv")] for one in ("2025Q1", "quarterly")
    )
    assert ours == theirs != []


def test_accruals_are_made_and_reversed_each_month(out):
    days = {
        (row["kind"], row["date"]) for row in alder(out / "2025-02", "journal") if row["item"] == "unearned_premium"
    }
    assert days == {("accrual", "2025-02-28"), ("reversal", "2025-03-01")}


def test_each_settlement_carries_on_from_the_last(out):
    def of(period, treaty):
        return next(
            row for row in alder(out / period, "settlement") if row["treaty"] == treaty and row["reinsurer"] != "HARBOR"
        )

    for treaty in ("ALDER-YRT", "ALDER-FAC"):
        months, quarter = [of(month, treaty) for month in MONTHS], of("2025Q1", treaty)
        assert [row["brought_forward"] for row in months] == [
            quarter["brought_forward"],
            *(row["balance"] for row in months[:2]),
        ]
        assert sum(Decimal(row["net"]) for row in months) == Decimal(quarter["net"])
        assert months[-1]["balance"] == quarter["balance"]
    assert [of(month, "ALDER-YRT")["due_date"] for month in MONTHS] == ["2025-03-02", "2025-03-30", "2025-04-30"]
    assert [of(month, "ALDER-FAC")["due_date"] for month in MONTHS] == ["", "", "2025-04-30"]


def test_a_treaty_with_quarterly_statements_gets_its_own_at_the_quarters_end(out, db, tmp_path):
    assert not list((out / "2025-02/ALDER").glob("ALDER-FAC*"))
    (path,) = (out / "2025-03/ALDER").glob("ALDER-FAC*")
    whose = ("ALDER", "ALDER-FAC", path.stem.rpartition("-")[2])
    for period in ("2025-03", "2025Q1"):
        alone = write_statement(Database(db), parse_period(period), *whose, tmp_path / "alone.xlsx")
        assert alone.read_bytes() == path.read_bytes()
    assert "Statement of account, 2025Q1" in str(sheets(path)["Account"])
    with pytest.raises(Refused, match=r"has a statement for each quarter, and none for 2025-02\. Name 2025Q1"):
        write_statement(Database(db), parse_period("2025-02"), *whose, tmp_path / "none.pdf")


def test_a_months_statement_speaks_of_months(out, db, tmp_path):
    whose = ("ALDER", "ALDER-YRT", "NORTH")
    text = pdf_text(write_statement(Database(db), parse_period("2025-02"), *whose, tmp_path / "month.pdf"))
    wanted = ["Month ended 28 February 2025", "Corrections to earlier months", "2024-09, renewal", "for 2025-01"]
    assert [words for words in wanted if words not in text] == []
    assert "quarter" not in f"{text} {sheets(out / '2025-02/ALDER/ALDER-YRT-NORTH.xlsx')}".lower()
    together = sheets(write_statement(Database(db), parse_period("2025Q1"), *whose, tmp_path / "quarter.xlsx"))
    posted = Counter(row["month"] for row in alder(out / "2025Q1", "ledger") if tuple(row.values())[1:4] == whose)
    assert Counter(row["Month"] for row in records(together["Premiums"])) == posted
    assert "not a further amount to pay" in str(together["Account"]) and "further amount" not in text


def test_a_quarter_ties_out_month_by_month(db, on_sqlite, tmp_path):
    changed = on_sqlite.new(db)
    tamper(
        changed, "exhibit_line", f"UPDATE exhibit_line SET change_cents = 1 WHERE month = {2025 * 12} AND movement = 15"
    )
    assert "ALDER 2025-01 does not tie out" in run("export", "2025Q1", "--out", tmp_path, "--db", changed, status=1).err


def test_a_period_that_a_company_has_not_closed_is_refused(db, tmp_path):
    def refusal(*args):
        return run("export", *args, "--out", tmp_path, "--db", db, status=1).err

    assert "2025Q2 is not closed for ALDER, BIRCH" in refusal("2025Q2")
    assert "those of BIRCH are by quarter. Name 2025Q1" in refusal("2025-01", "--company", "BIRCH")
    assert "those of ALDER, BIRCH are by quarter" in refusal("2024-12")


def test_our_own_files_reconcile_by_month_and_by_quarter(out, db):
    def reconciled(folder, name, period, status=0):
        return run(
            "reconcile", out / folder / name, "--quarter", period, "--company", "ALDER", "--db", db, status=status
        )

    for name in ("ledger.csv", "inforce.csv"):
        assert "No differences" in reconciled("2025Q1", name, "2025Q1").err
    assert "Rows of 2025-01, 2025-03, 2025Q1 were left out" in reconciled("2025Q1", "ledger.csv", "2025-02").err
    assert "is for 2025-02, not 2025-03" in reconciled("2025-02", "inforce.csv", "2025-03", status=1).err
