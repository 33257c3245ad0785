"""A conversion of part of a policy: the new one gets exactly what the original's split gives up.

From then on it is a policy like any other, with the retention and capacities that the rest of the original leaves it.
"""

from typing import TYPE_CHECKING

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import Array, matching, summed
from treatybook.core.periods import NEVER
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import Lookup
from treatybook.rules.ceding.figures import UNLIMITED
from treatybook.rules.ceding.within import Within
from treatybook.terms.clauses.cover import LIMITS, Cover

if TYPE_CHECKING:
    from treatybook.rules.ceding.allocation import Allocation

_OF_CONVERSIONS = {"is_conversion", "conversion_date", "ceded_before_conversion"}


class _Passed(ColumnSet):
    """What a facultative cession has passed to a conversion of its policy."""

    row: Integers
    column: Integers
    day: Days
    amount_cents: Cents


def _has_own_rule(cover: Cover) -> bool:
    """Whether a formula of its amounts or limits asks about conversions."""
    formulas = [Formula(text) for key in ("cede", *LIMITS) if isinstance(text := getattr(cover, key), str)]
    calls = {node.function.lower() for one in formulas for node in one.tree.walk() if isinstance(node, Lookup)}
    return not _OF_CONVERSIONS.isdisjoint(calls.union(*(one.names for one in formulas)))


