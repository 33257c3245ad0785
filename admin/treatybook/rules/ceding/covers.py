"""A treaty's [cover] as it applies to each policy, since an amendment changes it for later issues."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from treatybook.core.columns import Array
from treatybook.rules.history.conditions import Reasons, fits
from treatybook.rules.history.policies import Insured
from treatybook.terms.clauses.cover import Cover
from treatybook.terms.treaty import Treaty


class Covers:
    def __init__(self, treaty: Treaty, insured: Insured) -> None:
        starts, self.editions = zip(*treaty.covers(), strict=True)
        issue_day = insured.underwritten.issue_day
        self._size = len(issue_day)
        self._which = np.searchsorted(starts, issue_day, side="right") - 1 if len(starts) > 1 else None
        self.is_open = issue_day < treaty.end_day
        self.reasons = Reasons(self._size)
        self.fits = np.zeros(self._size, bool)
        for place, cover in enumerate(self.editions):
            under = self.is_open if self._which is None else self.is_open & (self._which == place)
            self.fits |= fits(cover, "[cover]", insured, self.reasons, under)

    def of(self, row: int) -> Cover:
        cover: Cover = self.editions[0 if self._which is None else self._which[row]]
        return cover

    def among(self, rows: Array) -> Iterator[tuple[Cover, Array | slice]]:
        """Each cover that some of the rows are under, with their places among them."""
        if self._which is None:
            yield from [(self.editions[0], slice(None))] * bool(len(rows))
            return
        which = self._which[rows]
        yield from ((self.editions[place], np.flatnonzero(which == place)) for place in np.unique(which).tolist())

    def each(self, value: Callable[[Cover], Any]) -> Array:
        """For every policy."""
        values = np.array([value(cover) for cover in self.editions])
        return np.broadcast_to(values, self._size) if self._which is None else values[self._which]

    def any(self, test: Callable[[Cover], Any]) -> bool:
        return any(map(test, self.editions))
