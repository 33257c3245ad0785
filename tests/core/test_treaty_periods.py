from datetime import date
from fractions import Fraction
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from treatybook.core.periods import NEVER, as_date, day_number
from treatybook.core.treaty_periods import treaty_periods


def day(text):
    return day_number(date.fromisoformat(text))


def listed(length, start, until, first_ends=None, delay=0, end=None):
    periods = treaty_periods(
        length, day(start), day(until), first_ends and day(first_ends), delay, day(end) if end else NEVER
    )
    return [(one.name, one.months, str(as_date(one.due_day))) for one in periods]


def test_a_first_period_of_thirteen_months_is_settled_six_months_late():
    assert listed("year", "2023-12-01", "2025-01-01", "2024-12-31", 6) == [
        ("2023-12/2024-12", 13, "2025-06-30"),
        ("2025", 12, "2026-06-30"),
    ]


def test_years_that_began_before_the_accounts_keep_their_dates():
    assert listed("year", "2024-01-01", "2024-07-01", "2019-06-30") == [
        ("2023-07/2024-06", 12, "2024-06-30"),
        ("2024-07/2025-06", 12, "2025-06-30"),
    ]


def test_a_termination_cuts_the_last_period_short():
    assert listed("quarter", "2024-01-01", "2030-01-01", end="2024-05-11") == [
        ("2024Q1", 3, "2024-03-31"),
        ("2024Q2", 1 + Fraction(10, 31), "2024-05-10"),
    ]


@settings(derandomize=True, deadline=None)
@given(st.sampled_from(["month", "quarter", "half_year", "year"]), st.integers(19_000, 20_000), st.integers(-900, 900))
def test_periods_leave_no_day_out_and_their_names_sort_as_they_do(length, start, offset):
    periods = list(treaty_periods(length, start, start + 2_000, start + offset))
    assert periods[0].first_day <= start <= periods[0].last_day and periods[-1].last_day >= start + 2_000
    assert all(one.last_day + 1 == later.first_day and one.name < later.name for one, later in pairwise(periods))
