"""Quarters and days as integers, which is how columns and the database hold them.

A day is counted from 1970-01-01. A quarter is four times its year plus 0 to 3, so the next quarter is one more.
"""

import re
from datetime import date

from treatybook.core.problems import Problem, Refused

_EPOCH = date(1970, 1, 1).toordinal()

# Outside every date that a file may hold, and small enough to pack beside a row number in one sort key.
DAWN = -(2**17)
NEVER = 2**19

# A quarter after every real one: looking at the records from here shows all of them.
LATEST = 9999 * 4


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH


def as_date(day: int) -> date:
    return date.fromordinal(int(day) + _EPOCH)


def parse_quarter(text: str) -> int:
    match = re.fullmatch(r"(19\d\d|2[01]\d\d)[- ]?[Qq]([1-4])", text.strip())
    if not match:
        raise Refused(Problem("is not a quarter", "Write the year, Q and 1 to 4, such as 2025Q4.", value=text))
    return int(match[1]) * 4 + int(match[2]) - 1


def quarter_name(quarter: int) -> str:
    return f"{quarter // 4}Q{quarter % 4 + 1}"


def quarter_of(day: date) -> int:
    return day.year * 4 + (day.month - 1) // 3


def first_day(quarter: int) -> int:
    return day_number(date(quarter // 4, quarter % 4 * 3 + 1, 1))


def last_day(quarter: int) -> int:
    return first_day(quarter + 1) - 1
