"""Who carries the risk: each policy's face split among the treaties, with retention and limits kept for each life.

What a policy may keep and cede is settled as at its issue, from the life's earlier policies. So the work goes in
rounds: every life's first event at once, then every life's second, and so on.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import BLANK, Array, locate, marked, run_starts, sort_key, summed
from treatybook.core.periods import NEVER
from treatybook.formulas.figures import Working, money
from treatybook.rules.ceding.figures import AT_ISSUE, TAKES
from treatybook.rules.history.conditions import fits
from treatybook.rules.history.conversion import continues
from treatybook.rules.history.cover import CoverEnds
from treatybook.rules.history.placement import share_unadvised
from treatybook.rules.history.policies import Insured
from treatybook.terms.base import cents, fraction_of
from treatybook.terms.treaty import Treaty

UNLIMITED = 2**60


class Withdrawals(ColumnSet):
    """What the company takes back from a treaty, from a day on."""

    row: Integers
    day: Days
    column: Integers  # the treaty's place in order of priority
    amount_cents: Cents
    cause: Integers  # a Cause


class EarlierPolicies(ColumnSet):
    """What stood on a policy's lives as it was issued: a row for each other policy on each life."""

    row: Integers
    life: Integers
    other: Integers  # the other policy's row
    face_cents: Cents
    ceded_cents: Cents


class Take(NamedTuple):
    """A step of a split: the figure of TAKES that gave a treaty its amount."""

    column: int
    figure: str
    working: Working


class _Queue(ColumnSet):
    row: Integers
    day: Days
    kind: Integers  # its place among the kinds of event


def _limit(amount: Decimal | None) -> int:
    return UNLIMITED if amount is None else cents(amount)


@dataclass(frozen=True)
class Events:
    """Something that happens to some policy rows, each on its day, and depends on what the life carries then."""

    rows: Array
    days: Array
    happen: Callable[[Array, Array], None]