class Division(Within):
    def __init__(self, allocation: "Allocation") -> None:
        super().__init__(allocation)
        self._passed = _Passed.none()
        # What the original gave up, less what the new policy's own split gives, such as an odd cent.
        self.differences: Array | None = None
        # What each part had of its original, under the treaties that had begun.
        self.moved = np.zeros(allocation.fits.shape, np.int64)

    def still_placed(self, rows: Array, column: int, days: Array | int) -> Array | int:
        """The most that each facultative cession can grow back to, if its policy's face rises again."""
        passed = self._passed.take(self._passed.column == column)
        if not len(passed):
            return UNLIMITED
        places, entries = matching(rows, passed.row)
        on = np.broadcast_to(days, len(rows))[places]
        gone = summed(len(rows), places, passed.amount_cents[entries] * ((passed.day[entries] < on) & (on < NEVER - 1)))
        return np.where(gone > 0, self._allocation.facultative[rows, column] - gone, UNLIMITED)

    def take_up(self, rows: Array, days: Array) -> None:
        allocation, policies = self._allocation, self._allocation.insured.policies
        parents, rest = policies.parent[rows], allocation.successions.rest_cents[rows]
        whole = rest + allocation.successions.moved_cents[rows]
        stays = self._takes(parents, rest, days)
        moves = np.maximum(self._takes(parents, whole, days) - stays, 0)
        follows = (allocation.fits[rows] == allocation.fits[parents]).all(axis=1)
        follows &= ~(allocation.each(_has_own_rule, rows) & allocation.may_cede[rows]).any(axis=1)

        self.moved[rows] = moves * (days[:, None] >= allocation.tenure.starts)
        self._pass_placements(rows, days, moves)
        self._settle(rows, days, stays, moves, follows)
        self._leave_what_others_bear(rows)
        allocation.split_first(rows)
        if (exact := follows & (whole - rest == policies.face_cents[rows])).any():
            self._even_out(rows[exact], days[exact], moves[exact])
        left = allocation.split(parents, whole, days) - allocation.split(parents, rest, days)
        begun = allocation.tenure.held(moves * (days[:, None] >= allocation.tenure.starts), parents, days)
        self._take_back(rows, days, np.clip(begun - left, 0, begun))

    def _takes(self, parents: Array, face: Array, days: Array) -> Array:
        """A treaty that has yet to take over counts for what it will take."""
        allocation = self._allocation
        takes, has_begun = allocation.takes(parents, face, days), days[:, None] >= allocation.tenure.starts
        return takes if has_begun.all() else np.where(has_begun, takes, allocation.takes(parents, face, NEVER - 1))

    def _pass_placements(self, rows: Array, days: Array, moves: Array) -> None:
        allocation, parents = self._allocation, self._allocation.insured.policies.parent[rows]
        allocation.facultative[rows] = moves * (allocation.facultative[rows] > 0)
        stays_in_force = allocation.successions.divides[rows] & (allocation.ends.end_day[parents] > days)
        places, columns = np.nonzero(allocation.facultative[rows] * stays_in_force[:, None])
        passed = _Passed(row=parents[places], column=columns, day=days[places], amount_cents=moves[places, columns])
        self._passed = _Passed.stacked([self._passed, passed]).sorted_by("row")

    def _settle(self, rows: Array, days: Array, stays: Array, moves: Array, follows: Array) -> None:
        """It comes next after the rest of the original, on the figures that the original has that day."""
        allocation, policies = self._allocation, self._allocation.insured.policies
        parents, rest = policies.parent[rows], allocation.successions.rest_cents[rows]
        had = allocation.allowed(parents, days)
        kept = rest - allocation.tenure.held(allocation.takes(parents, rest, days), parents, days).sum(axis=1)
        allocation.kept_on_life[rows] = policies.retention_cents[parents] - had.available_retention + kept
        allocation.ceded_on_life[rows] = allocation.ceded_on_life[parents] + stays
        for insured in (allocation.insured_on_life, allocation.insured_elsewhere):
            insured[rows] = insured[parents] + rest
        has_begun = days[:, None] - 1 >= allocation.tenure.starts
        allocation.ceded_before_conversion[rows] = allocation.tenure.held(moves * has_begun, parents, days - 1)
        allocation.set_limits(rows)
        rows, parents, left = rows[follows], parents[follows], np.maximum(had.capacity - stays, moves)[follows]
        allocation.automatic[rows] = allocation.automatic[parents] & allocation.offered[rows]
        allocation.capacity[rows] = np.where(allocation.is_limited(rows), left, allocation.capacity[rows])

    def _leave_what_others_bear(self, rows: Array) -> None:
        """Of a death before any cession was advised, the original's other conversions have had their share already."""
        allocation, parent = self._allocation, self._allocation.insured.policies.parent
        if len(others := np.flatnonzero(allocation.successions.is_part & allocation.unadvised.any(axis=1))):
            borne = summed(len(parent), parent[others], allocation.unadvised[others])[parent[rows]]
            allocation.capacity[rows] = np.maximum(allocation.capacity[rows] - borne, 0)

    def _even_out(self, rows: Array, days: Array, moves: Array) -> None:
        allocation = self._allocation
        own = allocation.takes(rows, allocation.insured.policies.face_cents[rows], days)
        differences = (moves - own) * (allocation.automatic[rows] & (days[:, None] >= allocation.tenure.starts))
        for column in allocation.tenure.until:
            differences[:, column] *= allocation.tenure.ever_holds(column, rows)
        if differences.any():
            self.differences = np.zeros_like(allocation.facultative) if self.differences is None else self.differences
            self.differences[rows] = differences

    def _take_back(self, rows: Array, days: Array, gone: Array) -> None:
        """`gone` is what had been taken back of its part. An agreed part goes on being worked, unless that is more."""
        allocation, policies = self._allocation, self._allocation.insured.policies
        if allocation.parts.by_day:
            allocation.parts.hand_down(rows, policies.parent[rows])
            face = policies.face_cents[rows]
            agreed = allocation.tenure.held(allocation.takes(rows, face, days), rows, days)
            agreed -= allocation.split(rows, face, days)
            is_more = np.asarray((agreed > gone).any(axis=1))
            allocation.parts.release(rows[is_more])
            gone = gone - agreed * ~is_more[:, None]
        for column in np.flatnonzero(gone.any(axis=0)).tolist():
            allocation.taken_back.add(rows, days, column, gone[:, column], Cause.conversion)
