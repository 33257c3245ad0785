"""The periods that a treaty's terms are worked by, which need not follow the calendar."""

from calendar import monthrange
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from itertools import count

from treatybook.core.periods import MONTHS_IN, NEVER, Length, Period, as_date, day_number, month_of


@dataclass(frozen=True, order=True)
class TreatyPeriod:
    """It keeps its name if the start of the accounts or a termination cuts it short."""

    first_day: int
    last_day: int
    name: str
    due_day: int  # on which its lines are dated
    is_last: bool = False  # the treaty is terminated on the next day

    def __str__(self) -> str:
        return self.name

    @property
    def takes_to(self) -> int:
        """The last day whose lines it counts. A termination's refunds are dated the day after the period."""
        return self.last_day + self.is_last

    @property
    def last_month(self) -> int:
        return month_of(as_date(self.last_day))

    @property
    def month_numbers(self) -> range:
        """Those whose lines it counts."""
        return range(month_of(as_date(self.first_day)), month_of(as_date(self.takes_to)) + 1)

    @property
    def months(self) -> Fraction:
        """A part of a month counts by its days."""
        began, ends = as_date(self.first_day), as_date(self.last_day + 1)
        whole = month_of(ends) - month_of(began)
        whole -= _later(self.first_day, whole) > self.last_day + 1
        since = _later(self.first_day, whole)
        return whole + Fraction(self.last_day + 1 - since, _later(self.first_day, whole + 1) - since)

    def months_since(self, earlier: "TreatyPeriod") -> Fraction:
        """From the end of an earlier period to the end of this one."""
        return replace(self, first_day=earlier.last_day + 1).months

    def total(self, by_month: Mapping[int, int]) -> int:
        return sum(by_month.get(month, 0) for month in self.month_numbers)

    def since(self, day: int) -> "TreatyPeriod":
        return self if day <= self.first_day else replace(self, first_day=day)

    def until(self, day: int) -> "TreatyPeriod":
        """The part of it that has run by the end of a day."""
        return self if day >= self.last_day else replace(self, last_day=day, is_last=False)

    def before(self, length: Length) -> "TreatyPeriod":
        """A whole period that ends as this one starts."""
        return _whole(_later(self.first_day, -MONTHS_IN[length]), self.first_day - 1, length)


def treaty_periods(
    length: Length, start: int, until: int, first_ends: int | None = None, delay_months: int = 0, end: int = NEVER
) -> Iterator[TreatyPeriod]:
    """From the period that holds `start` to the one that holds `until`, or the eve of the treaty's `end`.

    They follow the calendar, or else run on from `first_ends`. If that is not past, the first runs from `start` to it.
    """
    anchor = Period.on(as_date(start), length).first_day if first_ends is None else first_ends + 1
    first_day = min(start, anchor)
    for number in count():
        last_day = _later(anchor, number * MONTHS_IN[length]) - 1
        if max(first_day, start) > min(until, end - 1):
            return
        if last_day >= start:
            ends = min(last_day, end - 1)
            due = Period.holding(month_of(as_date(ends)) + delay_months, "month").last_day if delay_months else ends
            yield TreatyPeriod(first_day, ends, _whole(first_day, last_day, length).name, due, ends == end - 1)
        first_day = last_day + 1


def _whole(first_day: int, last_day: int, length: Length) -> TreatyPeriod:
    """The names of one term's periods sort as the periods do."""
    began, ends, usual = as_date(first_day), as_date(last_day), Period.on(as_date(first_day), length)
    if (usual.first_day, usual.last_day) == (first_day, last_day):
        name = usual.name
    elif began.day == as_date(last_day + 1).day == 1:
        name = f"{began:%Y-%m}/{ends:%Y-%m}"
    else:
        name = f"{began}/{ends}"
    return TreatyPeriod(first_day, last_day, name, last_day)


def _later(day: int, months: int) -> int:
    """The same day of a later month, or that month's last."""
    when = as_date(day)
    year, month = divmod(month_of(when) + months, 12)
    return day_number(date(year, month + 1, min(when.day, monthrange(year, month + 1)[1])))
