"""Facultative placement: accepted offers, and deaths that come before an obligatory cession was advised."""

from dataclasses import replace

import numpy as np

from treatybook.core.columns import Array, locate
from treatybook.core.money import in_proportion
from treatybook.rules.history.booked import (
    Placements,
)
from treatybook.rules.history.records import (
    FacultativeVersions,
    OfferVersions,
    Records,
)


def without_treaties(records: Records, codes: list[str]) -> Records:
    """As if nothing had been offered to them or placed with them."""
    if not codes:
        return records
    facultative, offers = records.facultative, records.offers
    return replace(
        records,
        facultative=facultative.take(~np.isin(facultative.treaty, codes)),
        offers=offers.take(~np.isin(offers.treaty, codes)),
    )


def placed(facultative: FacultativeVersions, offers: OfferVersions, policy_keys: Array) -> Placements:
    """An offer whose latest status is `accepted` is a facultative cession, unless a facultative row overrides it."""
    own = Placements.of(facultative, row=locate(facultative.policy_key, policy_keys))
    if not len(offers):
        return own
    latest = offers.sorted_by("status_day").last_of("policy_key", "treaty")
    accepted = latest.take(latest.status == "accepted")
    offered = Placements.of(accepted, row=locate(accepted.policy_key, policy_keys))
    return Placements.stacked([offered, own]).last_of("row", "treaty")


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
