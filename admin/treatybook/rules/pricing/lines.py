"""Amounts keyed by policy, share, day and item, and the difference between two sets of them."""

import numpy as np

from treatybook.core.codes import Item, Reason
from treatybook.core.columns import Array, Columns
from treatybook.core.dates import months_of

KEY = ("policy_key", "share_key", "effective_day", "item")
OPERANDS = ("policy_year", "age", "at_risk_cents", "rate_micros")
LINE = (*KEY, "amount_cents", "reason", *OPERANDS)
STATEMENT_KEY, STATEMENT_SUMS = ("share_key", "item", "effective_month", "first_year"), ("amount_cents", "lines")


def lines_of(source: Columns, item: Item, amounts: Array, rate_micros: Array | int = 0) -> Columns:
    """The lines that are not zero. They name their policy by `row` until `owed` gives them its key."""
    lines = source.only("row", "share_key", "reason", "policy_year", "age", "at_risk_cents")
    lines = lines.plus(effective_day=source.day, item=int(item), amount_cents=amounts, rate_micros=rate_micros)
    return lines.take(amounts != 0)


def true_up(owed: Columns, settled: Columns, period_start: int) -> Columns:
    """For each key, what is owed less what was settled, in key order and leaving out zeros."""
    both = Columns.stack(
        [
            owed.only(*LINE).plus(owed_cents=owed.amount_cents),
            settled.only(*LINE).plus(amount_cents=-settled.amount_cents, owed_cents=0),
        ]
    ).totals(KEY, ("amount_cents", "owed_cents"))
    both = both.take(both.amount_cents != 0)
    reason = np.select(
        [both.owed_cents == 0, both.owed_cents != both.amount_cents, both.effective_day < period_start],
        [int(Reason.reversal), int(Reason.correction), int(Reason.late)],
        both.reason,
    )
    return both.only(*LINE).plus(reason=reason)


def by_item(lines: Columns) -> Columns:
    keyed = lines.only("share_key", "item", "amount_cents").plus(
        effective_month=months_of(lines.effective_day), first_year=(lines.policy_year <= 1) * 1, lines=1
    )
    return keyed.totals(STATEMENT_KEY, STATEMENT_SUMS)
