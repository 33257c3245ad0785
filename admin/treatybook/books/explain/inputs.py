"""Where each value that a worksheet read came from, as one close knew it.

An amount from the ledger is taken apart by giving the close's own rules the lines of one item at a time.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from treatybook.books.explain.closes import TreatyCloses
from treatybook.books.explain.figures import Step, made_up
from treatybook.books.query.worksheets import StatedPeriod
from treatybook.core.periods import DAWN, as_date
from treatybook.core.text import money, words
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.syntax import Lookup
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Outstanding, Totals
from treatybook.rules.accounts.records import Adjustments, FigureVersions, Payments
from treatybook.rules.accounts.reported import FigureRow
from treatybook.rules.accounts.worksheet_inputs import Input, Inputs
from treatybook.rules.accounts.worksheet_values import shown
from treatybook.rules.closed import ClaimPositions, DatedTotals, HeldCessions, ItemTotals, TreatyLines
from treatybook.rules.history.context import CloseContext
from treatybook.rules.history.records import KnownAt
from treatybook.terms.names import COUNTED, IN_FORCE, OF_PERIOD, POSTED, RESERVES_MOVED
from treatybook.terms.worksheet_reads import Reading, readings, texts_in

_CLAIMS_NAMED = 5
_AT_THE_OPENING = "less what was outstanding at the opening"


@dataclass(frozen=True)
class Origin:
    """`step` tells it. The rest is what a restatement compares."""

    step: Step
    figure: str = ""  # the name of a reported figure, with its `rows`
    rows: tuple[FigureRow, ...] = ()
    parts: dict[str, int] | None = None  # of an amount from the ledger
    days: tuple[int, int] | None = None  # between which the treaty's own lines make it up
    is_carried: bool = False  # it is a line of the period before
    is_of_policies: bool = False


class Origins:
    """For the worksheets of one treaty at one close."""

    def __init__(self, closes: TreatyCloses, month: int) -> None:
        self.closes, self.month, self.treaty = closes, month, closes.terms_at(month)
        close, programme = closes.closes[month], closes.programme_at(month)
        known, nothing = KnownAt(close.period, close.last_source), (HeldCessions.none(), ClaimPositions.none())
        self.account = Account(
            CloseContext(programme, known, close.last_source, False, *nothing), self.treaty, _totals()
        )
        self._periods: dict[str, list[TreatyPeriod]] = {}
        self._readers: dict[str, dict[str, Input]] = {}

    def of(self, stated: StatedPeriod) -> dict[str, Origin]:
        """By key, in the order in which the lines read them."""
        sheet = stated.terms
        if sheet.name not in self._periods:
            self._periods[sheet.name] = self.account.periods(sheet)
        periods = self._periods[sheet.name]
        number = next(number for number, one in enumerate(periods, 1) if one.first_day == stated.first_day)
        earlier = periods[number - 2] if number > 1 else periods[0].before(sheet.period)
        found = {}
        for reading in readings(sheet):
            key = f"PREVIOUS({reading.operand.key})" if reading.is_previous else reading.operand.key
            if key in stated.inputs and key not in found:
                when = (earlier, number - 1) if reading.is_previous else (periods[number - 1], number)
                found[key] = self._origin(key, stated.inputs[key], reading, *when)
        for key in (key for key in stated.inputs if key not in found):
            file = self.closes.sources.terms("treaty", self.treaty.code, self.account.context.now.last_source)
            rule, source = (f"that line for {earlier}", "") if number > 1 else ("the line's opening", file)
            found[key] = Origin(Step(key, shown(stated.inputs[key]), rule, source=source), is_carried=number > 1)
        return found

    def _origin(self, key: str, stored: str, reading: Reading, period: TreatyPeriod, number: int) -> Origin:
        operand, value = reading.operand, shown(stored)
        name = operand.function if isinstance(operand, Lookup) else operand.name
        if name in self.treaty.figures:
            reports = self.closes.reports(self.month)
            return Origin(reports.step(key, value, name, period), name, tuple(reports.rows(name, period)))
        if name in OF_PERIOD:
            return Origin(Step(key, value, f"of the period {period}"))
        if name == "SUM" or name in IN_FORCE:
            day = as_date(period.until(self.account.context.last_day).last_day)
            what = "added over the policies ceded" if name == "SUM" else IN_FORCE[name].label.lower()
            return Origin(Step(key, value, f"{what} at the end of {day}"), is_of_policies=True)
        if not number:
            return Origin(Step(key, value, "there is no period before the first"))
        if name in COUNTED:
            return Origin(Step(key, value, f"counted among the policies ceded, in {period}"), is_of_policies=True)
        if name == RESERVES_MOVED.name:
            return Origin(Step(key, value, f"with business that changed hands in {period}"), is_of_policies=True)
        days = (period.first_day if number > 1 else DAWN, period.takes_to)
        parts = self._parts(name, int(Fraction(stored) * 100), reading, period, number, days)
        whose = f"under {texts_in(operand)[0]} " if isinstance(operand, Lookup) and name == "NET" else ""
        note = f"{whose}in {period}" if parts else f"there is none {whose}in {period}"
        return Origin(made_up(key, value, parts, note), parts=parts, days=None if whose else days)

    def _parts(
        self, name: str, cents: int, reading: Reading, period: TreatyPeriod, number: int, days: tuple[int, int]
    ) -> dict[str, int]:
        if reading.operand.key not in self._readers:
            self._readers[reading.operand.key] = {item: one.of(reading) for item, one in self._by_item.items()}
        amounts = ((item, read(period, number)[0]) for item, read in self._readers[reading.operand.key].items())
        parts = {words(item): int(amount * 100) for item, amount in amounts if isinstance(amount, Fraction) and amount}
        if name in ("claims", "outstanding"):
            parts |= self._pending(*days)
        if rest := cents - sum(parts.values()):
            is_sliding = name == "allowances" and self.treaty.sliding_scale
            parts["sliding allowance" if is_sliding else _AT_THE_OPENING if name in POSTED else "other lines"] = rest
        return parts

    def _pending(self, first_day: int, last_day: int) -> dict[str, int]:
        claims = self.closes.pending(self.month)
        claims = claims.take((claims.death_day >= first_day) & (claims.death_day <= last_day))
        claims = claims.totals(["claim_id"], ["outstanding_cents"])
        if len(claims) > _CLAIMS_NAMED:
            return {"outstanding": int(claims.outstanding_cents.sum())}
        return {
            f"outstanding {f'on claim {claim}' if claim else 'with no claim yet'}": cents
            for claim, cents in zip(claims.claim_id, claims.outstanding_cents.tolist(), strict=True)
        }

    @cached_property
    def _by_item(self) -> dict[str, Inputs]:
        """A sliding allowance follows from all the items together, so it is left to be what remains."""
        closes, no_scale = self.closes, {"sliding_scale": None}
        amendments = tuple(one.model_copy(update=no_scale) for one in self.treaty.amendments)
        account = replace(self.account, treaty=self.treaty.model_copy(update={**no_scale, "amendments": amendments}))
        posted, dated = closes.on_cessions, closes.dated
        posted, dated = posted.take(posted.month <= self.month), dated.take(dated.month <= self.month)
        found = {}
        for number in np.unique(posted.item).tolist():
            totals = _totals(ItemTotals.of(posted.take(posted.item == number)), dated.take(dated.item == number))
            found[account.programme.items.numbered(number).name] = Inputs(
                replace(account, totals=totals), AccountPosition()
            )
        lines = closes.on_accounts.take(closes.on_accounts.month <= self.month).without("month")
        for item in sorted(set(lines["item"].tolist())):
            own = [AccountLine(**row) for row in lines.take(lines["item"] == item).rows()]
            found[item] = Inputs(account, AccountPosition(own))
        return found


def _totals(posted: ItemTotals | None = None, dated: DatedTotals | None = None) -> Totals:
    return Totals(
        posted=posted or ItemTotals.none(),
        posted_on=lambda _: ItemTotals.none(),
        outstanding=Outstanding.none(),
        opening_outstanding=Outstanding.none(),
        treaty_lines=TreatyLines.none(),
        payments=Payments.none(),
        adjustments=Adjustments.none(),
        measures={},
        figures=FigureVersions.none(),
        dated=dated or DatedTotals.none(),
    )


def causes(closes: TreatyCloses, month: int, was: dict[str, Origin], now: dict[str, Origin]) -> Iterator[str]:
    """Why the close of a month read other values than the one before it."""
    late: dict[tuple[int, int], None] = {}
    for key, new in now.items():
        if (old := was.get(key)) is None or old.step.value == new.step.value:
            continue
        change = f"{key} went from {old.step.value} to {new.step.value}"
        if new.figure and (told := list(closes.reports(month).changes(new.figure, [*old.rows], [*new.rows]))):
            yield from told
        elif new.parts is not None and old.parts is not None:
            moved = {name: new.parts.get(name, 0) - old.parts.get(name, 0) for name in new.parts | old.parts}
            told = [f"{name} {'rose' if by > 0 else 'fell'} by {money(abs(by))}" for name, by in moved.items() if by]
            yield f"{change}, as {' and '.join(told)}"
            late |= {new.days: None} if new.days else {}
        elif new.is_carried:
            yield f"the period before was restated, and {change}"
        else:
            yield change + ", on later news of the policies or their terms" * new.is_of_policies
    for days in late:
        yield from closes.largest_lines(month, closes.share_keys, *days)
