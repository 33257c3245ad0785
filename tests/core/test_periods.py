"""Periods, and the calendar that a company keeps its accounts by."""

from datetime import date
from fractions import Fraction

import pytest

from treatybook.core.periods import Calendar, Period, as_date, parse_period
from treatybook.core.problems import Refused

P = Period.named


def names(periods):
    return " ".join(map(str, periods))


@pytest.mark.parametrize(
    ("name", "first", "last", "following", "part"),
    [
        ("2024-02", date(2024, 2, 1), date(2024, 2, 29), "2024-03", Fraction(1, 12)),
        ("2025-12", date(2025, 12, 1), date(2025, 12, 31), "2026-01", Fraction(1, 12)),
        ("2025Q4", date(2025, 10, 1), date(2025, 12, 31), "2026Q1", Fraction(1, 4)),
        ("2025H1", date(2025, 1, 1), date(2025, 6, 30), "2025H2", Fraction(1, 2)),
        ("2025", date(2025, 1, 1), date(2025, 12, 31), "2026", 1),
    ],
)
def test_a_period_knows_its_days_and_neighbours(name, first, last, following, part):
    period = P(name)
    assert (period.name, as_date(period.first_day), as_date(period.last_day)) == (name, first, last)
    assert (period.next.name, period.next.previous, period.part_of_year) == (following, period, part)
    assert Period.on(first, period.length) == Period.on(last, period.length) == period


def test_periods_hold_split_and_sort():
    assert P("2025-04") in P("2025Q2") and P("2025Q2") in P("2025H1") and P("2025Q2") not in P("2025-06")
    assert names(P("2025H2").split("quarter")) == "2025Q3 2025Q4"
    assert names(sorted(map(P, ["2025", "2025Q1", "2025-04", "2025-03"]))) == "2025-03 2025Q1 2025-04 2025"
    assert P("2025Q1").ends_by(P("2025-03")) and not P("2025Q1").ends_by(P("2025-02"))


@pytest.mark.parametrize(
    "text", ["2025", "2025H1", "2025-13", "2025-00", "2025-1", "2025Q5", "1899Q4", "2025-01-01", ""]
)
def test_accounts_are_kept_only_by_months_and_quarters(text):
    with pytest.raises(Refused, match="is not a quarter or a month"):
        parse_period(text)


def test_a_calendar_turns_monthly():
    calendar = Calendar(P("2024-07").first_month, P("2025-01").first_month)
    assert names(calendar.through(P("2025-02"))) == "2024Q3 2024Q4 2025-01 2025-02"
    assert (
        names([calendar.opening, calendar.before(P("2025-01")), calendar.after(P("2024Q4"))]) == "2024Q2 2024Q4 2025-01"
    )
    assert names(calendar.by_quarter().through(P("2025-02"))) == "2024Q3 2024Q4"


def test_accounts_may_start_inside_a_quarter():
    calendar = Calendar(P("2025-02").first_month, 0)
    assert names(calendar.worked_by("quarter", P("2025-04"))) == "2025Q1 2025Q2"
    assert [calendar.months_of(P(name)) for name in ("2025Q1", "2025Q2", "2025")] == [2, 3, 11]