class Allocation:
    """Matrices have a row for each policy and a column for each treaty, in order of priority."""

    def __init__(self, insured: Insured, ends: CoverEnds, treaties: Sequence[Treaty]) -> None:
        self.insured, self.ends, self.treaties = insured, ends, treaties
        policies = insured.policies
        shape = (len(policies), len(treaties))
        self.starts = [treaty.takeover_day for treaty in treaties]
        self.stops = [treaty.end_day for treaty in treaties]
        self.fits = np.zeros(shape, bool)
        self.facultative = np.zeros(shape, np.int64)
        for column, treaty in enumerate(treaties):
            is_open = insured.underwritten.issue_day < treaty.end_day
            self.fits[:, column] = fits(treaty.cover, insured.underwritten) & is_open
            placed = insured.facultative.take(insured.facultative.treaty == treaty.code)
            self.facultative[placed.row, column] = placed.amount_cents * is_open[placed.row]
        self.jumbo_limit = np.array([_limit(treaty.cover.jumbo_limit) for treaty in treaties], np.int64)
        self.offered = self.fits & (self.facultative == 0) & np.array([t.cover.is_automatic for t in treaties], bool)

        self.continues = continues(policies, ends.end_day)

        # Settled for each policy as it is issued.
        self.issued = np.zeros(len(policies), bool)
        self.available_retention, self.insured_elsewhere = np.zeros((2, len(policies)), np.int64)
        self.kept_on_life, self.ceded_on_life = np.zeros(len(policies), np.int64), np.zeros(shape, np.int64)
        self.earlier: list[EarlierPolicies] = []
        self.automatic, self.capacity = np.zeros(shape, bool), np.zeros(shape, np.int64)
        self.first_take, self.unadvised = np.full(shape, UNLIMITED), np.zeros(shape, np.int64)

        # What the company has since taken back, so far and as dated rows.
        self.withdrawn = np.zeros(shape, np.int64)
        self.withdrawals = [Withdrawals.none()]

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
        amounts = self._takes(rows, face, days, steps)
        withdrawn = self.withdrawn.take(rows, axis=0) if withdrawn is None else withdrawn
        for column in np.flatnonzero(withdrawn.any(axis=0)).tolist() if withdrawn.any() else ():
            amounts[:, column] = self.after(column, amounts[:, column], withdrawn[:, column]).cents("after")
        for column, stop in enumerate(self.stops):
            if stop < NEVER:
                amounts[:, column] *= days < stop
        return amounts

    def _takes(self, rows: Array, face: Array, days: Array | int, steps: list[Take] | None = None) -> Array:
        """Before anything is taken back, and with each terminated treaty still holding its place."""
        # Held column by column, since NumPy is slow to add across short rows.
        amounts = np.zeros((len(rows), len(self.treaties)), np.int64, order="F")
        for figure, takers in (
            ("facultative", self.facultative),
            ("automatic", self.automatic),
            ("unadvised", self.unadvised),
        ):
            for column, takes in enumerate(takers.take(rows, axis=0).T > 0):
                some = np.flatnonzero(takes & (days >= self.starts[column]))
                if len(some):
                    left = self.left(column, face, amounts, days)
                    working = TAKES.work(self._operands(figure, column, rows[some], face[some], left[some]), len(some))
                    amounts[:, column][some] += working.cents(figure)
                    if steps is not None:
                        steps.append(Take(column, figure, working))
        return amounts

    def left(self, column: int, face: Array, amounts: Array, days: Array | int) -> Array:
        """What a treaty finds in its turn: the least that the other treaties' `amounts` have left since it started.

        So a terminated treaty's part is not there for those that ran beside it. It is there for one that takes over
        once it has ended, and what that takes fills its place.
        """
        left: Array = face - amounts.sum(axis=1)
        if min(self.stops) == NEVER:
            return left
        starts, stops = np.array(self.starts), np.array(self.stops)
        left = face - (amounts * (np.reshape(days, (-1, 1)) < stops)).sum(axis=1) * (days < stops[column])
        for stop in {stop for stop in self.stops if starts[column] < stop <= min(stops[column], NEVER - 1)}:
            on_its_eve = amounts[:, (starts < stop) & (stop <= stops)].sum(axis=1)
            left = np.minimum(left, face - on_its_eve * (days >= stop))
        return left

    def _operands(self, figure: str, column: int, rows: Array, face: Array, left: Array) -> dict[str, Any]:
        cover, amounts = self.treaties[column].cover, {"face": face, "left": left}
        if figure == "facultative":
            amounts |= {
                "original_face": self.insured.policies.face_cents[rows],
                "placed": self.facultative[rows, column],
            }
        else:
            amounts["available_retention"] = self.available_retention[rows]
        if figure == "unadvised":
            amounts["weighted_part"] = self.unadvised[rows, column]
        if figure == "automatic":
            amounts |= {
                "capacity": self.capacity[rows, column],
                "insured_elsewhere": self.insured_elsewhere[rows],
                "first_take": self.first_take[rows, column],
            }
        return {
            **{name: money(amount) for name, amount in amounts.items()},
            "is_quota_share": cover.quota_pct is not None,
            "quota": cover.quota_pct and fraction_of(cover.quota_pct),
            "jumbo_limit": money(self.jumbo_limit[column]),
            "minimum_cession": cover.minimum_cession,
        }

    def after(self, column: int, before: Array, taken_back: Array) -> Working:
        least = self.treaties[column].cover.minimum_cession
        return TAKES.work(
            {"before": money(before), "taken_back": money(taken_back), "minimum_cession": least}, len(before)
        )

    def at_issue(self, rows: Array, column: int | None = None) -> Working:
        """The retention available to policies as they are issued, or a treaty's capacity for them."""
        given = {"retention": money(self.insured.policies.retention_cents[rows])}
        if column is None:
            return AT_ISSUE.work({**given, "kept_on_life": money(self.kept_on_life[rows])}, len(rows))
        cover = self.treaties[column].cover
        limits = {
            "has_lines": cover.lines is not None,
            "lines": cover.lines,
            "binding_limit": money(_limit(cover.binding_limit)),
        }
        return AT_ISSUE.work({**given, **limits, "ceded_on_life": money(self.ceded_on_life[rows, column])}, len(rows))

    def carried(self, rows: Array, days: Array) -> tuple[Array, Array]:
        """The face and the treaties' amounts of policy rows on their days; 0 for one that is not in force."""
        face = np.where(self.ends.end_day[rows] > days, self.insured.face_on(rows, days), 0)
        return face, self.split(rows, face, days)

    def on_their_lives(
        self, rows: Array, days: Array, seen: list[EarlierPolicies] | None = None
    ) -> tuple[Array, Array, Array]:
        """What is insured, kept and ceded on each row's life by the policies issued so far.

        For a joint policy, each is the greater over its two lives. The policies counted are added to `seen`.
        """
        policies = self.insured.policies
        totals = np.zeros((len(rows), 2 + len(self.treaties)), np.int64)
        for lives in (policies.life[rows], policies.life_2[rows]):
            position, others = self.insured.lives.policies_on(lives)
            position, others = position[self.issued[others]], others[self.issued[others]]
            if len(others):
                face, ceded = self.carried(others, days[position])
                parts = np.column_stack([face, face - ceded.sum(axis=1), ceded])
                totals = np.maximum(totals, summed(len(rows), position, parts))
                if seen is not None:
                    whose = {"row": rows[position], "life": lives[position], "other": others}
                    seen.append(EarlierPolicies(**whose, face_cents=face, ceded_cents=face - parts[:, 1]))
        return totals[:, 0], totals[:, 1], totals[:, 2:]

    def issue(self, rows: Array, days: Array) -> None:
        policies = self.insured.policies
        faces, kept, ceded = self.on_their_lives(rows, days, self.earlier)
        for column, start in enumerate(self.starts):
            if (days < start).any():
                # A treaty that takes over the life's policies all at once must hold its limit on that day.
                ceded[:, column] = self.on_their_lives(rows, np.maximum(days, start))[2][:, column]
        self.kept_on_life[rows], self.ceded_on_life[rows] = kept, ceded
        self.available_retention[rows] = self.at_issue(rows).cents("available_retention")
        for column in range(len(self.treaties)):
            self.capacity[rows, column] = self.at_issue(rows, column).cents("capacity")
        self.insured_elsewhere[rows] = faces + policies.other_insurance_cents[rows]
        self._bind(rows)

    def convert(self, rows: Array, days: Array) -> None:
        """Each takes its parent's place on the life, so a conversion by itself moves no risk."""
        parents = self.insured.policies.parent[rows]
        for settled in (
            self.kept_on_life,
            self.ceded_on_life,
            self.available_retention,
            self.capacity,
            self.insured_elsewhere,
        ):
            settled[rows] = settled[parents]
        self._bind(rows)
        self.withdrawn[rows] = self.withdrawn[parents]
        taken = Withdrawals.stacked(self.withdrawals)
        heir = locate(taken.row, parents)
        self.withdrawals.append(taken.replace(row=rows[heir]).take(heir != BLANK))

    def _bind(self, rows: Array) -> None:
        face = self.insured.policies.face_cents[rows]
        within_jumbo = (face + self.insured_elsewhere[rows])[:, None] <= self.jumbo_limit
        self.automatic[rows] = self.offered.take(rows, axis=0) & within_jumbo
        obligatory = [treaty.cover.method == "facultative_obligatory" for treaty in self.treaties]
        advised = np.zeros(len(rows), bool)
        for column in np.flatnonzero(obligatory).tolist():
            advised |= self.facultative[rows, column] > 0
            self.facultative[rows, column] = np.minimum(self.facultative[rows, column], self.capacity[rows, column])
        self.first_take[rows] = self._takes(rows, face, NEVER - 1)
        if any(obligatory):
            self._share_unadvised(rows[~advised], np.array(obligatory))
        self.issued[rows] = True

    def _share_unadvised(self, rows: Array, obligatory: Array) -> None:
        policies, covers = self.insured.policies, [treaty.cover for treaty in self.treaties]
        rows = rows[self.ends.is_claim[rows]]
        lived = self.ends.end_day[rows] - self.insured.underwritten.issue_day[rows]
        bound = obligatory & self.fits[rows] & (lived[:, None] <= [cover.advice_days for cover in covers])
        bound &= policies.issue_day[rows][:, None] >= self.starts
        if not bound.any():
            return
        face = policies.face_cents[rows]
        excess = np.maximum(
            face - self.split(rows, face, policies.issue_day[rows]).sum(axis=1) - self.available_retention[rows], 0
        )
        weights = bound * np.array([cover.unadvised_weight for cover in covers])
        self.unadvised[rows] = share_unadvised(excess, weights, self.capacity[rows])

    def withdraw(self, rows: Array, days: Array, column: int, amounts: Array, cause: Cause) -> None:
        """The company takes back part of a treaty's amount from a day on."""
        self.withdrawn[rows, column] += amounts
        taken = Withdrawals(row=rows, day=days, column=column, amount_cents=amounts, cause=int(cause))
        self.withdrawals.append(taken.take(amounts > 0))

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

    def run(self, kinds: Sequence[Events]) -> None:
        """Issue every policy, with the other events in their place: on one day, between conversions and issues."""
        days, heirs, new = self.insured.policies.issue_day, *map(np.flatnonzero, (self.continues, ~self.continues))
        kinds = [Events(heirs, days[heirs], self.convert), *kinds, Events(new, days[new], self.issue)]
        events = _Queue.stacked(_Queue(row=kind.rows, day=kind.days, kind=n) for n, kind in enumerate(kinds))
        group = self.insured.lives.group_of_policy[events.row]
        order = np.argsort(sort_key(group, events.day, events.kind, self.seniority()[events.row]), kind="stable")
        place = np.arange(len(events))
        turn = place - np.maximum.accumulate(np.where(run_starts(group[order]), place, BLANK))
        step = sort_key(turn, events.kind[order])
        by_step = np.argsort(step, kind="stable")
        events, starts = events.take(order[by_step]), np.flatnonzero(run_starts(step[by_step]))
        for start, stop in zip(starts, [*starts[1:], len(events)], strict=False):
            kinds[events.kind[start]].happen(events.row[start:stop], events.day[start:stop])
