"""Who carries the risk: each policy's face split among the treaties, with retention and limits kept for each life.

What a policy may keep and cede is settled as at its issue, from the life's earlier policies, and again as its face
rises.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property, partial
from typing import Any

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.columns import BLANK, Array, marked, run_starts, sort_key, summed
from treatybook.core.corrections import Correction
from treatybook.core.periods import NEVER
from treatybook.formulas.figures import Unit, Working, money
from treatybook.formulas.own import OwnWorking
from treatybook.rules.ceding.allowed import Allowed, OnLife, Tests
from treatybook.rules.ceding.covers import Covers
from treatybook.rules.ceding.division import Division
from treatybook.rules.ceding.figures import AT_ISSUE, TAKES, UNLIMITED
from treatybook.rules.ceding.names import CedingNames
from treatybook.rules.ceding.parts import Failed, NamesOn, Parts
from treatybook.rules.ceding.rounds import Events, in_rounds
from treatybook.rules.ceding.side_by_side import note_excess_parts, peers_of
from treatybook.rules.ceding.taken_back import TakenBack
from treatybook.rules.ceding.takes import Take, Takes
from treatybook.rules.ceding.tenure import Tenure
from treatybook.rules.history.conversion import successions
from treatybook.rules.history.cover import CoverEnds
from treatybook.rules.history.placement import share_unadvised
from treatybook.rules.history.policies import Insured
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.version import corrected
from treatybook.terms.base import cents
from treatybook.terms.clauses.cover import LIMITS, Cover
from treatybook.terms.treaty import Treaty


class EarlierPolicies(ColumnSet):
    """What stood on a policy's lives as it was issued: a row for each other policy on each life."""

    row: Integers
    life: Integers
    other: Integers  # the other policy's row
    face_cents: Cents
    ceded_cents: Cents


def _limit(key: str, cover: Cover) -> int:
    """One that is a formula is worked out as each policy is issued."""
    amount = getattr(cover, key)
    return cents(amount) if isinstance(amount, Decimal) else 0 if key == "minimum_cession" else UNLIMITED


# The faces that count on some policies' lives: of the rows that ask, the other policies' rows, and the days.
Faces = Callable[[Array, Array, Array], Array]


@corrected(Correction.retention_at_death)
def faces_in_force(allocation: "Allocation", rows: Array, days: Array) -> Array:
    """As cover that starts on a day finds them. A death that day is a claim on them all, so it frees nothing."""
    ends = allocation.ends
    lasts = days < ends.end_day[rows] + (ends.end_cause[rows] == Cause.death)
    return np.where(lasts, allocation.insured.face_on(rows, days), 0)


