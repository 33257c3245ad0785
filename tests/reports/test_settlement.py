"""Cash on the statement and in the journal."""

from tests.reports.papers import labelled, pdf_text, sheets
from tests.rules.small_book import SmallBook, policy, quota_share
from tests.support import read_csv

PAYMENT = {"payment_id": "P1", "treaty": "T", "reinsurer": "NORTH", "payment_date": "2024-05-10", "amount": 6000}
# Statements of 10,000 for the first quarter and 2,000 for the second.
POLICIES = [policy("1", 300_000, annual_premium=10_000), policy("2", 50_000, "2024-04-01", annual_premium=2_000)]


def test_a_part_payment_leaves_the_rest_overdue(tmp_path):
    book = SmallBook(tmp_path, [quota_share()], policies=POLICIES, payments=[PAYMENT]).close("2024Q2")
    book.books.export("2024Q2", tmp_path / "out")
    sheet = labelled(sheets(tmp_path / "out/ASH/T-NORTH.xlsx")["Settlement"])
    steps = ("Brought forward", "Balance for the quarter", "Payment P1 of 2024-05-10", "Carried forward")
    assert [sheet[name] for name in steps] == [[10_000], [2_000], [-6_000], [6_000]]
    assert "ASH owes NORTH USD 6,000.00 in all" in pdf_text(tmp_path / "out/ASH/T-NORTH.pdf")
    # The first statement was due on 30 April, 61 days before the quarter's end.
    (row,) = read_csv(tmp_path / "out/settlement.csv")
    assert (row["not_due"], row["overdue_61_90"]) == ("2000.00", "4000.00")
    entry = [row for row in read_csv(tmp_path / "out/journal.csv") if row["kind"] == "payment"]
    assert [(row["date"], row["item"], row["debit"], row["credit"]) for row in entry] == [
        ("2024-05-10", "balance", "6000.00", "0.00"),
        ("2024-05-10", "cash", "0.00", "6000.00"),
    ]


def test_nothing_is_called_overdue_where_cash_is_kept_elsewhere(tmp_path):
    book = SmallBook(tmp_path, [quota_share()], policies=POLICIES).close("2024Q2")
    book.books.export("2024Q2", tmp_path / "out")
    assert "Brought forward" not in pdf_text(tmp_path / "out/ASH/T-NORTH.pdf")
