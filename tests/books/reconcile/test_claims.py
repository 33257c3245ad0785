"""Claims in the other party's file, and the columns and sheets that are left out."""

from decimal import Decimal

import pytest
import xlsxwriter

from tests.books.load.listed_book import CLAIMS, Office, row
from tests.support import run
from treatybook.books.reconcile.run import Choices, reconcile
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """In 2024Q2 the reinsurer owes a claim of 500,000, and 245 of 366 days of a premium of 1,000: 669.40."""
    office = Office(tmp_path_factory.mktemp("claims"), [row("A")])
    office.load(claims=CLAIMS + "ASH,C1,A,2024-05-01,paid,2024-06-01,\n")
    office.books.close("2024Q2")
    return office


def compared(office, file):
    with office.books.database.reading() as connection:
        result = reconcile(connection, file, parse_period("2024Q2"), Choices())
    found = [
        (one["measure"], Decimal(one["difference_cents"]) / 100, one["cause"]) for one in result.differences.rows()
    ]
    return found, "\n".join(result.notes)


@pytest.mark.parametrize(
    ("text", "differences", "note"),
    [
        ("Premium,Claims\nA,-669.40,-50000", [("amount", -450_000, "claim")], "premiums, death claims"),
        ("Premium,Claims,Net Due\nA,-669.40,-500000,-500669.40", [], "net was taken to be after"),
        ("Net Due,Claim\nA,-669.40,500000", [], "net was taken to be before"),
        ("Premium,Claims Paid,Claim Interest\nA,-669.40,499000,1000", [], "taken as deductions"),
        ("Premium,Claims\nA,-669.40,", [("amount", -500_000, "item")], "death claims"),
        ("Premium,Name,Bonus\nA,-669.40,Ann,5", [], "not compared: Name, Bonus."),
        (
            "Premium,Claims,Net Due\nA,-669.40,-50000,-500669.40",
            [("claims", -450_000, "claim"), ("net", 450_000, "own_sum")],
            "taken to be after",
        ),
        ("Claims,Net Due\nA,0,-500669.40", [("claims", -500_000, "termination")], "death claims"),
        ("Claims,Claim Interest,NAR,Net\nA,499000,1000,5,-669.40", [], "only as their sum: Claims, Claim Interest."),
        ("Premium,NAR\nA,-669.40,5", [], "not read as an in-force listing: NAR."),
        ("Premium\nA,-669.40", [], "Not compared: our death claims"),
        ("Claim,Amount\nA,17,400000", [("claims", -100_000, "claim")], "a claims bordereau"),
    ],
)
def test_claims_are_compared(office, tmp_path, text, differences, note):
    (file := tmp_path / "theirs.csv").write_text(f"Policy No,{text}\n")
    found, notes = compared(office, file)
    assert found == differences
    assert note in notes


def test_a_sheet_of_claims_is_compared_and_any_other_is_named(office, tmp_path):
    sheets = {
        "Premiums": [["Policy No", "Premium"], ["A", -669.40]],
        "Deaths": [["Policy No", "Claim No", "Recovery"], ["A", "X1", 50_000]],
        "Notes": [["Invented"]],
    }
    with xlsxwriter.Workbook(tmp_path / "theirs.xlsx") as workbook:
        for name, rows in sheets.items():
            sheet = workbook.add_worksheet(name)
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)
    found, notes = compared(office, tmp_path / "theirs.xlsx")
    assert found == [("claims", -450_000, "claim")]
    assert "not compared: Notes." in notes


@pytest.mark.slow
def test_our_own_statement_agrees(office, tmp_path):
    run("export", "2024Q2", "--out", tmp_path, "--format", "xlsx", "--db", office.db)
    found, notes = compared(office, tmp_path / "ASH/T-NORTH.xlsx")
    assert found == []
    assert "claims" in notes


def test_another_currency_in_a_header_is_refused(office, tmp_path):
    (file := tmp_path / "theirs.csv").write_text("Policy No,Premium (EUR)\nA,-669.40\n")
    with pytest.raises(Refused, match="USD, the currency of ASH"):
        compared(office, file)