class Allocation:
    """Matrices have a row for each policy and a column for each treaty, in order of priority."""

    def __init__(self, insured: Insured, ends: CoverEnds, treaties: Sequence[Treaty], names_on: NamesOn) -> None:
        self.insured, self.ends, self.treaties, self.names_on = insured, ends, treaties, names_on
        self.uncorrected = insured.uncorrected
        policies = insured.policies
        shape = (len(policies), len(treaties))
        self.covers, self.peers = [Covers(treaty, insured) for treaty in treaties], peers_of(treaties)
        self.fits, self.facultative = np.zeros(shape, bool), np.zeros(shape, np.int64)
        self.limits = {key: np.zeros(shape, np.int64, order="F") for key in LIMITS}
        for column, (treaty, covers) in enumerate(zip(treaties, self.covers, strict=True)):
            self.fits[:, column] = covers.fits
            placed = insured.facultative.take(insured.facultative.treaty == treaty.code)
            self.facultative[placed.row, column] = placed.amount_cents * covers.is_open[placed.row]
            for key, limits in self.limits.items():
                limits[:, column] = covers.each(partial(_limit, key))
        self._is_placed = self.facultative > 0
        self.may_cede = self.fits | self._is_placed
        self.offered = self.fits & (self.facultative == 0) & np.array([t.cover.is_automatic for t in treaties], bool)
        self.tenure = Tenure(insured, treaties, self.covers, self.may_cede)
        for column in reversed([column for column, peers in enumerate(self.peers) if peers[1:]]):
            note_excess_parts(self, column)

        self._has_benefits = len({plan.insures for plan in insured.plans}) > 1
        self.successions, self.division = successions(insured, ends.end_day), Division(self)
        self.continues = self.successions.continues

        # Settled for each policy as it is issued.
        self.issued = np.zeros(len(policies), bool)
        self.available_retention, self.insured_elsewhere = np.zeros((2, len(policies)), np.int64)
        self.insured_on_life, self.kept_on_life = np.zeros((2, len(policies)), np.int64)
        self.ceded_on_life, self.ceded_before_conversion = np.zeros((2, *shape), np.int64)
        self.earlier: list[EarlierPolicies] = []
        self.automatic, self.capacity = np.zeros(shape, bool), np.zeros(shape, np.int64)
        self.first_take, self.unadvised = np.full(shape, UNLIMITED), np.zeros(shape, np.int64)

        # And settled again as its face changes.
        self.tests = Tests(Timeline(*np.zeros((3, 0), np.int64)), len(treaties))
        self.failed = [Failed.none()]

        self.taken_back = TakenBack(policies.retention_cents, len(treaties))
        self.parts = Parts(self)

    def split(
        self,
        rows: Array,
        face: Array,
        days: Array | int,
        withdrawn: Array | None = None,
        steps: list[Take] | None = None,
    ) -> Array:
        """What each treaty takes of a face amount on a day. Facultative amounts come first, then each treaty in turn.

        If `steps` is given, each amount's working is added to it.
        """
        amounts = self.takes(rows, face, days, steps)
        withdrawn = self.taken_back.so_far.take(rows, axis=0) if withdrawn is None else withdrawn
        for part, take, taken in self.parts.taken(rows, face, days, amounts) if self.parts.by_day else ():
            withdrawn = withdrawn.copy()
            withdrawn[take.places, part.column] += taken
            if steps is not None:
                steps.append(take)
        return self.less(amounts, rows, withdrawn, days)

    def less(self, amounts: Array, rows: Array, withdrawn: Array, days: Array | int) -> Array:
        """The amounts, changed to what is left of them once some are taken back and some treaties have ended."""
        for column in np.flatnonzero(withdrawn.any(axis=0)).tolist() if withdrawn.any() else ():
            amounts[:, column] = self.after(column, rows, amounts[:, column], withdrawn[:, column]).cents("after")
        return self.tenure.held(amounts, rows, days)

    def takes(
        self,
        rows: Array,
        face: Array,
        days: Array | int,
        steps: list[Take] | None = None,
        allowed: Allowed | None = None,
    ) -> Array:
        """The split before anything is taken back; with `allowed`, on those figures in place of the day's."""
        takes = Takes(self, rows, face, days, allowed or (self.allowed(rows, days) if self.tests.any_made else None))
        for take in takes:
            if steps is not None:
                steps.append(take)
        return takes.amounts

    def allowed(self, rows: Array, days: Array | int) -> Allowed:
        entries = self.tests.holding(rows, days)
        found = Allowed(entries != BLANK, self.available_retention[rows], self.capacity.take(rows, axis=0))
        tested = np.flatnonzero(found.is_tested)
        found.available_retention[tested] = self.tests.available_retention[entries[tested]]
        found.capacity[tested] = self.tests.capacity[entries[tested]]
        return found

    def after(self, column: int, rows: Array, before: Array, taken_back: Array) -> Working:
        least = money(self.limits["minimum_cession"][rows, column])
        return TAKES.work(
            {"before": money(before), "taken_back": money(taken_back), "minimum_cession": least}, len(before)
        )

    def at_issue(self, rows: Array, column: int | None = None, **instead: Any) -> Working:
        """The retention available to policies as they are issued; or a treaty's capacity for some under one cover."""
        given = {"retention": money(self.insured.policies.retention_cents[rows])}
        if column is None:
            return AT_ISSUE.work({**given, "kept_on_life": money(self.kept_on_life[rows]), **instead}, len(rows))
        cover = self.covers[column].of(rows[0])
        limits = {
            "has_lines": cover.lines is not None,
            "lines": cover.lines,
            "binding_limit": money(self.limits["binding_limit"][rows, column]),
        }
        given["ceded_on_life"] = money(self.ceded_on_life[rows, column])
        return AT_ISSUE.work({**given, **limits, **instead}, len(rows))

    def limit_formulas(
        self,
        rows: Array,
        column: int,
        life: OnLife | None = None,
        keys: Iterable[str] = LIMITS,
        days: Array | None = None,
    ) -> Iterator[tuple[str, OwnWorking]]:
        """Those of a treaty's limits that are formulas, for some policies under one cover; by default, as at issue.

        `life` is what stands on their lives on the `days` of a later test.
        """
        cover, given = self.covers[column].of(rows[0]), {}
        if life:
            working = self.at_issue(rows, kept_on_life=money(life.kept))
            given["available_retention"] = money(working.cents("available_retention"))
        names = CedingNames(self, column, rows, None, life, days, None, **given)
        for key in keys:
            if isinstance(text := getattr(cover, key), str):
                yield key, names.work(f"[cover] {key}", LIMITS[key], Unit.money, text, signed=False)

    def faces_through(self, rows: Array, days: Array) -> Array:
        """0 for a policy that is not in force all through its day."""
        return np.where(self.ends.end_day[rows] > days, self.insured.face_on(rows, days), 0)

    def faces_found(self, rows: Array, days: Array) -> Array:
        """The same, but one that a death ends on its day still counts."""
        return faces_in_force(self, rows, days)

    def carried(self, rows: Array, days: Array, with_deaths: bool = False) -> tuple[Array, Array]:
        """The face and the treaties' amounts of policy rows on their days; 0 for one that is not in force."""
        face = self.faces_found(rows, days) if with_deaths else self.faces_through(rows, days)
        return face, self.split(rows, face, days)

    def on_their_lives(
        self, rows: Array, days: Array, faces: Faces | None = None, seen: list[EarlierPolicies] | None = None
    ) -> OnLife:
        """What is insured, kept and ceded on each row's life by the policies issued so far, for the row's benefit.

        For a joint policy, each is the greater over its two lives. The policies counted are added to `seen`.
        """
        policies = self.insured.policies
        totals = np.zeros((len(rows), 2 + len(self.treaties)), np.int64)
        for lives in (policies.life[rows], policies.life_2[rows]):
            position, others = self.insured.lives.policies_on(lives)
            counts = self.issued[others] & self.same_benefit(rows[position], others)
            position, others = position[counts], others[counts]
            if len(others):
                on = days[position]
                face = faces(rows[position], others, on) if faces else self.faces_through(others, on)
                ceded = self.split(others, face, on)
                parts = np.column_stack([face, face - ceded.sum(axis=1), ceded])
                totals = np.maximum(totals, summed(len(rows), position, parts))
                if seen is not None:
                    whose = {"row": rows[position], "life": lives[position], "other": others}
                    seen.append(EarlierPolicies(**whose, face_cents=face, ceded_cents=face - parts[:, 1]))
        return OnLife(totals[:, 0], totals[:, 1], totals[:, 2:])

    def standing_on_lives(
        self, rows: Array, days: Array, faces: Faces, seen: list[EarlierPolicies] | None = None
    ) -> OnLife:
        """What new cover is tested against."""
        life = self.on_their_lives(rows, days, faces, seen)
        for column, start in enumerate(self.tenure.starts):
            if (days < start).any():
                # A treaty that takes over the life's policies all at once must hold its limit on that day.
                life.ceded[:, column] = self.on_their_lives(rows, np.maximum(days, start), faces).ceded[:, column]
        return life

    def same_benefit(self, rows: Array, others: Array) -> Array | bool:
        benefit = self.insured.policies.benefit
        return benefit[rows] == benefit[others] if self._has_benefits else True

    def issue(self, rows: Array, days: Array) -> None:
        policies = self.insured.policies
        faces, kept, ceded = self.standing_on_lives(
            rows, days, lambda _, others, on: faces_in_force(self, others, on), self.earlier
        )
        self.insured_on_life[rows], self.kept_on_life[rows], self.ceded_on_life[rows] = faces, kept, ceded
        self.insured_elsewhere[rows] = faces + policies.other_insurance_cents[rows]
        self._note_parents(rows[policies.parent[rows] != BLANK], inherit_withdrawals=False)
        self._bind(rows)

    def _note_parents(self, rows: Array, inherit_withdrawals: bool) -> None:
        """What was taken back from the parent must not come off twice, if the new policy has that in its turn."""
        if len(rows) and any(covers.any(lambda cover: cover.cede) for covers in self.covers):
            parents, days = self.insured.policies.parent[rows], self.insured.policies.issue_day[rows]
            face = self.insured.face_on(parents, days - 1)
            self.ceded_before_conversion[rows] = (
                self.tenure.held(self.takes(parents, face, days - 1), parents, days - 1)
                if inherit_withdrawals
                else self.split(parents, face, days - 1)
            )

    def convert(self, rows: Array, days: Array) -> None:
        """Each takes its parent's place on the life, so a conversion by itself moves no risk."""
        parents = self.insured.policies.parent[rows]
        self.taken_back.hand_down_rises(rows, parents, days)
        if (is_part := self.successions.is_part[rows]).any():
            self.division.take_up(rows[is_part], days[is_part])
        if not is_part.all():
            self._succeed(rows[~is_part], parents[~is_part])

    def _succeed(self, rows: Array, parents: Array) -> None:
        for settled in (self.insured_on_life, self.kept_on_life, self.ceded_on_life, self.insured_elsewhere):
            settled[rows] = settled[parents]
        self._note_parents(rows, inherit_withdrawals=True)
        self._bind(rows)
        self.taken_back.hand_down(rows, parents)
        self.parts.hand_down(rows, parents)

    def _bind(self, rows: Array) -> None:
        self.set_limits(rows)
        self.split_first(rows)

    def set_limits(self, rows: Array) -> None:
        self.available_retention[rows] = self.at_issue(rows).cents("available_retention")
        for column, covers in enumerate(self.covers):
            ceding = rows[self.may_cede[rows, column]]
            for _, under in covers.among(ceding):
                self._limit(ceding[under], column)
        face = self.insured.policies.face_cents[rows]
        within_jumbo = (face + self.insured_elsewhere[rows])[:, None] <= self.limits["jumbo_limit"][rows]
        self.automatic[rows] = self.offered.take(rows, axis=0) & within_jumbo

    def split_first(self, rows: Array) -> None:
        face = self.insured.policies.face_cents[rows]
        obligatory = [treaty.cover.method == "facultative_obligatory" for treaty in self.treaties]
        advised = np.zeros(len(rows), bool)
        for column in np.flatnonzero(obligatory).tolist():
            advised |= self._is_placed[rows, column]
            self.facultative[rows, column] = np.minimum(self.facultative[rows, column], self.capacity[rows, column])
        self.first_take[rows] = self.takes(rows, face, NEVER - 1)
        if any(obligatory):
            self._share_unadvised(rows[~advised], np.array(obligatory))
        self.issued[rows] = True

    def is_limited(self, rows: Array) -> Array:
        """Marks the treaties whose limits hold. What is placed under an automatic one is held only to its minimum."""
        is_placed = np.array([not treaty.cover.is_automatic for treaty in self.treaties], bool)
        marks: Array = self.offered[rows] | (self.may_cede[rows] & is_placed)
        return marks

    def _limit(self, rows: Array, column: int) -> None:
        for key, working in self.limit_formulas(rows, column):
            missing = working.result.missing
            if missing is not None and key != "minimum_cession":
                missing = np.where(self.is_limited(rows)[:, column], missing, np.array(None))
            is_known = self.covers[column].reasons.note(rows, missing)
            self.limits[key][rows, column] = working.cents(working.own.name) * is_known
            self.offered[rows, column] &= is_known
        self.capacity[rows, column] = self.at_issue(rows, column).cents("capacity")

    def _share_unadvised(self, rows: Array, obligatory: Array) -> None:
        policies = self.insured.policies
        rows = rows[self.ends.is_claim[rows]]
        lived = self.ends.end_day[rows] - self.insured.underwritten.issue_day[rows]
        bound = obligatory & self.fits[rows] & (lived[:, None] <= self.each(lambda cover: cover.advice_days, rows))
        bound &= policies.issue_day[rows][:, None] >= self.tenure.starts
        for column in self.tenure.until:
            bound[:, column] &= self.tenure.ever_holds(column, rows)
        if not bound.any():
            return
        face = policies.face_cents[rows]
        excess = np.maximum(
            face - self.split(rows, face, policies.issue_day[rows]).sum(axis=1) - self.available_retention[rows], 0
        )
        weights = bound * self.each(lambda cover: cover.unadvised_weight, rows)
        self.unadvised[rows] = share_unadvised(excess, weights, self.capacity[rows])

    def each(self, value: Callable[[Cover], Any], rows: Array) -> Array:
        """A key of every treaty's cover, as it applies to each policy."""
        return np.column_stack([covers.each(value)[rows] for covers in self.covers])

    @cached_property
    def seniority(self) -> Array:
        """Orders a life's policies: by issue date, conversions first, then by number and coverage as text."""
        policies = self.insured.policies
        key = sort_key(self.insured.lives.group_of_policy, policies.issue_day)
        order = np.argsort(key, kind="stable")
        same = ~run_starts(key[order])
        tied = np.flatnonzero(marked(len(key), np.concatenate([order[same], order[np.roll(same, -1)]])))
        by_number = np.zeros(len(key), np.int64)
        by_number[tied] = sort_key(policies.first_id[tied], policies.coverage_id[tied])
        return sort_key(policies.issue_day, ~self.continues, by_number)

    def run(self, first: Sequence[Events], kinds: Sequence[Events]) -> None:
        """Issue every policy, with the rest. A day has those that are `first`, conversions, `kinds` and issues."""
        days, heirs, new = self.insured.policies.issue_day, *map(np.flatnonzero, (self.continues, ~self.continues))
        kinds = [*first, Events(heirs, days[heirs], self.convert), *kinds, Events(new, days[new], self.issue)]
        in_rounds(kinds, self.insured.lives.group_of_policy, self.seniority)
