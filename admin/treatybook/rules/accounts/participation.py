"""Which cessions take part in profit commission, and how many they are."""

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import Array
from treatybook.core.dates import start_of_month
from treatybook.rules.accounts.measures import BatchCessions, in_force_on, issued, spans_of
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.closed import (
    StatementLines,
)
from treatybook.rules.pricing.lines import by_item
from treatybook.terms.base import cents
from treatybook.terms.treaty import Treaty


class OversizePolicies(ColumnSet):
    policy_key: Integers


class CessionCounts(ColumnSet):
    """Of the cessions that take part. Those in force are counted only where a profit period ends, or has got to."""

    share_key: Integers
    day: Days
    new: Integers  # issued in the month that starts on it
    cessions: Integers  # in force at its end
    ceded_cents: Cents  # and their amount


def oversize_rows(seen: Portfolio, treaty: Treaty) -> Array:
    """The policies on which the amount first ceded to the whole pool is above `largest_cession`.

    A waiver goes with its base.
    """
    largest = treaty.profit_commission.largest_cession if treaty.profit_commission else None
    if largest is None:
        return np.zeros(0, np.int64)
    first, waivers = seen.first_ceded(treaty), seen.insured.waivers
    rows = first.row[first.ceded_cents > cents(largest)]
    return np.append(rows, waivers[np.isin(seen.policies.base[waivers], rows)])


def oversize_policies(batch: BatchCessions, treaty: Treaty) -> OversizePolicies:
    return OversizePolicies(policy_key=batch.now.policies.policy_key[oversize_rows(batch.now, treaty)])


def oversize_lines(batch: BatchCessions, treaty: Treaty) -> StatementLines:
    """What this close posts on them."""
    theirs = np.isin(batch.lines.policy_key, oversize_policies(batch, treaty).policy_key)
    return by_item(batch.lines.take(theirs), batch.context.period.last_month)


def cession_counts(batch: BatchCessions, treaty: Treaty) -> CessionCounts:
    seen, context, terms = batch.now, batch.context, treaty.profit_commission
    assert terms
    spans = spans_of(seen, treaty)
    spans = spans.take(~np.isin(spans.row, oversize_rows(seen, treaty)))
    new = issued(seen, spans)
    parts = [CessionCounts.of(new, day=start_of_month(new.from_day), new=1, cessions=0, ceded_cents=0)]
    for period in treaty.periods(terms, context.calendar, context.last_day):
        day = min(period.last_day, context.last_day)
        parts.append(CessionCounts.of(in_force_on(seen, spans, day), day=day, new=0, cessions=1))
    return CessionCounts.stacked(
        part.totals(("share_key", "day"), ("new", "cessions", "ceded_cents")) for part in parts
    )
