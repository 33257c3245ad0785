"""Modco, beyond its case in tests/cases. The terminal reserve is 100 per 1,000 for each year in force."""

from decimal import Decimal

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import SmallBook, policy, quota_share, transaction
from treatybook.core.problems import Refused

MODCO = quota_share("modco", 50, modco={"interest_pct": 4})
# 36,600 is ceded, so in 2024, a year of 366 days, its reserve starts at 3,660 and grows by 10 a day.
OLD = policy("1", 73_200, "2023-01-01", "WL", 1_000)


def test_a_modco_line_shows_its_working():
    (line,) = Owed([MODCO], "2024Q1", policies=[OLD]).lines("modco_adjustment")
    assert all(figure in line.note for figure in ("3,660.00", "36.60", "4,570.00"))


def test_late_news_of_a_lapse_before_the_accounts_releases_the_opening_reserve(tmp_path):
    book = SmallBook(tmp_path, [MODCO], policies=[OLD]).close("2024Q1")
    book.load(transactions=[transaction("1", "lapse", "2023-11-01")])
    assert book.close("2024Q3").total("modco_adjustment") == Decimal("3696.60")


def test_universal_life_shares_its_latest_account_value():
    values = [
        transaction("1", "account_value", day, amount=value) for day, value in (("2024-02-01", 9), ("2024-03-31", 801))
    ]
    rules = Owed([MODCO], "2024Q1", policies=[policy("1", 10_000, plan="UL")], transactions=values)
    assert rules.by_day("modco_adjustment") == {"2024-03-31": "-400.50"}


def test_half_a_cent_of_reserve_goes_up():
    # 1.35 ceded at 100 per 1,000 is 13.5 cents, which a float holds as a little less or more.
    rules = Owed([MODCO], "2024Q1", policies=[policy("1", "2.70", "2023-04-01", "WL")], accounts_from="2023Q2")
    assert "− 0.14 (" in rules.lines("modco_adjustment")[-1].note


@pytest.mark.slow
def test_a_missing_reserve_stops_the_close_or_stands_still_until_supplied(tmp_path):
    rows = [{"duration": year, "rate": 100 * year} for year in (1, 2, 3)]
    book = SmallBook(tmp_path, [MODCO], tables={"reserves": rows[:2]}, policies=[OLD]).close("2024Q4")
    with pytest.raises(Refused, match=r"table reserves has no cell.*policy year 3"):
        book.close("2025Q1")
    assert book.close("2025Q1", hold_errors=True).posted("modco_adjustment")["2025Q1"] == "73.20"
    (held,) = book.books.listing("exceptions", "2025Q1").query("code == 'held'").message
    assert held.startswith("Not valued in this quarter: table reserves has no cell")
    book.load(amend=True, tables={"reserves": rows})
    # 3,660 x 90 / 365 was missing from the closing reserve.
    assert str(book.close("2025Q2").lines("modco_adjustment")[-2]["amount"]) == "-902.47"
    assert book.verifies()


def test_no_cell_is_needed_from_before_the_year_in_progress_began():
    rows = [{"duration": 5, "rate": 500}, {"duration": 6, "rate": 600}]
    rules = Owed([MODCO], "2024Q1", tables={"reserves": rows}, policies=[OLD | {"issue_date": "2019-01-01"}])
    assert rules.by_day("modco_adjustment") == {"2024-03-31": "-727.00"}  # 183 - 910
