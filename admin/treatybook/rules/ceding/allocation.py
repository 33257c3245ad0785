"""Who carries the risk: each policy's face split among the treaties, with retention and limits kept for each life.

What a policy may keep and cede is settled as at its issue, from the life's earlier policies. So the work goes in
rounds: every life's first event at once, then every life's second, and so on.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, Columns, locate, marked, run_starts, sort_key, summed
from treatybook.core.money import rounded
from treatybook.core.periods import DAWN, NEVER, day_number
from treatybook.rules.history.conditions import fits
from treatybook.rules.history.conversion import continues
from treatybook.rules.history.placement import share_unadvised
from treatybook.rules.history.policies import Insured
from treatybook.terms.base import cents, fraction_of
from treatybook.terms.treaty import Treaty

UNLIMITED = 2**60


@dataclass(frozen=True)
class Events:
    """Something that happens to some policy rows, each on its day, and depends on what the life carries then."""

    rows: Array
    days: Array
    happen: Callable[[Array, Array], None]


class Allocation:
    """Matrices have a row for each policy and a column for each treaty, in order of priority."""

    def __init__(self, insured: Insured, ends: Columns, treaties: Sequence[Treaty]) -> None:
        self.insured, self.ends, self.treaties = insured, ends, treaties
        policies = insured.policies
        shape = (len(policies), len(treaties))
        self.starts = [day_number(treaty.takeover.effective) if treaty.takeover else DAWN for treaty in treaties]
        self.fits, self.limit = np.zeros(shape, bool), np.full(shape, UNLIMITED)
        self.facultative = np.zeros(shape, np.int64)
        for column, treaty in enumerate(treaties):
            self.fits[:, column] = fits(treaty.cover, insured.underwritten)
            if treaty.cover.lines is not None:
                self.limit[:, column] = rounded(policies.retention_cents, Fraction(treaty.cover.lines))
            if treaty.cover.binding_limit is not None:
                self.limit[:, column] = np.minimum(self.limit[:, column], cents(treaty.cover.binding_limit))
            placed = insured.facultative.take(insured.facultative.treaty == treaty.code)
            self.facultative[placed.row, column] = placed.amount_cents
        jumbo = [treaty.cover.jumbo_limit for treaty in treaties]
        self.jumbo_limit = np.array([UNLIMITED if limit is None else cents(limit) for limit in jumbo], np.int64)
        self.offered = self.fits & (self.facultative == 0) & np.array([t.cover.is_automatic for t in treaties], bool)

        self.continues = continues(policies, ends.end_day)

        # Settled for each policy as it is issued.
        self.issued = np.zeros(len(policies), bool)
        self.available_retention, self.insured_elsewhere = np.zeros((2, len(policies)), np.int64)
        self.automatic, self.capacity = np.zeros(shape, bool), np.zeros(shape, np.int64)
        self.first_take, self.unadvised = np.full(shape, UNLIMITED), np.zeros(shape, np.int64)

        # What the company has since taken back, so far and as dated rows.
        self.withdrawn = np.zeros(shape, np.int64)
        self.withdrawals = [Columns.empty("row", "day", "column", "amount_cents", "cause")]

    def split(self, rows: Array, face: Array, days: Array | int, withdrawn: Array | None = None) -> Array:
        """What each treaty takes of a face amount on a day."""
        amounts, kept, available_retention = (
            np.zeros((len(rows), len(self.treaties)), np.int64),
            face.copy(),
            self.available_retention[rows],
        )
        original = self.insured.policies.face_cents[rows]
        for column in np.flatnonzero(self.facultative[rows].any(axis=0)).tolist():
            placed = self.facultative[rows, column]
            take = np.minimum(np.minimum(rounded(placed, face, over=[original]), placed), kept)
            amounts[:, column] = np.where(days >= self.starts[column], take, 0)
            kept -= amounts[:, column]
        for column, treaty in enumerate(self.treaties):
            if treaty.cover.is_automatic:
                quota = treaty.cover.quota_pct
                take = np.maximum(kept - available_retention, 0) if quota is None else rounded(kept, fraction_of(quota))
                take = np.minimum(take, self.capacity[rows, column])
                jumbo = face + self.insured_elsewhere[rows] > self.jumbo_limit[column]
                take = np.where(jumbo, np.minimum(take, self.first_take[rows, column]), take)
                takes = self.automatic[rows, column] & (take >= cents(treaty.cover.minimum_cession))
                take = np.where(takes & (days >= self.starts[column]), take, 0)
                amounts[:, column] += take
                kept -= take
        for column in np.flatnonzero(self.unadvised[rows].any(axis=0)).tolist():
            take = np.minimum(self.unadvised[rows, column], np.maximum(kept - available_retention, 0))
            amounts[:, column] += take
            kept -= take
        return self._less(amounts, self.withdrawn[rows] if withdrawn is None else withdrawn)

    def _less(self, amounts: Array, withdrawn: Array) -> Array:
        if not withdrawn.any():
            return amounts
        left = amounts - withdrawn
        least = np.array([cents(treaty.cover.minimum_cession) for treaty in self.treaties])
        return np.where((withdrawn > 0) & (left < least), 0, left)

    def carried(self, rows: Array, days: Array) -> tuple[Array, Array]:
        """The face and the treaties' amounts of policy rows on their days; 0 for one that is not in force."""
        face = np.where(self.ends.end_day[rows] > days, self.insured.face_on(rows, days), 0)
        return face, self.split(rows, face, days)

    def on_their_lives(self, rows: Array, days: Array) -> tuple[Array, Array, Array]:
        """What is insured, kept and ceded on each row's life by the policies issued so far.

        For a joint policy, each is the greater over its two lives.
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
        return totals[:, 0], totals[:, 1], totals[:, 2:]

    def issue(self, rows: Array, days: Array) -> None:
        policies = self.insured.policies
        faces, kept, ceded = self.on_their_lives(rows, days)
        for column, start in enumerate(self.starts):
            if (days < start).any():
                # A treaty that takes over the life's policies all at once must hold its limit on that day.
                ceded[:, column] = self.on_their_lives(rows, np.maximum(days, start))[2][:, column]
        self.available_retention[rows] = np.maximum(policies.retention_cents[rows] - kept, 0)
        self.capacity[rows] = np.maximum(self.limit[rows] - ceded, 0)
        self.insured_elsewhere[rows] = faces + policies.other_insurance_cents[rows]
        self._bind(rows)

    def convert(self, rows: Array, days: Array) -> None:
        """Each takes its parent's place on the life, so a conversion by itself moves no risk."""
        parents = self.insured.policies.parent[rows]
        for settled in (self.available_retention, self.capacity, self.insured_elsewhere):
            settled[rows] = settled[parents]
        self._bind(rows)
        self.withdrawn[rows] = self.withdrawn[parents]
        taken = Columns.stack(self.withdrawals)
        heir = locate(taken.row, parents)
        self.withdrawals.append(taken.plus(row=rows[heir]).take(heir != BLANK))

    def _bind(self, rows: Array) -> None:
        face = self.insured.policies.face_cents[rows]
        within_jumbo = (face + self.insured_elsewhere[rows])[:, None] <= self.jumbo_limit
        self.automatic[rows] = self.offered[rows] & within_jumbo
        obligatory = [treaty.cover.method == "facultative_obligatory" for treaty in self.treaties]
        advised = np.zeros(len(rows), bool)
        for column in np.flatnonzero(obligatory).tolist():
            advised |= self.facultative[rows, column] > 0
            self.facultative[rows, column] = np.minimum(self.facultative[rows, column], self.capacity[rows, column])
        self.first_take[rows] = self.split(rows, face, NEVER)
        if any(obligatory):
            self._share_unadvised(rows[~advised], np.array(obligatory))
        self.issued[rows] = True

    def _share_unadvised(self, rows: Array, obligatory: Array) -> None:
        policies, covers = self.insured.policies, [treaty.cover for treaty in self.treaties]
        rows = rows[self.ends.end_cause[rows] == Cause.death]
        lived = self.ends.end_day[rows] - self.insured.underwritten.issue_day[rows]
        bound = obligatory & self.fits[rows] & (lived[:, None] <= [cover.advice_days for cover in covers])
        bound &= policies.issue_day[rows][:, None] >= self.starts
        face = policies.face_cents[rows]
        excess = np.maximum(
            face - self.split(rows, face, policies.issue_day[rows]).sum(axis=1) - self.available_retention[rows], 0
        )
        weights = bound * np.array([cover.unadvised_weight for cover in covers])
        self.unadvised[rows] = share_unadvised(excess, weights, self.capacity[rows])

    def withdraw(self, rows: Array, days: Array, column: int, amounts: Array, cause: Cause) -> None:
        """The company takes back part of a treaty's amount from a day on."""
        self.withdrawn[rows, column] += amounts
        taken = Columns(row=rows, day=days, column=column, amount_cents=amounts, cause=int(cause))
        self.withdrawals.append(taken.take(amounts > 0))

    def seniority(self) -> Array:
        """Orders a life's policies: by issue date, conversions first, then by policy number as text."""
        policies = self.insured.policies
        key = sort_key(self.insured.lives.group_of_policy, policies.issue_day)
        order = np.argsort(key, kind="stable")
        same = ~run_starts(key[order])
        tied = np.flatnonzero(marked(len(key), np.concatenate([order[same], order[np.roll(same, -1)]])))
        by_number = np.zeros(len(key), np.int64)
        by_number[tied] = sort_key(policies.first_id[tied])
        return sort_key(policies.issue_day, ~self.continues, by_number)

    def run(self, kinds: Sequence[Events]) -> None:
        """Issue every policy, with the other events in their place: on one day, between conversions and issues."""
        days, heirs, new = self.insured.policies.issue_day, *map(np.flatnonzero, (self.continues, ~self.continues))
        kinds = [Events(heirs, days[heirs], self.convert), *kinds, Events(new, days[new], self.issue)]
        events = Columns.stack(Columns(row=kind.rows, day=kind.days, kind=n) for n, kind in enumerate(kinds))
        events = events.plus(group=self.insured.lives.group_of_policy[events.row], order=self.seniority()[events.row])
        events = events.sorted_by("group", "day", "kind", "order")
        place = np.arange(len(events))
        turn = place - np.maximum.accumulate(np.where(run_starts(events.group), place, BLANK))
        events = events.plus(turn=turn).sorted_by("turn", "kind")
        starts = np.flatnonzero(run_starts(sort_key(events.turn, events.kind)))
        for start, stop in zip(starts, [*starts[1:], len(events)], strict=False):
            kinds[events.kind[start]].happen(events.row[start:stop], events.day[start:stop])
