"""Changes to a policy after issue, other than of its face: paid-up, rating, class and number."""

import numpy as np

from treatybook.core.columns import Array, Columns, lowest
from treatybook.core.periods import NEVER
from treatybook.rules.history.timeline import Timeline

TYPES = ("paid_up", "rating_change", "class_change")


def renumbered(policies: Columns, transactions: Columns) -> Columns:
    """`policy_id` becomes the latest number. `first_id`, which orders a life's policies, stays as loaded."""
    changes = transactions.take(transactions.type == "renumber")
    numbers = Timeline(changes.row, changes.effective_day, changes.value)
    latest = numbers.on(np.arange(len(policies)), NEVER, policies.policy_id)
    return policies.plus(policy_id=latest, first_id=policies.policy_id)


def state_on(policies: Columns, transactions: Columns, ended: Columns, rows: Array, days: Array) -> dict[str, Array]:
    """Each policy row's `table_rating`, `risk_class` and `paid_up` on its day. `ended` are paid up unasked."""
    ratings, classes, paid_up = (transactions.take(transactions.type == kind) for kind in (*TYPES[1:], TYPES[0]))
    paid_up = Columns.stack([paid_up.only("row", "effective_day"), ended])
    rating = Timeline(ratings.row, ratings.effective_day, ratings.value.astype(np.int64))
    risk_class = Timeline(classes.row, classes.effective_day, classes.value)
    return {
        "table_rating": rating.on(rows, days, policies.table_rating[rows]),
        "risk_class": risk_class.on(rows, days, policies.risk_class[rows]),
        "paid_up": lowest(len(policies), paid_up.row, paid_up.effective_day, NEVER)[rows] <= days,
    }
