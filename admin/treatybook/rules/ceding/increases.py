"""An increase of face is tested on its own day, against all the policies then in force on the life.

The test settles the policy's available retention and capacities afresh, and the new face is then split as usual. What
each party already had stays with it, so only the increase is shared out on the new figures.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, picked
from treatybook.core.corrections import Correction
from treatybook.core.periods import NEVER
from treatybook.formulas.figures import money
from treatybook.rules.ceding.allocation import Allocation, faces_in_force
from treatybook.rules.ceding.allowed import Allowed, Tests
from treatybook.rules.ceding.figures import UNLIMITED
from treatybook.rules.ceding.parts import Failed
from treatybook.rules.ceding.rounds import Events
from treatybook.rules.history.booked import PolicyDays
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.version import corrected


@corrected(Correction.increase_on_its_day)
def increases(allocation: Allocation) -> Iterator[Events]:
    """A lower face or a conversion can raise a treaty's amount too, so those are held to the limits as well."""
    insured, ends, changes = allocation.insured, allocation.ends, allocation.insured.face_changes
    policies, group, heirs = insured.policies, insured.lives.group_of_policy, np.flatnonzero(allocation.continues)
    moments = PolicyDays(row=changes.rows, effective_day=changes.days)
    moments = moments.take(moments.effective_day > policies.issue_day[moments.row]).last_of("row", "effective_day")
    moments = PolicyDays.stacked([moments, PolicyDays(row=heirs, effective_day=policies.issue_day[heirs])])
    rows, days = moments.row, moments.effective_day
    before, is_heir = insured.face_on(_as_before(allocation, rows, days), days - 1), days == policies.issue_day[rows]
    before = np.where(is_heir & allocation.successions.is_part[rows], allocation.successions.moved_cents[rows], before)
    has_limits = any(covers.any(lambda cover: cover.has_limit) for covers in allocation.covers)
    matters = (insured.face_on(rows, days) > before) | is_heir | ((np.bincount(group)[group[rows]] > 1) & has_limits)
    due = matters & (days < ends.end_day[rows] + (ends.end_cause[rows] == Cause.death))
    allocation.tests = Tests(Timeline(rows[due], days[due], before[due]), len(allocation.treaties))
    # Every conversion has its figures before any policy of its life is tested against it.
    yield Events(rows[due & is_heir], days[due & is_heir], partial(_inherit, allocation))
    yield Events(rows[due], days[due], partial(_test, allocation))


def _as_before(allocation: Allocation, rows: Array, days: Array) -> Array:
    """The row that had each one's cover on the day before. A part of a policy has its own figures from the start."""
    policies = allocation.insured.policies
    return np.where(
        (days == policies.issue_day[rows]) & ~allocation.successions.is_part[rows], policies.parent[rows], rows
    )


def _test(allocation: Allocation, rows: Array, days: Array) -> None:
    tests, earlier = allocation.tests, _as_before(allocation, rows, days)
    entries = tests.when.find(rows, days)
    face, before = allocation.insured.face_on(rows, days), tests.when.values[entries]
    had = allocation.takes(earlier, before, days)
    is_part = allocation.successions.is_part[rows] & (days == allocation.insured.policies.issue_day[rows])
    had[is_part] = allocation.division.moved[rows[is_part]]
    takes, has_begun = allocation.takes(rows, face, days), days[:, None] >= allocation.tenure.starts
    if not has_begun.all():
        # Policies issued since may have counted on what this one's parent would leave free at a takeover.
        takes = np.where(has_begun, takes, allocation.takes(rows, face, NEVER - 1))
    some = np.flatnonzero((face > before) | (takes > had).any(axis=1))
    if len(some):
        change = _Change(allocation, entries[some], earlier[some], had[some])
        needed = some[change.needs_test(takes[some])]
        if len(needed) == len(some):
            change.settle()
        elif len(needed):
            _Change(allocation, entries[needed], earlier[needed], had[needed]).settle()
    tests.is_due[entries] = False


def _inherit(allocation: Allocation, rows: Array, days: Array) -> None:
    """A conversion's figures move from those at issue as far as its parent's had."""
    tests, earlier = allocation.tests, _as_before(allocation, rows, days)
    entries = tests.when.find(rows, days)
    theirs = np.where(earlier == rows, BLANK, tests.holding(earlier, days - 1))
    entries, rows, parents, theirs = (one[theirs != BLANK] for one in (entries, rows, earlier, theirs))
    available = allocation.available_retention
    moved = (tests.capacity[theirs] - allocation.capacity[parents]) * allocation.is_limited(rows)
    inherited = Allowed(
        np.ones(len(rows), bool),
        np.maximum(available[rows] + tests.available_retention[theirs] - available[parents], 0),
        np.maximum(allocation.capacity[rows] + moved * allocation.is_limited(parents), 0),
    )
    tests.hand_down(entries, theirs, inherited)


