"""The reinsurers' part of the policies' own reserves, at the ends of the periods that its terms are worked by."""

from collections import Counter
from fractions import Fraction

import numpy as np

from treatybook.core.columns import Array, Columns, distinct, match, picked
from treatybook.core.dates import add_months, policy_year
from treatybook.core.money import round_cents, rounded
from treatybook.core.periods import Period
from treatybook.rules.accounts.measures import BatchCessions, in_force_on, spans_of
from treatybook.rules.accounts.participation import oversize_rows
from treatybook.rules.ceding.portfolio import CESSION, Portfolio
from treatybook.rules.history.context import CloseContext
from treatybook.rules.pricing.at_risk import account_values
from treatybook.rules.pricing.lookup import Found, first_missing
from treatybook.rules.pricing.run_off import RunOff, run_offs
from treatybook.terms.treaty import Treaty

# Far more than the few float steps below can err by, as a part of the value.
_DOUBT = 2.0**-44


class Valuation:
    """One treaty's cessions, ready to be valued on many days."""

    def __init__(self, seen: Portfolio, treaty: Treaty) -> None:
        self.seen, spans = seen, spans_of(seen, treaty)
        lives = seen.policies.only("plan_number", "sex", "risk_class", "age_1", "sex_2", "risk_class_2", "age_2", "age")
        self.spans = spans.plus(
            policy_key=seen.policies.policy_key[spans.row],
            case=distinct(*lives.take(spans.row).arrays().values())[1],
            takes_part=~np.isin(spans.row, oversize_rows(seen, treaty)),
        )

    def on(self, day: int) -> Columns:
        """The cessions in force, each with `reserve_cents` as the next day starts, and `missing_rate`."""
        spans = in_force_on(self.seen, self.spans, day)
        issued = self.seen.policies.issue_day[spans.row]
        year = policy_year(issued, day)
        began, ends = add_months(issued, (year - 1) * 12), add_months(issued, year * 12)
        gone, left = day + 1 - began, ends - day - 1
        # On the eve of an anniversary the earlier reserve has no weight, so its cell is not asked for.
        earlier, later = self._terminal(spans, np.where(left > 0, year - 1, 0)), self._terminal(spans, year)
        reserve = _weighted(spans.ceded_cents, earlier, left, later, gone)
        account = account_values(self.seen, spans.row, day)
        if account.any():
            reserve += rounded(account, spans.ceded_cents, over=[self.seen.stages.face_cents[spans.stage]])
        return spans.plus(
            day=day, reserve_cents=reserve, missing_rate=first_missing(earlier.missing_rates(), later.missing_rates())
        )

    def _terminal(self, spans: Columns, years: Array) -> Found[RunOff]:
        some, which = distinct(spans.case, years)
        found = run_offs(self.seen, spans.row[some], years[some], years[some] > 0)
        return Found(found.values, found.which[which])


def _weighted(ceded: Array, earlier: Found[RunOff], left: Array, later: Found[RunOff], gone: Array) -> Array:
    """round(ceded x the weighted mean of two reserves). Whatever comes near half a cent is worked in fractions."""
    first, second = (found.ratios(lambda one: one.reserve) for found in (earlier, later))
    estimate = ceded * (first.approximately() * left + second.approximately() * gone) / (left + gone)
    low, high = (np.floor(estimate * (1 + doubt) + 0.5) for doubt in (-_DOUBT, _DOUBT))
    result: Array = low.astype(np.int64)
    for row in np.flatnonzero(low != high).tolist():
        before, after = int(left[row]), int(gone[row])
        mean = Fraction(first.at(row) * before + second.at(row) * after, before + after)
        result[row] = round_cents(int(ceded[row]) * mean)
    return result


def policy_reserves(batch: BatchCessions, treaty: Treaty) -> Columns:
    """`reserve_cents` by `share_key`, `month` and `takes_part`. The opening position gives the first.

    A cession that is held for want of a cell keeps the reserve it last had, so that nothing moves on a guess.
    """
    context, now = batch.context, Valuation(batch.now, treaty)
    before = Valuation(batch.opening, treaty).on(context.opening.period.last_day)
    batch.note_missing(batch.opening, before)
    unknown = before.policy_key[before.missing_rate.astype(bool)]
    now.spans, before = (rows.take(~np.isin(rows.policy_key, unknown)) for rows in (now.spans, before))
    totals = [_summed(before, context.opening.period)]
    for period in _valued_periods(context, treaty):
        valued = now.on(period.last_day)
        lacking = valued.missing_rate.astype(bool)
        if lacking.any():
            batch.note_missing(batch.now, valued)
            valued.reserve_cents[lacking] = picked(
                before.reserve_cents, match(valued.take(lacking), before, *CESSION), 0
            )
        totals.append(_summed(valued, period))
        before = valued
    return Columns.stack(totals)


def _valued_periods(context: CloseContext, treaty: Treaty) -> list[Period]:
    """Quarters, unless a term is worked by month. A provisional profit statement also needs the close's own end."""
    profit = treaty.profit_commission
    profit = profit if profit and profit.reserves == "policy" else None
    monthly = any(terms.period == "month" for terms in (treaty.modco, treaty.funds_withheld, profit) if terms)
    *earlier, last = context.calendar.worked_by("month" if monthly else "quarter", context.period)
    if last.ends_by(context.period):
        return [*earlier, last]
    return [*earlier, context.period] if profit else earlier


def _summed(valued: Columns, period: Period) -> Columns:
    rows = valued.only("share_key", "takes_part", "reserve_cents")
    return rows.totals(("share_key", "takes_part"), ["reserve_cents"]).plus(month=period.last_month)


def by_month(reserves: Columns, share_key: int) -> Counter[int]:
    rows = reserves.take(reserves.share_key == share_key).totals(["month"], ["reserve_cents"])
    return Counter(dict(zip(rows.month.tolist(), rows.reserve_cents.tolist(), strict=True)))
