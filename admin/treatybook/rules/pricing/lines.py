"""Amounts keyed by policy, share, day and item, and the difference between two sets of them."""

import numpy as np

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, Days, Integers, Months, Stored
from treatybook.core.columns import Columns
from treatybook.core.dates import months_of

KEY = ("policy_key", "share_key", "effective_day", "item")
OPERANDS = ("policy_year", "age", "at_risk_cents", "rate_micros")
LINE = (*KEY, "amount_cents", "reason", *OPERANDS)
STATEMENT_KEY, STATEMENT_SUMS = ("share_key", "item", "effective_month", "first_year"), ("amount_cents", "lines")


class Lines(Stored):
    """Amounts on cessions: positive if the company owes them, and negative if the reinsurer does."""

    stored_in = "ledger_line"
    policy_key: Integers
    share_key: Integers
    effective_day: Days
    item: Integers  # an Item's number
    amount_cents: Cents
    reason: Integers  # a Reason
    policy_year: Integers
    age: Integers  # at issue, on the treaty's basis
    at_risk_cents: Cents
    rate_micros: Integers  # for reading only: the amount came from the exact rate


class OwedLines(Lines):
    row: Integers  # the policy's place in its portfolio


class PostedLines(Lines):
    month: Months  # the last of the period whose close posted it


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
