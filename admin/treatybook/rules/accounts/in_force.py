"""What worksheets read of the policies themselves: what is in force on a day, and how many came and went."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.column_sets import ColumnSet, Days, Integers, Texts
from treatybook.core.columns import Array, distinct, lowest
from treatybook.core.periods import DAWN, NEVER
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.formulas.evaluate import Effort, Missing
from treatybook.formulas.figures import money
from treatybook.formulas.syntax import Lookup
from treatybook.rules.accounts.measures import BatchCessions, blocks_of, in_force_on, issued, spans_of
from treatybook.rules.accounts.policy_reserves import Valuation
from treatybook.rules.ceding.portfolio import Portfolio, Spans
from treatybook.rules.pricing.at_risk import with_at_risk
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.policy_values import in_force
from treatybook.terms.names import COUNTED, IN_FORCE, PERIOD_DATES, RESERVES_MOVED
from treatybook.terms.treaty import Treaty
from treatybook.terms.worksheet import Worksheet
from treatybook.terms.worksheet_reads import Reading, readings

# Each policy's value is taken to nine decimals, since an exact sum of a million unlike fractions has no end.
PARTS = 10**9
_TOO_LARGE = Missing("its value is too large to be real")


class PolicyTotals(ColumnSet):
    """A total over policies, as `whole` + `parts` / PARTS."""

    key: Texts  # of the operand that reads it
    period: Texts  # `period_key`, if it is of what is in force
    day: Days  # for a count, on which it happened
    whole: Integers
    parts: Integers
    missing: Texts  # what it lacks, or None


def is_in_force(treaty: Treaty, reading: Reading) -> bool:
    operand = reading.operand
    if isinstance(operand, Lookup):
        return operand.function == "SUM"
    return operand.name in IN_FORCE and operand.name not in treaty.figures


def period_key(period: TreatyPeriod) -> str:
    return f"{period.first_day} {period.last_day}"


def _readings(treaty: Treaty) -> Iterator[tuple[Worksheet, Reading]]:
    return ((sheet, reading) for sheet in treaty.worksheet_editions() for reading in readings(sheet))


def _counted(treaty: Treaty) -> set[str]:
    return {reading.operand.key for _, reading in _readings(treaty)} & (COUNTED.keys() - treaty.figures.keys())


def reads_moves(treaty: Treaty) -> bool:
    return RESERVES_MOVED.name in {reading.operand.key for _, reading in _readings(treaty)} - treaty.figures.keys()


def reads_policies(treaty: Treaty) -> bool:
    return bool(_counted(treaty)) or any(is_in_force(treaty, reading) for _, reading in _readings(treaty))


def policy_totals(batch: BatchCessions, treaty: Treaty) -> PolicyTotals:
    context, wanted = batch.context, dict[TreatyPeriod, dict[str, Reading]]()
    for sheet, reading in _readings(treaty):
        if is_in_force(treaty, reading) and (periods := treaty.periods(sheet, context.calendar, context.last_day)):
            for period in [periods[0].before(sheet.period)] * reading.is_previous + periods:
                wanted.setdefault(TreatyPeriod(period.first_day, period.last_day, "", 0), {})[reading.operand.key] = (
                    reading
                )
    now, effort, rows = _InForce(batch.now, treaty), Effort(), []
    for period, read in wanted.items():
        day = min(period.last_day, context.last_day)
        held = _InForce(batch.opening, treaty) if treaty.takeover_day <= day < context.accounts_from else now
        for key, reading in read.items():
            rows.append(
                {"key": key, "period": period_key(period), "day": day, **held.total(reading, period, day, effort)}
            )
    counts = (part for name in sorted(_counted(treaty)) for part in _counts(batch, treaty, name))
    return PolicyTotals.stacked([PolicyTotals.from_rows(rows), *counts])


class _InForce:
    def __init__(self, seen: Portfolio, treaty: Treaty) -> None:
        self.seen, self.treaty = seen, treaty

    @cached_property
    def _valuation(self) -> Valuation:
        return Valuation(self.seen, self.treaty)

    def _on(self, spans: Any, day: int) -> Any:
        """On the eve of a takeover, those that are about to be taken over."""
        if day + 1 != self.treaty.takeover_day:
            return in_force_on(self.seen, spans, day)
        spans = in_force_on(self.seen, spans, day + 1)
        return spans.take(self.seen.policies.issue_day[spans.row] <= day)

    def total(self, reading: Reading, period: TreatyPeriod, day: int, effort: Effort) -> dict[str, Any]:
        parts, missing = 0, None
        for spans, value, lacking in self._values(reading, period, day, effort):
            lacking = as_column(lacking, len(spans))
            try:
                if not lacking.astype(bool).any():
                    parts += _added(value, len(spans))
            except OverflowError:
                lacking = as_column(_TOO_LARGE, len(spans))
            for at in np.flatnonzero(lacking.astype(bool))[:1]:
                missing = missing or f"for policy {self.seen.policies.named(spans.row[at])}, {lacking[at]}"
        if abs(parts) > PARTS * 2**55:
            parts, missing = 0, missing or _TOO_LARGE
        return {"whole": parts // PARTS, "parts": parts % PARTS, "missing": missing}

    def _values(
        self, reading: Reading, period: TreatyPeriod, day: int, effort: Effort
    ) -> Iterator[tuple[Spans, exact.Number, Any]]:
        """Some spans, with a value for each and what that lacks."""
        operand = reading.operand
        if operand.key == "reserves":
            valued = self._valuation.of(self._on(self._valuation.spans, day), day)
            yield valued, money(valued.reserve_cents), valued.missing_rate
            return
        if operand.key == "policies":
            spans = self._on(spans_of(self.seen, self.treaty), day)
            yield spans.take(distinct(self.seen.policies.base[spans.row])[0]), Fraction(1), None
            return
        dates = dict(zip(PERIOD_DATES, (period.first_day, period.last_day), strict=True))
        for block in blocks_of(self.seen, self.treaty):
            if not len(spans := self._on(block.spans, day)):
                continue
            if isinstance(operand, Lookup):
                values = in_force(self.seen, block, spans, day, dates)
                yield values.cessions.spans, *values.evaluate(reading.formula, operand.arguments[0], effort)
            elif operand.key == "at_risk":
                cessions = with_at_risk(self.seen, block, spans, day)
                yield cessions, money(cessions.at_risk_cents), cessions.missing_rate
            else:
                yield spans, money(spans.ceded_cents), None


def _added(values: exact.Number, size: int) -> int:
    """In PARTS. The whole numbers are taken apart from the rest, so that both fit in 64 bits."""
    whole = exact.floored(values)
    units = exact.integers(whole, size)
    parts = exact.integers(exact.multiplied(exact.added(values, exact.negated(whole)), Fraction(PARTS)), size)
    return ((int((units >> 32).sum()) << 32) + int((units & 0xFFFFFFFF).sum())) * PARTS + int(parts.sum())


def _counts(batch: BatchCessions, treaty: Treaty, name: str) -> Iterator[PolicyTotals]:
    """Of what happened before the accounts start, only what is news since the opening position counts."""
    for seen, sign in ((batch.now, 1), (batch.opening, -1)):
        days = _issue_days(seen, treaty) if name == "new_policies" else _death_days(seen, treaty)
        days = np.where(days < batch.context.accounts_from, DAWN, days)
        yield PolicyTotals(key=name, period="", day=days, whole=sign, parts=0, missing=None).totals(["day"], ["whole"])


def _issue_days(seen: Portfolio, treaty: Treaty) -> Array:
    """A rider makes a new policy only if the treaty had none of that policy before."""
    spans, policies = spans_of(seen, treaty), seen.policies
    held, new = spans.take(spans.from_day < policies.end_day[spans.row]), issued(seen, spans)
    first = lowest(len(policies), policies.base[held.row], held.from_day, NEVER)
    days: Array = first[np.unique(policies.base[new.row[new.from_day == first[policies.base[new.row]]]])]
    return days


def _death_days(seen: Portfolio, treaty: Treaty) -> Array:
    policies = seen.policies
    days = np.where(policies.is_claim, policies.death_day, DAWN)
    rows = Spans.stacked(block.on(days) for block in blocks_of(seen, treaty)).row
    found: Array = days[rows[distinct(policies.base[rows], policies.life[rows], days[rows])[0]]]
    return found
