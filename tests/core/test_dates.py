from calendar import monthrange
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from treatybook.core.columns import BLANK
from treatybook.core.dates import add_months, age_at_issue, months_of, next_anniversary
from treatybook.core.periods import as_date, day_number


def days(*texts):
    return np.array([day_number(date.fromisoformat(text)) for text in texts])


@settings(derandomize=True, deadline=None, database=None)
@given(st.dates(date(1850, 1, 1), date(2199, 12, 31)), st.integers(-12, 1800))
def test_months_are_added_to_the_date_itself(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    expected = date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
    assert as_date(add_months(np.array([day_number(day)]), months)[0]) == expected
    assert months_of(np.array([day_number(day)]))[0] == day.year * 12 + day.month - 1


def test_a_leap_day_policy_renews_on_the_28th_and_then_on_the_29th():
    asked = days("2025-02-28", "2025-03-01", "2027-03-01", "2020-01-01")
    renewals = next_anniversary(days("2024-02-29").repeat(4), asked)
    assert renewals.tolist() == days("2025-02-28", "2026-02-28", "2028-02-29", "2024-02-29").tolist()


@pytest.mark.parametrize(
    ("born", "issued", "last", "nearest"),
    [
        ("1980-08-31", "2020-02-28", 39, 39),  # 473 completed months
        ("1980-08-31", "2020-02-29", 39, 40),  # 474, by the fallback to the month's last day
        ("1980-02-29", "2021-02-28", 41, 41),
        ("1969-12-31", "2019-12-30", 49, 50),
    ],
)
def test_ages(born, issued, last, nearest):
    ages = [age_at_issue(days(born), np.array([BLANK]), days(issued), basis)[0] for basis in ("last", "nearest")]
    assert ages == [last, nearest]
