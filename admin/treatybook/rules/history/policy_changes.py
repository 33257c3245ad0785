"""Changes to a policy after issue, other than of its face: paid-up, rating, class, flat extra and number."""

import numpy as np

from treatybook.core.column_sets import ColumnSet, Flags, Integers, Texts
from treatybook.core.columns import Array, lowest
from treatybook.core.periods import NEVER
from treatybook.rules.history.booked import (
    Policies,
    PolicyDays,
    Transactions,
)
from treatybook.rules.history.timeline import Timeline

TYPES = ("paid_up", "rating_change", "class_change", "flat_extra_change")

_MICROS_A_CENT = 10_000


class PolicyState(ColumnSet):
    table_rating: Integers
    risk_class: Texts
    flat_extra_micros: Integers
    paid_up: Flags


def latest_numbers(as_loaded: Array, transactions: Transactions) -> Array:
    changes = transactions.take(transactions.type == "renumber")
    return Timeline(changes.row, changes.effective_day, changes.value).on(np.arange(len(as_loaded)), NEVER, as_loaded)


def days_in(values: Array) -> Array:
    """Of transactions whose `value` is a date."""
    return values.astype("datetime64[D]").astype(np.int64)


def extended_to(size: int, transactions: Transactions) -> Array:
    """The day on which each policy's extended term expires; NEVER if it has none."""
    paid_up = transactions.take(transactions.type == "paid_up")
    extended = paid_up.take(paid_up.value != "")
    return lowest(size, extended.row, days_in(extended.value), NEVER)


def state_on(
    policies: Policies, transactions: Transactions, ended: PolicyDays, rows: Array, days: Array
) -> PolicyState:
    """Of each policy row on its day. `ended` are paid up unasked."""
    made_paid_up, ratings, classes, extras = (transactions.take(transactions.type == kind) for kind in TYPES)
    paid_up = PolicyDays.stacked([made_paid_up, ended])
    rating = Timeline(ratings.row, ratings.effective_day, ratings.value.astype(np.int64))
    risk_class = Timeline(classes.row, classes.effective_day, classes.value)
    extra = Timeline(extras.row, extras.effective_day, extras.amount_cents * _MICROS_A_CENT)
    return PolicyState(
        flat_extra_micros=extra.on(rows, days, policies.flat_extra_micros[rows]),
        table_rating=rating.on(rows, days, policies.table_rating[rows]),
        risk_class=risk_class.on(rows, days, policies.risk_class[rows]),
        paid_up=lowest(len(policies), paid_up.row, paid_up.effective_day, NEVER)[rows] <= days,
    )
