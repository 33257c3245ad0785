"""Statements under odd, delayed and last periods. One cession is billed 880 less 88 on 1 February 2024."""

import pytest

from tests.reports.papers import pdf_text
from tests.small_book import TREATY, book, policy
from tests.support import read_csv, run

PROFIT = "[profit_commission]\nrefund_pct = 50\n"


def closed(folder, treaty, period):
    return book(folder, [policy(1)], period, {"treaties/YRT.toml": treaty})


def statement(db, period):
    out = db.parent / period
    run("export", period, "--format", "pdf", "--format", "csv", "--out", out, "--db", db)
    return pdf_text(out / "OAK/YRT-RE.pdf")


def test_an_odd_first_period_that_is_settled_late(tmp_path):
    terms = 'period = "quarter"\nfirst_period_ends = 2024-04-30\ndelay_months = 4\n'
    db = closed(tmp_path, TREATY + PROFIT + terms, "2024Q3")
    text = statement(db, "2024Q2")
    assert "2024-05/2024-07 to date 2024-01/2024-04, provisional" in text
    assert "Nothing is due for 2024-05/2024-07 until the account that holds 30 November 2024." in text
    text = statement(db, "2024Q3")
    assert "Profit commission of USD 396.00 for 2024-01/2024-04 is credited to the ceding company" in text
    assert (
        "not yet settled Period Result Deficit carried forward Profit commission 2024-05/2024-07, provisional" in text
    )


@pytest.mark.slow
def test_a_termination_on_the_first_day_of_a_quarter(tmp_path):
    """306 of the year's 366 days are refunded, which leaves 144.26 - 14.43."""
    terms = """
    [termination]
    effective = 2024-04-01
    [settlement]
    late_interest_pct = 6
    interest_from = "mid_period"
    [[amendments]]
    effective = 2024-03-01
    settlement = { due_days = 45 }
    """
    db = closed(tmp_path, TREATY + PROFIT + terms, "2024Q3")
    text = statement(db, "2024Q1")
    assert "Nothing is due for 2024 until the account that holds 1 April 2024." in text
    assert "due by 15 May 2024. Whatever is paid later bears interest from the middle" in text
    text = statement(db, "2024Q2")
    assert "Terminated from 1 April 2024" in text and "Profit commission of USD 64.92 for 2024 is credited" in text
    assert "Transfers out -1 -200,000.00" in text and "that the termination ended on 1 April 2024" in text
    assert "Profit commission ended with 2024, for which it stands at USD 64.92." in statement(db, "2024Q3")
    run("certificates", "--pdf", tmp_path / "papers", "--quarter", "2024Q2", "--db", db)
    (certificate,) = (tmp_path / "papers").rglob("*.pdf")
    assert "The cession ends on 1 April 2024 (termination)." in pdf_text(certificate)


def test_a_profit_commission_that_is_held_is_not_said_to_have_ended(tmp_path):
    terms = 'period = "quarter"\nopening_deficit = 5_000\ninterest_pct = { figure = "earned" }\n'
    files = {
        "treaties/YRT.toml": TREATY + PROFIT + terms + '[figures]\nearned = "balance"\n',
        "figures.csv": "company,name,date,value\nOAK,earned,2024-03-31,4%\n",
    }
    db = book(tmp_path, [policy(1)], "2024Q1", files)
    run("close", "2024Q2", "--hold-errors", "--db", db)
    text = statement(db, "2024Q2")
    assert "This account is not complete." in text and "the figure earned needs a row dated 2024-06-30" in text
    assert "Held: this is 2024Q1 as it was last worked out" in text


def test_a_treaty_that_bills_no_premiums_accrues_none(tmp_path):
    db = closed(tmp_path, TREATY.partition("[premium]")[0] + '[premium]\nmode = "none"\n', "2024Q1")
    text = statement(db, "2024Q1")
    assert "In force at the end 1 200,000.00" in text
    assert "Premiums" not in text and "unearned" not in text.lower()
    assert read_csv(tmp_path / "2024Q1/journal.csv") == []
