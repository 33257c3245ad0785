"""What a term of the account works from, and what it gives."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import Array
from treatybook.core.corrections import Correction
from treatybook.core.items import Item
from treatybook.core.money import parts_of
from treatybook.core.periods import Calendar, Period, as_date, day_number
from treatybook.core.text import money
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Working
from treatybook.rules.accounts.measures import BatchCessions, Measure, Measured
from treatybook.rules.accounts.profit import Statement
from treatybook.rules.accounts.records import Adjustments, FigureVersions, Payments
from treatybook.rules.accounts.reported import ReportedFigures
from treatybook.rules.closed import AccountAmounts, DatedTotals, ItemTotals, TreatyLines
from treatybook.rules.history.context import CloseContext
from treatybook.rules.pricing.lines import PostedLines
from treatybook.terms.base import fraction_of
from treatybook.terms.programme import Programme, Share
from treatybook.terms.timing import Timing
from treatybook.terms.treaty import Treaty

Rows = TypeVar("Rows", bound=ColumnSet)
_part = cache(fraction_of)
# Each close lists these exceptions afresh, on a treaty's accounts.
DOUBTS = COVERS_OVERLAP, FIRST_DEATH_NEAR_EVENT, EVENTS_ALIKE, RESERVES_STALE, NOTHING_RECAPTURED = (
    "covers_overlap",
    "first_death_near_event",
    "event_ids_alike",
    "reserves_stale",
    "nothing_recaptured",
)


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
    """What all of a company's cessions come to at a close, and what its accounts held before it.

    Shares that are administered outside are among them, and `unstated` is the part that no statement has had.
    """

    posted: ItemTotals  # this close included
    posted_on: Callable[[Array], ItemTotals]  # the same for some sorted policy keys, without this close
    outstanding: Outstanding
    opening_outstanding: Outstanding
    treaty_lines: TreatyLines  # of earlier closes
    payments: Payments
    adjustments: Adjustments
    measures: Measured
    figures: FigureVersions  # those that count
    dated: DatedTotals  # this close included
    unstated: AccountAmounts = field(default_factory=AccountAmounts.none)
    # A share's lines of earlier closes, in pieces, on the policies with a late or corrected line and on some others.
    corrected_lines: Callable[[list[int], Array], Iterable[PostedLines]] = lambda _, __: ()


@dataclass(frozen=True)
class Account:
    """One treaty at a close."""

    context: CloseContext
    treaty: Treaty
    totals: Totals
    _editions: dict[int, Treaty] = field(default_factory=dict, init=False, repr=False)

    @property
    def programme(self) -> Programme:
        return self.context.programme

    @property
    def uncorrected(self) -> frozenset[Correction]:
        return self.programme.uncorrected

    @property
    def period(self) -> Period:
        """The one that is being closed."""
        return self.context.period

    @property
    def calendar(self) -> Calendar:
        return self.context.calendar

    def periods(self, timing: Timing) -> list[TreatyPeriod]:
        """A term's own periods so far."""
        return self.treaty.periods(timing, self.calendar, self.context.last_day)

    def is_due(self, period: TreatyPeriod) -> bool:
        return self.treaty.is_due(period, self.context.last_day)

    @cached_property
    def amendment_days(self) -> list[int]:
        return [day_number(one.effective) for one in self.treaty.amendments]

    def terms_on(self, day: int) -> Treaty:
        count = sum(effective <= day for effective in self.amendment_days)
        if count not in self._editions:
            self._editions[count] = self.treaty.on(as_date(day))
        return self._editions[count]

    @cached_property
    def figures(self) -> ReportedFigures:
        return ReportedFigures(self.treaty, self.totals.figures)

    @property
    def share_keys(self) -> list[int]:
        """Every reinsurer that has ever been in the pool, even by a mistake since corrected."""
        return [key for share, key in self.programme.share_keys.items() if share.treaty == self.treaty.code]

    def key_of(self, reinsurer: str) -> int:
        return self.programme.share_keys[Share(self.treaty.code, reinsurer)]

    def measured(self, measure: Callable[[BatchCessions, Treaty], Rows]) -> Rows:
        """Its rows for all the batches. The term must list it among its `measures`."""
        return cast(Rows, self.totals.measures[measure, self.treaty.code])

    def shares_on(self, day: int) -> dict[int, Decimal]:
        return {self.key_of(one.code): one.share_pct for one in self.terms_on(day).reinsurers}

    def divided(self, amount: int, day: int) -> dict[int, int]:
        """An amount of the whole pool of a day, by share key."""
        shares = self.shares_on(day)
        return dict(zip(shares, parts_of(amount, [*map(_part, shares.values())]), strict=True))

    def pooled(
        self, day: int, item: str, reference: str, whole: int, note: str, less: int = 0, sign: int = 1
    ) -> Iterable[AccountLine]:
        """Each reinsurer's part of a whole, less its part of what was charged earlier, so no odd cent drifts."""
        shares, earlier = self.shares_on(day), self.divided(less, day)
        for key, part in self.divided(whole, day).items():
            share = f" This reinsurer has {shares[key]}% of {money(whole - less)}." if len(shares) > 1 else ""
            yield AccountLine(key, day, item, reference, sign * (part - earlier[key]), note + share)


