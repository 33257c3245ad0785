"""Anniversaries and ages, on columns of day numbers.

Months are always added to the original date, falling back to the month's last day, so a policy issued on
29 February renews on the 28th, and on the 29th again in a leap year.
"""

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.periods import DAWN, NEVER

# Looking a day up is several times quicker than calendar arithmetic on it.
_FIRST_MONTH, _LAST_MONTH = (np.datetime64(day, "D").astype("datetime64[M]") for day in (DAWN, NEVER + 90_000))
_MONTH_STARTS = np.arange(_FIRST_MONTH, _LAST_MONTH).astype("datetime64[D]").astype(np.int64)
_MONTH_OF_DAY = np.repeat(np.arange(len(_MONTH_STARTS) - 1), np.diff(_MONTH_STARTS))
_MONTHS_BEFORE = int(_FIRST_MONTH.astype(np.int64)) + 1970 * 12


def _month(days: Array | int) -> Array:
    month: Array = _MONTH_OF_DAY[days - _MONTH_STARTS[0]]
    return month


def add_months(days: Array, months: Array | int) -> Array:
    month = _month(days)
    later = month + months
    result: Array = np.minimum(_MONTH_STARTS[later] + (days - _MONTH_STARTS[month]), _MONTH_STARTS[later + 1] - 1)
    return result


def completed_months(since: Array, until: Array | int) -> Array:
    months = _month(until) - _month(since)
    result: Array = months - (add_months(since, months) > until)
    return result


def policy_year(issue_day: Array, day: Array | int) -> Array:
    return completed_months(issue_day, day) // 12 + 1


def next_anniversary(issue_day: Array, day: Array | int) -> Array:
    """The first anniversary on or after a day; the issue date itself for a policy issued later."""
    return add_months(issue_day, np.maximum(policy_year(issue_day, day - 1), 0) * 12)


def age_at_issue(birth_day: Array, stated_age: Array, issue_day: Array, basis: str) -> Array:
    """From the birth date; where there is none, the age as stated, whatever the basis."""
    months = completed_months(np.minimum(birth_day, issue_day), issue_day)
    return np.where(birth_day == NEVER, stated_age, (months + (6 if basis == "nearest" else 0)) // 12)


def months_of(days: Array) -> Array:
    """Month numbers, as `core.periods` counts them."""
    return _month(days) + _MONTHS_BEFORE


def first_days(months: Array) -> Array:
    days: Array = _MONTH_STARTS[months - _MONTHS_BEFORE]
    return days


def start_of_month(days: Array) -> Array:
    return first_days(months_of(days))


def start_of_year(days: Array) -> Array:
    month = _month(days)
    start: Array = _MONTH_STARTS[month - (month + _MONTHS_BEFORE) % 12]
    return start
