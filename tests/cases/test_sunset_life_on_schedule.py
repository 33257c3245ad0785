"""The Sunset Life case, left to the scheduler: news comes to the inbox, and each month's files go to the outbox."""

import shutil
from datetime import UTC, datetime
from decimal import Decimal
from threading import Event

import pytest

from tests.cases.case import FOLDER, difference, expected_files
from tests.reports.papers import pdf_text, records, sheets
from tests.support import new_books, read_csv, run, write_files
from treatybook.jobs.schedule import Schedule
from treatybook.jobs.settings import configure

pytestmark = pytest.mark.slow

CASE = FOLDER / "sunset-life-rga"
LINES = read_csv(CASE / "expected.csv")
# Every day, past the claim and over the year's end to the amendment of May 2003.
MONTHS = [f"{year}-{month:02}" for year in (2002, 2003) for month in range(1, 13)][:17]
ACCOUNTS = sorted({(line["treaty"], line["reinsurer"]) for line in LINES})
SETTINGS = 'timezone = "UTC"\n[nightly]\nsettle_seconds = 0\n[quarterly]\nwait_days = 5\n'


def wake(site, month, day):
    """At noon on a day of the month after. Gives the folders that are then in the outbox."""
    year, number = divmod(int(month[:4]) * 12 + int(month[5:]), 12)
    settings, database = configure(site / "jobs.toml", str(site / "books.db"))
    Schedule(database, settings, Event()).run_due(datetime(year, number + 1, day, 12, tzinfo=UTC))
    return sorted(folder.name for folder in (site / "outbox").iterdir() if folder.name != "nightly")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = write_files(tmp_path_factory.mktemp("sunset"), {"jobs.toml": SETTINGS})
    new_books(site / "books.db")
    shutil.copytree(CASE / "book", site / "inbox" / "book")
    assert wake(site, MONTHS[0], 5) == [], "January waits five whole days for late files"
    for count, month in enumerate(MONTHS, 1):
        if (news := CASE / "news" / month).exists():
            shutil.copytree(news, site / "inbox", dirs_exist_ok=True)
        assert wake(site, month, 6) == MONTHS[:count]
    return site


def test_every_run_succeeds_and_the_books_verify(site):
    runs = run("jobs", "history", "--format", "csv", "--db", site / "books.db").rows
    assert [row["outcome"] for row in runs] == ["succeeded"] * 2 * (1 + len(MONTHS))
    assert [path.name for path in (site / "inbox").iterdir()] == ["done"]
    run("verify", "--db", site / "books.db")


@pytest.mark.parametrize("month", MONTHS)
def test_a_months_data_files_have_the_figures_worked_by_hand(site, month):
    for file, rows in {"ledger": LINES, **expected_files(CASE)}.items():
        expected = [row for row in rows if row["month"] == month]
        if expected or file == "ledger":
            told = difference(f"{file}.csv", expected, read_csv(site / "outbox" / month / f"{file}.csv"))
            assert not told, told


@pytest.mark.parametrize("month", MONTHS)
def test_each_reinsurer_gets_the_months_statement(site, month):
    for treaty, reinsurer in ACCOUNTS:
        ours = [row for row in LINES if (row["month"], row["treaty"], row["reinsurer"]) == (month, treaty, reinsurer)]
        statement = site / "outbox" / month / "SUNSET" / f"{treaty}-{reinsurer}"
        listed = records(sheets(statement.with_suffix(".xlsx"))["Premiums"])
        assert sorted((row["Policy ID"], row["Amount"]) for row in listed) == sorted(
            (row["policy_id"], float(row["amount"])) for row in ours
        )
        assert statement.with_suffix(".pdf").exists()
        if net := sum(Decimal(row["amount"]) for row in ours):
            debtor, creditor = ("SUNSET", reinsurer) if net > 0 else (reinsurer, "SUNSET")
            assert f"{debtor} owes {creditor} USD {abs(net):,} for {month}." in pdf_text(statement.with_suffix(".pdf"))


def test_the_rate_doubles_in_year_eleven(site):
    (line,) = read_csv(site / "outbox/2002-03/ledger.csv")
    assert line["policy_year"] == "11"
    # RGA's part of 80% × 350,000 × 4.00 × 50% × 2 / 1,000
    assert Decimal(line["amount"]) == Decimal("0.375") * Decimal("1120.00")
