"""A worksheet as it concerns one reinsurer: the periods in which it is in the pool, and its part of what they post."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from treatybook.books.query.worksheets import StatedPeriod, StatedWorksheet
from treatybook.core.money import divided, round_cents
from treatybook.core.periods import as_date
from treatybook.terms.base import fraction_of
from treatybook.terms.worksheet import Line


class Part(NamedTuple):
    """Of a line that is posted. Both amounts have the line's own sign."""

    line: Line
    whole_cents: int
    cents: int

    @property
    def owed_cents(self) -> int:
        """Signed as in the ledger."""
        return self.cents * self.line.sign


class SharedWorksheet:
    def __init__(self, stated: StatedWorksheet, reinsurer: str) -> None:
        self.stated, self._reinsurer, self.name = stated, reinsurer, stated.worksheet.name
        self._pools: dict[int, dict[str, Decimal]] = {}

    def pool(self, period: StatedPeriod) -> dict[str, Decimal]:
        """Each reinsurer's percentage."""
        if period.last_day not in self._pools:
            reinsurers = self.stated.treaty.on(as_date(period.last_day)).reinsurers
            self._pools[period.last_day] = {one.code: one.share_pct for one in reinsurers}
        return self._pools[period.last_day]

    def share_pct(self, period: StatedPeriod) -> Decimal:
        return self.pool(period).get(self._reinsurer, Decimal(0))

    @cached_property
    def periods(self) -> list[StatedPeriod]:
        return [period for period in self.stated.periods if self.share_pct(period)]

    def before(self, period: StatedPeriod) -> StatedPeriod | None:
        """None for the first period, and for the first after the reinsurer joins."""
        return self._by_last_day.get(period.first_day - 1)

    @cached_property
    def _by_last_day(self) -> dict[int, StatedPeriod]:
        return {period.last_day: period for period in self.periods}

    def parts(self, period: StatedPeriod) -> Iterator[Part]:
        """Of the posted lines that have a value."""
        pool = self.pool(period)
        shares, place = [fraction_of(pct) for pct in pool.values()], list(pool).index(self._reinsurer)
        for line in period.terms.lines:
            if line.paid_by and line.name in period.values:
                whole = round_cents(Fraction(period.values[line.name]), 100)
                size = int(divided(np.array([abs(whole)]), shares)[0, place])
                yield Part(line, whole, size if whole > 0 else -size)

    @property
    def provisional_refunds(self) -> int:
        """What the reinsurer would owe in profit commission, were the periods that are not yet settled to stand."""
        parts = (part for period in self.periods if period.status != "final" for part in self.parts(period))
        return -sum(part.owed_cents for part in parts if part.line.item.shares_profit)
