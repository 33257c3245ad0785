"""The other policies on some policies' lives, for a formula that asks more about them than the allocation keeps."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treatybook.core.columns import Array, summed

if TYPE_CHECKING:
    from treatybook.rules.ceding.allocation import Allocation


class Eve(NamedTuple):
    """Some policies under one edition of a treaty, each with a face and its split, on the day that they are read."""

    column: int
    edition: int
    day: Array | int
    rows: Array
    face: Array
    amounts: Array


class Others(NamedTuple):
    """A row for each other policy on each of the lives of `size` policies."""

    size: int
    place: Array  # of the policy that asks, plus `size` for its second life
    rows: Array
    days: Array
    face: Array
    amounts: Array  # a column for each treaty

    def total(self, values: Array) -> Array:
        """For each policy that asks. A joint one has the greater of its two lives'."""
        greater: Array = summed(2 * self.size, self.place, values).reshape(2, -1).max(axis=0)
        return greater


def others_on(
    allocation: "Allocation", rows: Array, days: Array, are_new: Array | bool = False, since: int | None = None
) -> Others:
    """Those of the same benefit that are in force on each one's day, as they stand then or on the later day `since`.

    One that is new that day finds only those that come before it. One that is not finds only those that are not.
    """
    policies, size = allocation.insured.policies, len(rows)
    place, others = allocation.insured.lives.policies_on(np.append(policies.life[rows], policies.life_2[rows]))
    asking, on = rows[place % max(size, 1)], days[place % max(size, 1)]
    counts = (policies.issue_day[others] - allocation.continues[others] < on) & (others != asking)
    if (ties := np.broadcast_to(are_new, size)[place % max(size, 1)] & (policies.issue_day[others] == on)).any():
        counts |= ties & (allocation.seniority[others] < allocation.seniority[asking])
    counts &= allocation.same_benefit(asking, others)
    on = on if since is None else np.maximum(on, since)
    face = allocation.faces_found(others, on) * counts
    place, others, on, face = (one[face > 0] for one in (place, others, on, face))
    return Others(
        size, place, others, on, face, allocation.split(others, face, on, allocation.taken_back.by(others, on))
    )
