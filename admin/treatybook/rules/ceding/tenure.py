"""When each treaty has its part of a policy: from its takeover, to its termination or its `until`."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array
from treatybook.core.periods import DAWN, NEVER
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import OwnWorking
from treatybook.rules.ceding.covers import Covers
from treatybook.rules.history.disability import premiums_end
from treatybook.rules.history.policies import Insured
from treatybook.rules.history.policy_names import PolicyNames
from treatybook.terms.treaty import Treaty


class Tenure:
    """Treaties go by their column, in order of priority. `until` has only those with a formula for it."""

    def __init__(self, insured: Insured, treaties: Sequence[Treaty], covers: Sequence[Covers], may_cede: Array) -> None:
        self._insured, self._covers = insured, covers
        self.starts = [treaty.takeover_day for treaty in treaties]
        self.stops = [treaty.end_day for treaty in treaties]
        self.until = {
            column: self._until(column, np.flatnonzero(may_cede[:, column]))
            for column, one in enumerate(covers)
            if one.any(lambda cover: cover.until)
        }

    def _until(self, column: int, ceding: Array) -> Array:
        """The day on which each policy leaves a treaty."""
        covers = self._covers[column]
        until = np.full(len(self._insured.policies), NEVER)
        for rows in (ceding[under] for cover, under in covers.among(ceding) if cover.until):
            day, missing = self.until_formula(rows, column).result
            held = exact.extreme(exact.extreme(exact.floored(day), Fraction(DAWN), True), Fraction(NEVER), False)
            until[rows] = np.where(covers.reasons.note(rows, missing), exact.integers(held, len(rows)), DAWN)
        return until

    def until_formula(self, rows: Array, column: int) -> OwnWorking:
        text = str(self._covers[column].of(rows[0]).until)
        names = PolicyNames(self._insured, rows, {"premiums_end": premiums_end(self._insured, rows)})
        return names.work("[cover] until", "Ends on", Unit.date, text)

    def held(self, amounts: Array, rows: Array, days: Array | int) -> Array:
        """The amounts, changed to 0 where their treaties have ended."""
        for column, stop in enumerate(self.stops):
            if stop < NEVER:
                amounts[:, column] *= days < stop
        for column, until in self.until.items():
            amounts[:, column] *= days < until[rows]
        return amounts

    def stops_of(self, rows: Array) -> Array:
        """The day on which each policy leaves each treaty, by its termination or by its `until`."""
        stops = np.tile(np.array(self.stops, np.int64), (len(rows), 1))
        for column, until in self.until.items():
            stops[:, column] = np.minimum(stops[:, column], until[rows])
        return stops

    def ever_holds(self, column: int, rows: Array) -> Array | bool:
        """A treaty whose `until` comes by a policy's issue, or by its own takeover, leaves the policy to the others."""
        if column not in self.until:
            return True
        began = np.maximum(self._insured.underwritten.issue_day[rows], self.starts[column])
        holds: Array = began < self.until[column][rows]
        return holds

    def left(self, column: int, rows: Array, face: Array, amounts: Array, days: Array | int) -> Array:
        """What a treaty finds in its turn: the least that the other treaties' `amounts` have left since it started.

        So the part of a treaty that has ended is not there for those that ran beside it. It is there for one that takes
        over once it has ended, and what that takes fills its place.
        """
        left: Array = face - amounts.sum(axis=1)
        if min(self.stops) == NEVER and not self.until:
            return left
        starts, stops = np.array(self.starts), self.stops_of(rows)
        left = face - (amounts * (np.reshape(days, (-1, 1)) < stops)).sum(axis=1) * (days < stops[:, column])
        for stop in stops.T[(stops < NEVER).any(axis=0)]:
            on_its_eve = (amounts * ((starts < stop[:, None]) & (stop[:, None] <= stops))).sum(axis=1)
            ran_beside = (starts[column] < stop) & (stop <= stops[:, column]) & (days >= stop)
            left = np.minimum(left, face - on_its_eve * ran_beside)
        return left
