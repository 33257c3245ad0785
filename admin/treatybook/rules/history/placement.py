"""Facultative placement: accepted offers, and deaths that come before an obligatory cession was advised."""

import numpy as np

from treatybook.core.columns import Array, Columns
from treatybook.core.money import in_proportion

_CESSION = ("row", "treaty", "amount_cents", "table_rating", "flat_extra_micros", "source_key", "source_row")


def placed(facultative: Columns, offers: Columns) -> Columns:
    """An offer whose latest status is `accepted` is a facultative cession, unless a facultative row overrides it."""
    if not len(offers):
        return facultative.only(*_CESSION)
    latest = offers.sorted_by("status_day").last_of("row", "treaty")
    accepted = latest.take(latest.status == "accepted")
    return Columns.stack([accepted.only(*_CESSION), facultative.only(*_CESSION)]).last_of("row", "treaty")


def share_unadvised(excess: Array, weights: Array, capacity: Array) -> Array:
    """Divide each policy's excess among treaties by weight, none above its capacity. What one can't take, the rest do.

    `weights` and `capacity` have a column for each treaty; a treaty that does not take part has weight 0.
    """
    taken = np.zeros_like(weights)
    for _ in range(weights.shape[1]):
        open_weights = np.where(taken < capacity, weights, 0)
        running = np.cumsum(open_weights, axis=1)
        left, total = excess - taken.sum(axis=1), np.maximum(running[:, -1], 1)
        # Rounding the running total makes the parts add up to the whole.
        bounds = np.column_stack([in_proportion(left, column, total) for column in running.T])
        taken = np.minimum(taken + np.diff(bounds, axis=1, prepend=0), capacity)
    return taken
