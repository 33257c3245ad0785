"""What a term of the account works from, and what it gives."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple, TypeVar, cast

import numpy as np

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import Array
from treatybook.core.money import divided
from treatybook.core.periods import Calendar, Length, Period, as_date
from treatybook.core.text import money
from treatybook.rules.accounts.measures import BatchCessions, Measure, Measured
from treatybook.rules.accounts.profit import Statement
from treatybook.rules.accounts.records import Adjustments, Payments
from treatybook.rules.closed import (
    ItemTotals,
    TreatyLines,
)
from treatybook.rules.history.context import CloseContext
from treatybook.terms.base import fraction_of
from treatybook.terms.programme import Programme, Share
from treatybook.terms.treaty import Treaty

Rows = TypeVar("Rows", bound=ColumnSet)


class AccountLine(NamedTuple):
    """The first four are the key. Few lines are posted at any one close, so a note may wait to be written."""

    share_key: int
    effective_day: int
    item: str
    reference: str
    amount_cents: int
    note: str | Callable[[], str] = ""
    reason: int = Reason.due

    def told(self) -> str:
        return self.note if isinstance(self.note, str) else self.note()


class Outstanding(ColumnSet):
    """What a reinsurer will owe on a claim that is pending."""

    policy_key: Integers
    share_key: Integers
    day: Days  # of the death
    outstanding_cents: Cents


@dataclass(frozen=True)
class Totals:
    """What all of a company's cessions come to at a close, and what its accounts held before it."""

    posted: ItemTotals  # this close included
    posted_on: Callable[[Array], ItemTotals]  # the same for some sorted policy keys, without this close
    outstanding: Outstanding
    opening_outstanding: Outstanding
    treaty_lines: TreatyLines  # of earlier closes
    payments: Payments
    adjustments: Adjustments
    measures: Measured


@dataclass(frozen=True)
class Account:
    """One treaty at a close."""

    context: CloseContext
    treaty: Treaty
    totals: Totals

    @property
    def programme(self) -> Programme:
        return self.context.programme

    @property
    def period(self) -> Period:
        """The one that is being closed."""
        return self.context.period

    @property
    def calendar(self) -> Calendar:
        return self.context.calendar

    def begun(self, length: Length) -> list[Period]:
        """A term's own periods so far. They are the same whether the books are monthly or quarterly."""
        return self.calendar.worked_by(length, self.period)

    def ended(self, length: Length) -> list[Period]:
        return [period for period in self.begun(length) if period.ends_by(self.period)]

    @property
    def share_keys(self) -> list[int]:
        """Every reinsurer that has ever been in the pool, even by a mistake since corrected."""
        return [key for share, key in self.programme.share_keys.items() if share.treaty == self.treaty.code]

    def key_of(self, reinsurer: str) -> int:
        return self.programme.share_keys[Share(self.treaty.code, reinsurer)]

    def measured(self, measure: Callable[[BatchCessions, Treaty], Rows]) -> Rows:
        """Its rows for all the batches. The term must list it among its `measures`."""
        return cast(Rows, self.totals.measures[measure, self.treaty.code])

    def opening_shares(self) -> dict[int, Decimal]:
        pool = self.treaty.on(as_date(self.calendar.first_day - 1)).reinsurers
        return {self.key_of(one.code): one.share_pct for one in pool}

    def divided(self, amount: int) -> dict[int, int]:
        """An amount of the whole pool's, by share key."""
        shares = self.opening_shares()
        parts = divided(np.array([amount]), [fraction_of(share) for share in shares.values()])
        return dict(zip(shares, parts[0].tolist(), strict=True))

    def pooled(
        self, day: int, item: str, reference: str, whole: int, note: str, less: int = 0, sign: int = 1
    ) -> Iterable[AccountLine]:
        """Each reinsurer's part of a whole, less its part of what was charged earlier, so no odd cent drifts."""
        shares, earlier = self.opening_shares(), self.divided(less)
        for key, part in self.divided(whole).items():
            share = f" This reinsurer has {shares[key]}% of {money(whole - less)}." if len(shares) > 1 else ""
            yield AccountLine(key, day, item, reference, sign * (part - earlier[key]), note + share)


@dataclass
class AccountPosition:
    lines: list[AccountLine] = field(default_factory=list)
    statements: list[tuple[int, Statement]] = field(default_factory=list)  # by share key


class Term(NamedTuple):
    """A clause that is settled on the account as a whole. It applies to the treaties that have its section."""

    section: str
    add_to: Callable[[AccountPosition, Account], None]
    measures: Callable[[Treaty], Iterable[Measure]] = lambda _: ()
