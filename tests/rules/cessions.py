"""A book for the terms on cessions, in which each case has a plan of its own, and so can have a treaty of its own.

Unless a case says otherwise, the retention is 250,000, and a policy of 750,000 issued on 1 April 2020 at age 40 cedes
500,000 to NORTH at 2.00 per 1,000: 1,000.00 a year. On 1 October 2025, 182 of that year's 365 days are left.
"""

from collections import Counter
from datetime import date
from decimal import Decimal

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import SmallBook, policy, treaty
from treatybook.core.problems import Refused

OCTOBER = date(2025, 10, 1)
SOUTH = [{"code": "SOUTH"}]
RETENTION = [{"amount": 250_000}]


def by_year(*rates):
    return [{"duration": year, "rate": rate} for year, rate in enumerate(rates, 1)]


TABLES = {
    "two": by_year(*[2] * 30),
    "three": by_year(*[3] * 30),
    "by-age": [{"attained_age": age, "rate": age / 10} for age in range(100)],
}


def surplus(code, premium=(), cover=(), priority=1, **sections):
    """A YRT treaty for the plan of the same code."""
    cover = {"method": "surplus", "plans": [code], **dict(cover)}
    made = treaty("yrt", code, cover=cover, premium={"rates": "two", **dict(premium)}, **sections)
    made["treaty"]["priority"] = priority
    return made


def insured(number, plan, face=750_000, issued="2020-04-01", **more):
    return policy(number, face, issued, plan, **more)


def amendment(applies_to, effective=OCTOBER, **changes):
    return {"effective": effective, "applies_to": applies_to, **changes}


def _plans(treaties, plans):
    return {plan: {"kind": "term"} for one in treaties for plan in one["cover"].get("plans", ())} | dict(plans)


def owed(treaties, plans=(), retention=RETENTION, tables=(), **records):
    """What the rules give for such a book up to June 2026, with no database."""
    return Owed(treaties, "2026Q2", "2025Q1", retention, _plans(treaties, plans), TABLES | dict(tables), **records)


class Cessions(SmallBook):
    """Such a book in a database, for what is about loading, closing, the register or late news."""

    def __init__(self, folder, treaties, plans=(), retention=RETENTION, tables=(), **records):
        self._terms = {"retention": retention, "plans": _plans(treaties, plans)}
        super().__init__(folder, treaties, "2025Q1", TABLES | dict(tables), **records)

    def load(self, company=None, **more):
        return super().load(company=company and company | self._terms, **more)

    def _listed(self, name, quarters=None):
        return [row for quarter in quarters or self.closed for row in self.books.listing(name, quarter).itertuples()]

    def close(self, quarter, **options):
        super().close(quarter, **options)
        self._posted, self._movements = self._listed("ledger"), self._listed("movements")
        return self

    def billed(self, number, item="premium", reinsurer=None):
        """All that has been posted on a policy, by effective date."""
        totals = Counter()
        for row in self._posted:
            if (row.policy_id, row.item) == (number, item) and reinsurer in (None, row.reinsurer):
                totals[str(row.effective_date)] += row.amount
        return {day: str(total) for day, total in totals.items() if total}

    def moved(self, number):
        """(effective date, the exhibit's line, amount ceded) for each of a policy's movements."""
        rows = (row for row in self._movements if row.policy_id == number)
        return sorted((str(row.effective_date), row.movement, row.amount) for row in rows)

    def in_force(self, *numbers, quarter=None, column="ceded_amount"):
        rows = self._listed("inforce", [quarter or self.closed[-1]])
        return [sum((getattr(row, column) for row in rows if row.policy_id == one), Decimal(0)) for one in numbers]

    def exhibit(self, quarter, treaty, reinsurer="NORTH"):
        rows = (row for row in self._listed("exhibit", [quarter]) if (row.treaty, row.reinsurer) == (treaty, reinsurer))
        return {row.movement: (row.count, row.amount) for row in rows if row.count or row.amount}

    def refusal(self, **load):
        with pytest.raises(Refused) as refused:
            self.load(amend=True, **load)
        return " ".join(map(str, refused.value.problems))