class Unworkable(Exception):
    """A term lacks something for a period that is due. Each fault is what it lacks, and where in the term."""

    def __init__(self, *faults: tuple[Missing, str]) -> None:
        self.faults = faults


def amount_of(working: Working, name: str, period: object) -> int:
    if missing := working.missing(name):
        raise Unworkable((missing, f"for {period}"))
    return working.amount(name)


class Hold(NamedTuple):
    """A term that could not be worked out. If the close goes ahead, its items stay as they were last posted."""

    treaty: str
    section: str
    items: frozenset[str]
    faults: tuple[tuple[Missing, str], ...]
    worksheet: str = ""

    @property
    def what(self) -> str:
        return f'the worksheet "{self.worksheet}"' if self.worksheet else f"[{self.section}]"


@dataclass
class AccountPosition:
    lines: list[AccountLine] = field(default_factory=list)
    statements: list[tuple[int, Statement]] = field(default_factory=list)  # by share key
    worksheets: list[dict[str, int | str]] = field(default_factory=list)  # rows of WorksheetPeriods, with no month
    holds: list[Hold] = field(default_factory=list)
    gaps: list[tuple[str, str]] = field(default_factory=list)  # a treaty, and a figure of its that seems incomplete
    doubts: list[tuple[str, str, str]] = field(default_factory=list)  # a treaty, and an exception's code and message

    @contextmanager
    def holding(
        self,
        account: Account,
        section: str,
        items: Iterable[Item],
        worksheet: str = "",
        is_own: Callable[[AccountLine], bool] = lambda _: True,
    ) -> Iterator[None]:
        """If the term that is worked inside this is Unworkable, what it added gives way to what was posted.

        `is_own` picks its lines, where another term posts one of its items too.
        """
        lines, statements = len(self.lines), len(self.statements)
        try:
            yield
        except Unworkable as unworkable:
            del self.lines[lines:], self.statements[statements:]
            hold = Hold(
                account.treaty.code, section, frozenset(item.name for item in items), unworkable.faults, worksheet
            )
            self.holds.append(hold)
            posted = account.totals.treaty_lines
            posted = posted.take(np.isin(posted.share_key, account.share_keys) & np.isin(posted.item, list(hold.items)))
            totals = posted.totals(AccountLine._fields[:4], ["amount_cents"])
            self.lines += filter(is_own, (AccountLine(**row) for row in totals.without("month").rows()))


class Term(NamedTuple):
    """A clause that is settled on the account as a whole. It applies where the treaty's `section` is there, or true."""

    section: str
    add_to: Callable[[AccountPosition, Account], None]
    measures: Callable[[Treaty], Iterable[Measure]] = lambda _: ()
