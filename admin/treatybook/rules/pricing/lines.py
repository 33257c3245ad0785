"""Amounts keyed by policy, share, day and item, and the difference between two sets of them."""

import numpy as np

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, Days, Integers, Months, Stored
from treatybook.core.dates import months_of
from treatybook.rules.closed import (
    StatementLines,
)

KEY = ("policy_key", "share_key", "effective_day", "item")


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


class OutsideLines(Lines):
    """What a share that is administered outside would have posted. Only worksheets count it."""

    stored_in = "outside_line"


class OwedLines(Lines):
    row: Integers  # the policy's place in its portfolio


class PostedLines(Lines):
    month: Months  # the last of the period whose close posted it


class _Netted(Lines):
    owed_cents: Cents


def true_up(owed: Lines, settled: Lines, period_start: int) -> Lines:
    """For each key, what is owed less what was settled, in key order and leaving out zeros."""
    both = _Netted.stacked(
        [
            _Netted.of(owed, owed_cents=owed.amount_cents),
            _Netted.of(settled, amount_cents=-settled.amount_cents, owed_cents=0),
        ]
    ).totals(KEY, ("amount_cents", "owed_cents"))
    both = both.take(both.amount_cents != 0)
    reason = np.where(both.effective_day < period_start, int(Reason.late), both.reason)
    reason[both.owed_cents != both.amount_cents] = Reason.correction
    reason[both.owed_cents == 0] = Reason.reversal
    return Lines.of(both, reason=reason)


def by_item(lines: Lines, month: int) -> StatementLines:
    """As the close that ends in a month states them."""
    effective_month, first_year = months_of(lines.effective_day), (lines.policy_year <= 1) * 1
    return added_up(
        StatementLines.of(lines, month=month, effective_month=effective_month, first_year=first_year, lines=1)
    )


def added_up(parts: StatementLines) -> StatementLines:
    """For one close."""
    return parts.totals(("share_key", "item", "effective_month", "first_year"), ("amount_cents", "lines"))
