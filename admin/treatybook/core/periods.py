"""Days, months, and the periods that are made of whole months.

Columns and the database hold a day as its count from 1970-01-01, and a month as twelve times its year plus 0 to 11.
Anything else that says when is a `Period`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from typing import Literal

from treatybook.core.problems import Problem, Refused

Length = Literal["month", "quarter", "half_year", "year"]

_EPOCH = date(1970, 1, 1).toordinal()
MONTHS_IN: dict[Length, int] = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}
_LENGTHS = {months: length for length, months in MONTHS_IN.items()}
# What follows the year in a name. The group counts the year's periods of that length from 1.
_NAMES: dict[Length, str] = {
    "month": r"-(0[1-9]|1[0-2])",
    "quarter": r"[- ]?[Qq]([1-4])",
    "half_year": r"[- ]?[Hh]([12])",
    "year": r"()",
}

# Outside every date that a file may hold, and small enough to pack beside a row number in one sort key.
DAWN = -(2**17)
NEVER = 2**19


def day_number(day: date) -> int:
    return day.toordinal() - _EPOCH


def as_date(day: int) -> date:
    return date.fromordinal(int(day) + _EPOCH)


def month_of(day: date) -> int:
    return day.year * 12 + day.month - 1


def _start_of(month: int) -> int:
    return day_number(date(month // 12, month % 12 + 1, 1))


def part_of_year(months: int) -> str:
    """How a working shows some months as a factor: in quarters where they are whole ones."""
    return f"× {months} / 12" if months % 3 else f"× {months // 3} / 4"


@dataclass(frozen=True, order=True)
class Period:
    """A calendar month, quarter, half year or year. Periods sort by their ends, and then the shorter comes first."""

    last_month: int
    months: int

    @staticmethod
    def holding(month: int, length: Length) -> "Period":
        months = MONTHS_IN[length]
        return Period(int(month) // months * months + months - 1, months)

    @staticmethod
    def on(day: date, length: Length) -> "Period":
        return Period.holding(month_of(day), length)

    @staticmethod
    def of_year(year: int) -> "Period":
        return Period.holding(year * 12, "year")

    @staticmethod
    def named(text: str) -> "Period":
        if period := _parsed(text):
            return period
        raise Refused(Problem("is not a period", "Write such as 2025, 2025H1, 2025Q1 or 2025-01.", value=text))

    @property
    def length(self) -> Length:
        return _LENGTHS[self.months]

    @property
    def noun(self) -> str:
        return self.length.replace("_", " ")

    @property
    def name(self) -> str:
        nth = self.last_month % 12 // self.months + 1
        endings = {"month": f"-{nth:02}", "quarter": f"Q{nth}", "half_year": f"H{nth}", "year": ""}
        return f"{self.year}{endings[self.length]}"

    def __str__(self) -> str:
        return self.name

    @property
    def year(self) -> int:
        return self.last_month // 12

    @property
    def first_month(self) -> int:
        return self.last_month - self.months + 1

    @property
    def month_numbers(self) -> range:
        return range(self.first_month, self.last_month + 1)

    @property
    def first_day(self) -> int:
        return _start_of(self.first_month)

    @property
    def last_day(self) -> int:
        return _start_of(self.last_month + 1) - 1

    @property
    def next(self) -> "Period":
        return Period(self.last_month + self.months, self.months)

    @property
    def previous(self) -> "Period":
        return Period(self.last_month - self.months, self.months)

    @property
    def part_of_year(self) -> Fraction:
        return Fraction(self.months, 12)

    def __contains__(self, other: "Period") -> bool:
        return self.first_month <= other.first_month and other.last_month <= self.last_month

    def ends_by(self, other: "Period") -> bool:
        return self.last_month <= other.last_month

    def within(self, length: Length) -> "Period":
        """The period of another length in which this one ends."""
        return Period.holding(self.last_month, length)

    def split(self, length: Length) -> list["Period"]:
        return [Period.holding(month, length) for month in self.month_numbers[:: MONTHS_IN[length]]]

    def total(self, by_month: Mapping[int, int]) -> int:
        return sum(by_month.get(month, 0) for month in self.month_numbers)


# Before and after every real period. Looking at the records from LATEST shows all of them.
EARLIEST = Period.of_year(1800)
LATEST = Period.of_year(2400)


def _parsed(text: str) -> Period | None:
    for length, ending in _NAMES.items():
        if match := re.fullmatch(rf"(19\d\d|2[01]\d\d){ending}", text.strip()):
            return Period.holding(int(match[1]) * 12 + (int(match[2] or 1) - 1) * MONTHS_IN[length], length)
    return None


def parse_period(text: str) -> Period:
    """One that accounts can be kept by: a month or a quarter."""
    period = _parsed(text)
    if period is None or period.length not in ("month", "quarter"):
        remedy = "Write the year, Q and 1 to 4, such as 2025Q4; or the year and month, such as 2025-12."
        raise Refused(Problem("is not a quarter or a month", remedy, value=text))
    return period


@dataclass(frozen=True)
class Calendar:
    """The periods that accounts are kept by: quarters, and then months from `monthly_from` if there is one."""

    first_month: int
    monthly_from: int | None = None  # the first month of a quarter; 0 where accounts were never kept by quarter
    quarterly_in: tuple[
        range, ...
    ] = ()  # for a treaty's statements: the months, by whole quarters, that stay quarterly

    def period_of(self, month: int) -> Period:
        is_monthly = self.monthly_from is not None and month >= self.monthly_from
        is_monthly = is_monthly and not any(int(month) in months for months in self.quarterly_in)
        return Period.holding(month, "month" if is_monthly else "quarter")

    def period_on(self, day: date) -> Period:
        return self.period_of(month_of(day))

    @property
    def first(self) -> Period:
        return self.period_of(self.first_month)

    @property
    def first_day(self) -> int:
        return _start_of(self.first_month)

    @property
    def opening(self) -> Period:
        """The period on whose last day the opening position stands."""
        return self.period_of(self.first_month - 1)

    def before(self, period: Period) -> Period:
        return self.period_of(period.first_month - 1)

    def after(self, period: Period) -> Period:
        return self.period_of(period.last_month + 1)

    def through(self, last: Period, since: Period | None = None) -> list[Period]:
        """The accounting periods, from the first or a later one, that end by another period's end."""
        periods, period = [], since or self.first
        while period.ends_by(last):
            periods.append(period)
            period = self.after(period)
        return periods

    def worked_by(self, length: Length, last: Period) -> list[Period]:
        """The periods of one length, from that in which the accounts start to that in which another period ends."""
        start = Period.holding(self.first_month, length)
        return [Period.holding(month, length) for month in range(start.first_month, last.last_month + 1, start.months)]

    def months_of(self, period: Period) -> int:
        """How many of a period's months the accounts cover: fewer than all if they start inside it."""
        return period.last_month - max(period.first_month, self.first_month) + 1

    def by_quarter(self) -> "Calendar":
        """For what stays quarterly in monthly books. Its first quarter may be a short one."""
        return replace(self, monthly_from=None)