class _Change:
    """Of some policies' faces. `had` is the split of each one's face before, and before anything was taken back."""

    def __init__(self, allocation: Allocation, entries: Array, earlier: Array, had: Array) -> None:
        when = allocation.tests.when
        self._allocation, self._entries, self._earlier, self._had = allocation, entries, earlier, had
        self._rows, self._days, self._before = when.rows[entries], when.days[entries], when.values[entries]
        self._face = allocation.insured.face_on(self._rows, self._days)
        self._increase = np.maximum(self._face - self._before, 0)
        self._life = allocation.standing_on_lives(self._rows, self._days, self._others_faces)
        self._limit, self._jumbo_limit = self._limits()
        self._room = np.maximum(self._limit - self._life.ceded, 0)

    def _others_faces(self, asking: Array, others: Array, days: Array) -> Array:
        """Increases of one day are tested in turn, oldest policy first."""
        tests, face = self._allocation.tests, faces_in_force(self._allocation, others, days)
        entry = tests.when.find(others, days)
        waits = picked(tests.is_due, entry, False) & (tests.when.days[entry] == days)
        return np.where(others == asking, 0, np.where(waits, np.minimum(face, tests.when.values[entry]), face))

    def _most_within_limits(self) -> Array:
        """What each treaty may have before anything is taken back. What it had is never too much."""
        most: Array = np.maximum(self._room + self._allocation.taken_back.so_far[self._rows], self._had)
        return most

    def needs_test(self, takes: Array) -> Array:
        """`takes` is the split of the new face on the old figures."""
        needs: Array = (self._increase > 0) | (takes > self._most_within_limits()).any(axis=1)
        return needs

    def settle(self) -> None:
        allocation, rows, every = self._allocation, self._rows, np.arange(len(self._rows))
        was, before = allocation.allowed(rows, self._days), self._parties(self._had, self._before, every)
        retention, within_jumbo = self._retention(was.available_retention, before[:, -1]), self._within_jumbo()
        capacity = np.minimum.reduce([was.capacity, self._most_within_limits(), within_jumbo, self._held_by_jumbo(was)])

        allowed = Allowed(np.ones(len(rows), bool), was.available_retention, capacity)
        floor = np.minimum(before, self._shared(allowed, every))
        self._move(allowed, floor, allowed.available_retention, retention)
        may_rise = allocation.is_limited(rows) & (capacity < UNLIMITED // 2)
        for column, free in enumerate((np.minimum(self._room, within_jumbo) * may_rise).T):
            now = capacity[:, column]
            self._move(allowed, floor, now, np.clip(free, now, now + self._increase))
        self._hold_to_formulas(allowed)
        self._keep(allowed)

    def _keep(self, allowed: Allowed) -> None:
        tests, entries = self._allocation.tests, self._entries
        tests.keep(entries, allowed)
        tests.limit[entries], tests.jumbo_limit[entries] = self._limit, self._jumbo_limit
        tests.retention[entries] = self._allocation.taken_back.retention_now[self._rows]
        for noted, found in zip(tests.life, self._life, strict=True):
            noted[entries] = found

    def _limits(self) -> tuple[Array, Array]:
        """Each treaty's limit and jumbo limit. One that is a formula reads the life as it stands that day."""
        allocation, rows = self._allocation, self._rows
        found = {key: allocation.limits[key][rows] for key in ("binding_limit", "jumbo_limit")}
        limit = np.full(self._had.shape, UNLIMITED)
        for column, covers in enumerate(allocation.covers):
            some = np.flatnonzero(allocation.is_limited(rows)[:, column])
            for _, under in covers.among(rows[some]):
                at = some[under]
                for key, working in allocation.limit_formulas(
                    rows[at], column, self._life.take(at), found, self._days[at]
                ):
                    found[key][at, column] = working.cents(working.own.name)
                    if (why := working.result.missing) is not None:
                        failed = Failed(row=rows[at], column=column, day=self._days[at], why=why)
                        allocation.failed.append(failed.take(why.astype(bool)))
                binding = money(found["binding_limit"][at, column])
                limit[at, column] = allocation.at_issue(rows[at], column, binding_limit=binding).cents("limit")
        return limit, found["jumbo_limit"]

    def _within_jumbo(self) -> Array:
        """The most for each treaty: if the life is over its jumbo limit, what it had or was to take over."""
        allocation, rows = self._allocation, self._rows
        insured = self._face + self._life.insured + allocation.insured.policies.other_insurance_cents[rows]
        is_over = allocation.automatic[rows] & (insured[:, None] > self._jumbo_limit)
        if not is_over.any():
            return np.full(is_over.shape, UNLIMITED)
        has_begun = self._days[:, None] >= allocation.tenure.starts
        had = np.where(has_begun, self._had, allocation.takes(self._earlier, self._before, NEVER - 1))
        return np.where(is_over, had, UNLIMITED)

    def _held_by_jumbo(self, was: Allowed) -> Array:
        """The face before may have failed the test as at issue, and what that kept from a treaty stays kept."""
        allocation, rows = self._allocation, self._rows
        insured = (self._before + allocation.insured_elsewhere[rows])[:, None]
        was_over = ~was.is_tested[:, None] & (insured > allocation.limits["jumbo_limit"][rows])
        return np.where(was_over & allocation.automatic[rows], allocation.first_take[rows], UNLIMITED)

    def _retention(self, available: Array, kept: Array) -> Array:
        """The available retention at which the company keeps as much of the increase as the life has room for."""
        allocation, rows = self._allocation, self._rows
        withdrawn = allocation.taken_back.so_far[rows]
        left = allocation.taken_back.retention_now[rows] - self._life.kept - withdrawn.sum(axis=1)
        most = np.minimum(available + self._increase, allocation.insured.policies.retention_cents[rows])
        wanted = np.clip(left, np.minimum(available, kept - withdrawn.sum(axis=1)), np.maximum(most, available))
        # More may have been taken back than a lower face left ceded, and the rest would be kept out of the increase.
        short = np.maximum(-wanted, 0)
        for column, unused in enumerate(np.maximum(withdrawn - self._had, 0).T if short.any() else ()):
            given_up = np.minimum(unused, short)
            allocation.taken_back.add(rows, self._days, column, -given_up, Cause.face_change)
            short -= given_up
        return np.where(wanted < 0, 0, wanted)

    def _parties(self, takes: Array, face: Array, places: Array) -> Array:
        """What each treaty has of a split, and last what the company keeps."""
        rows = self._rows[places]
        ceded = self._allocation.less(takes.copy(), rows, self._allocation.taken_back.so_far[rows], self._days[places])
        return np.column_stack([ceded, face - ceded.sum(axis=1)])

    def _shared(self, allowed: Allowed, places: Array) -> Array:
        face = self._face[places]
        takes = self._allocation.takes(self._rows[places], face, self._days[places], allowed=allowed.take(places))
        return self._parties(takes, face, places)

    def _move(self, allowed: Allowed, floor: Array, figure: Array, target: Array) -> None:
        """Takes one of `allowed`'s own figures as near its target as leaves no party with less than its floor."""

        def is_fair(places: Array, values: Array) -> Array:
            figure[places] = values
            return np.asarray((self._shared(allowed, places) >= floor[places]).all(axis=1))

        figure[:] = _furthest(figure.copy(), target, is_fair)

    def _hold_to_formulas(self, allowed: Allowed) -> None:
        """A `cede` may be a limit on the life in all but name. It takes no more than it gives on the day's figures."""
        allocation = self._allocation
        for column in np.flatnonzero([covers.any(lambda cover: cover.cede) for covers in allocation.covers]):
            then, now = (
                allocation.takes(self._rows, self._face, self._days, allowed=allowed._replace(life=life))[:, column]
                for life in (None, self._life)
            )
            most = np.maximum(now, self._had[:, column])
            is_held = (most < then) & allocation.covers[column].each(lambda cover: bool(cover.cede))[self._rows]
            allowed.capacity[is_held, column] = most[is_held]


def _furthest(good: Array, target: Array, holds: Callable[[Array, Array], Array]) -> Array:
    """The target if `holds` is true of it, and otherwise the nearest to it that halving the way from `good` finds."""
    places, bad, tried = np.flatnonzero(good != target), target.copy(), target.copy()
    while len(places):
        is_good = holds(places, tried[places])
        good[places[is_good]], bad[places[~is_good]] = tried[places[is_good]], tried[places[~is_good]]
        places = places[np.abs(bad - good)[places] > 1]
        tried = (good + bad) // 2
    return good
