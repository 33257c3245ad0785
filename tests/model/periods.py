"""The periods of a term that is settled on the account."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import count

from tests.model.arithmetic import DAY, add_months, completed_months

MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}


@dataclass(frozen=True)
class Period:
    number: int
    first: date
    last: date
    is_last: bool
    delay: int
    planned_last: date  # but for a termination

    @property
    def takes_to(self):
        """The last period takes in what is dated on the day of termination."""
        return self.last + DAY * self.is_last

    @property
    def posted_on(self):
        return add_months(self.last.replace(day=1), self.delay + 1) - DAY if self.delay else self.last

    def is_settled(self, until, has_cessions=True):
        return until >= max(self.posted_on, self.takes_to if has_cessions else self.last)

    @property
    def months(self):
        return months_between(self.first, self.last)


def months_between(first, last):
    whole = completed_months(first, last + DAY)
    began, ends = add_months(first, whole), add_months(first, whole + 1)
    return whole + Fraction((last + DAY - began).days, (ends - began).days)


def starts_of(file):
    return file.get("takeover", {}).get("effective", date.min)


def ends_of(file):
    return file.get("termination", {}).get("effective", date.max)


def periods(file, terms, accounts_from, until, usual="year", whole=True):
    """Those begun by a day. If `whole`, a first period of the usual length reaches back before the accounts."""
    length, ends = MONTHS[terms.get("period", usual)], ends_of(file)
    start, anchor = max(accounts_from, starts_of(file)), date(2000, 1, 1)
    if "first_period_ends" in terms:
        anchor = terms["first_period_ends"] + DAY
    elif whole:
        start = accounts_from
    passed = completed_months(anchor, start) // length + 1 if start >= anchor else 0
    first = add_months(anchor, (passed - 1) * length) if whole and passed else start
    for number in count(1):
        if max(first, start) > until or max(first, start) >= ends:
            return
        planned = add_months(anchor, (passed + number - 1) * length)
        following = min(ends, planned)
        yield Period(number, first, following - DAY, following == ends, terms.get("delay_months", 0), planned - DAY)
        first = following
