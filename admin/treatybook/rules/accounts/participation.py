"""Which cessions take part in profit commission, and how many they are."""

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import Array, Columns
from treatybook.core.dates import months_of
from treatybook.rules.accounts.measures import BatchCessions, in_force_on, spans_of
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.pricing.lines import by_item
from treatybook.terms.base import cents
from treatybook.terms.treaty import Treaty


def oversize_rows(seen: Portfolio, treaty: Treaty) -> Array:
    """The policies on which the amount first ceded to the whole pool is above `largest_cession`."""
    largest = treaty.profit_commission.largest_cession if treaty.profit_commission else None
    if largest is None:
        return np.zeros(0, np.int64)
    first = spans_of(seen, treaty).totals(("row", "stage"), ["ceded_cents"]).totals(["row"], ())
    rows: Array = first.row[first.ceded_cents > cents(largest)]
    return rows


def oversize_policies(batch: BatchCessions, treaty: Treaty) -> Columns:
    return Columns(policy_key=batch.now.policies.policy_key[oversize_rows(batch.now, treaty)])


def oversize_lines(batch: BatchCessions, treaty: Treaty) -> Columns:
    """What this close posts on them."""
    theirs = np.isin(batch.lines.policy_key, oversize_policies(batch, treaty).policy_key)
    return by_item(batch.lines.take(theirs)).plus(month=batch.context.period.last_month)


def cession_counts(batch: BatchCessions, treaty: Treaty) -> Columns:
    """Of those that take part, by `share_key` and `month`: the `new`, and `cessions` and `ceded_cents` in force.

    Those in force are counted only where a profit period ends, or has got to.
    """
    seen, context, terms = batch.now, batch.context, treaty.profit_commission
    assert terms
    spans = spans_of(seen, treaty)
    spans = spans.take(~np.isin(spans.row, oversize_rows(seen, treaty)))
    new = spans.take(
        (seen.stages.cause[spans.stage] == Cause.issue) & (spans.from_day < seen.policies.end_day[spans.row])
    )
    parts = [Columns(share_key=new.share_key, month=months_of(new.from_day), new=1, cessions=0, ceded_cents=0)]
    for period in context.calendar.worked_by(terms.period, context.period):
        latest = min(period, context.period)
        parts.append(in_force_on(seen, spans, latest.last_day).plus(month=latest.last_month, new=0, cessions=1))
    keys, sums = ("share_key", "month"), ("new", "cessions", "ceded_cents")
    return Columns.stack(part.only(*keys, *sums).totals(keys, sums) for part in parts)
