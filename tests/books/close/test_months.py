"""Closing by month, and turning monthly."""

from datetime import date

import pytest

from tests.contents import closed, sql
from tests.mixed_books import MONTHS, mixed_books
from tests.rules.small_book import SmallBook, policy, quota_share, transaction
from tests.support import run
from treatybook.books.close.interim import update_register
from treatybook.core.problems import Refused

POLICIES = [policy("1", 1_000, annual_premium=100), policy("2", 2_000, "2024-05-10", annual_premium=50)]


def test_each_company_closes_its_own_periods(databases):
    db = mixed_books(databases)
    assert [one for one in closed(db) if "2025" in one] == [
        *(f"ALDER {m}" for m in [*MONTHS, "2025-04"]),
        "BIRCH 2025Q1",
    ]
    assert "Verified 1 closed quarter and 3 closed months" in run("verify", "--quarter", "2025Q1", "--db", db).err
    assert "Verified 1 closed month:" in run("verify", "--quarter", "2025-04", "--db", db).err
    previewed = run("close", "2025-05", "--dry-run", "--format", "csv", "--db", db)
    assert "ALDER 2025-05 previewed" in previewed.err and "BIRCH has no open quarter up to 2025-05" in previewed.err
    assert {(row["quarter"], row["month"]) for row in previewed.rows} == {("2025Q2", "2025-05")}
    when = "SELECT DISTINCT company, quarter, month FROM v_account WHERE quarter IN ('2024Q4', '2025Q1')"
    quarterly = {("ALDER", "2024Q4", None), ("BIRCH", "2024Q4", None), ("BIRCH", "2025Q1", None)}
    assert set(sql(db, when)) == quarterly | {("ALDER", "2025Q1", month) for month in MONTHS}
    assert sql(db, "SELECT quarter, month, booked_quarter, booked_month FROM v_payment") == [
        ("2025Q1", "2025-01", "2025Q1", "2025-02")
    ]


def test_a_month_that_has_not_ended_can_only_be_previewed(tmp_path):
    month = f"{date.today():%Y-%m}"
    book = SmallBook(tmp_path, [quota_share()], month, policies=POLICIES)
    assert f"{month} runs until" in run("close", month, "--db", book.db, status=1).err
    assert set(book.books.close(month, dry_run=True).month) == {month}


def test_the_calendar_cannot_change_under_a_closed_period(tmp_path):
    book = SmallBook(tmp_path, [quota_share()], policies=POLICIES).close("2024Q1")
    refusals = {
        'now that 2024Q1 is closed. To turn monthly, give monthly_from = "2024-04"': {"monthly_from": "2024-01"},
        "Put it back to 2024Q1. To turn monthly": {"accounts_from": "2024-01"},
        "must be the first month of a quarter": {"monthly_from": "2024-05"},
        "monthly_from is before accounts_from": {"monthly_from": "2023-10"},
        "monthly from the start": {"accounts_from": "2024-01", "monthly_from": "2024-04"},
    }
    for message, keys in refusals.items():
        with pytest.raises(Refused, match=message):
            book.amend_company(**keys)
    with pytest.raises(Refused, match="needs monthly books, and ASH keeps quarterly ones"):
        book.load(amend=True, treaties=[quota_share(settlement={"statements": "month"})])
    book.amend_company(monthly_from="2024-07").amend_company(monthly_from="2024-04").close("2024-04")
    for keys in ({}, {"monthly_from": "2024-07"}):
        with pytest.raises(Refused, match=r"now that 2024-04 is closed\. Put it back to 2024-04"):
            book.amend_company(**keys)


@pytest.mark.slow
def test_months_find_what_the_nightly_job_entered_before_the_turn(tmp_path):
    late = policy("3", 4_000, "2024-04-05", reported_date="2024-06-03")
    lapse = transaction("1", "lapse", "2024-04-20", reported_date="2024-05-02")
    book = SmallBook(tmp_path, [quota_share()], policies=[*POLICIES, late], transactions=[lapse]).close("2024Q1")
    assert update_register(book.books.database, 1, date(2024, 6, 10)) == (2, 1)
    book.amend_company(monthly_from="2024-04").close("2024Q2")
    entries = book.books.listing("movements", "2024Q2")
    assert list(zip(entries.month, entries.policy_id, entries.movement, strict=True)) == [
        ("2024-05", "1", "lapses"),
        ("2024-05", "2", "new_business"),
        ("2024-06", "3", "new_business"),
    ]
    assert book.books.export("2024Q2", tmp_path / "tied", formats=["csv"]) and book.verifies()
