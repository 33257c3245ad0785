"""What a policy may keep and cede once a change of its face has been tested, in place of what was settled at issue."""

from typing import NamedTuple

import numpy as np

from treatybook.core.columns import BLANK, Array, picked, repeated
from treatybook.rules.history.timeline import Timeline


class OnLife(NamedTuple):
    """What other policies have on some policies' lives. `ceded` has a column for each treaty."""

    insured: Array
    kept: Array
    ceded: Array

    def take(self, places: Array | slice) -> "OnLife":
        return OnLife(*(one[places] for one in self))


class Allowed(NamedTuple):
    """Row for row with some policies. `capacity` has a column for each treaty, and takes in its jumbo test."""

    is_tested: Array  # the rest have their figures as at issue
    available_retention: Array
    capacity: Array
    life: OnLife | None = None  # what formulas read, if not the life as at issue

    def take(self, places: Array) -> "Allowed":
        return Allowed(self.is_tested[places], self.available_retention[places], self.capacity[places])


class Tests:
    """An entry for each policy and day that may need a test. The matrices have a column for each treaty."""

    def __init__(self, when: Timeline, treaties: int) -> None:
        """The values of `when` are the faces on the day before."""
        self.when, size = when, len(when.rows)
        self.is_due, self._holds = np.ones(size, bool), np.full(size, BLANK)
        self.available_retention, self.retention, insured, kept = np.zeros((4, size), np.int64)
        self.capacity, self.limit, self.jumbo_limit, ceded = np.zeros((4, size, treaties), np.int64)
        self.life = OnLife(insured, kept, ceded)
        self.any_made, self.is_inherited = False, np.zeros(size, bool)

    def holding(self, rows: Array, days: Array | int) -> Array:
        """The entry of the latest test made on each policy by its day, or BLANK."""
        return picked(self._holds, self.when.find(rows, days), BLANK)

    def keep(self, entries: Array, allowed: Allowed) -> None:
        """Each holds until another is made."""
        self.available_retention[entries], self.capacity[entries] = allowed.available_retention, allowed.capacity
        which, nth = repeated(np.searchsorted(self.when.rows, self.when.rows[entries], side="right") - entries)
        self._holds[entries[which] + nth] = entries[which]
        self.any_made, self.is_inherited[entries] = self.any_made or bool(len(entries)), False

    def hand_down(self, entries: Array, parents: Array, allowed: Allowed) -> None:
        """`parents` are the entries of the tests that these take over."""
        for noted in (self.retention, self.limit, self.jumbo_limit, *self.life):
            noted[entries] = noted[parents]
        self.keep(entries, allowed)
        self.is_inherited[entries] = True
