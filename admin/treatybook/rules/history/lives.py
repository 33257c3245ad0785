"""Which policies must be looked at together because they share a life."""

import numpy as np

from treatybook.core.columns import BLANK, Array, repeated
from treatybook.rules.history.booked import (
    Policies,
)


def connected(size: int, one: Array, other: Array) -> Array:
    """For each of `size` nodes, the lowest node that the links `one[i]`-`other[i]` join it to."""
    label = np.arange(size)
    while (apart := label[one] != label[other]).any():
        first, second = label[one[apart]], label[other[apart]]
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        while ((deeper := label[label]) != label).any():
            label = deeper
    return label


class Lives:
    """The lives of a batch."""

    def __init__(self, policies: Policies) -> None:
        joint = np.flatnonzero(policies.life_2 != BLANK)
        lives = np.concatenate([policies.life, policies.life_2[joint]])
        self.count = int(lives.max(initial=-1)) + 1
        self._members = np.concatenate([np.arange(len(policies)), joint])[np.argsort(lives, kind="stable")]
        self._sizes = np.bincount(lives, minlength=self.count)
        self._starts = np.cumsum(self._sizes) - self._sizes
        # Lives that joint policies tie together form one group.
        self.group_of_policy = connected(self.count, policies.life[joint], policies.life_2[joint])[policies.life]

    def policies_on(self, lives: Array) -> tuple[Array, Array]:
        """Pairs of a position in `lives` and a policy row on that life."""
        position, nth = repeated(np.where(lives == BLANK, 0, self._sizes[lives]))
        return position, self._members[self._starts[lives[position]] + nth]
