"""Conversion: a new policy ends an old one, and is reinsured on the old one's issue age, duration and class."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Flags
from treatybook.core.columns import BLANK, Array, locate, lowest, marked, match, matching, run_starts, sort_key
from treatybook.core.corrections import Correction
from treatybook.core.dates import add_months
from treatybook.core.money import in_proportion
from treatybook.core.periods import NEVER
from treatybook.rules.history.booked import (
    Lineage,
    Placements,
    Policies,
    PolicyDays,
    Transactions,
)
from treatybook.rules.history.records import (
    PolicyFacts,
)
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.version import corrected

if TYPE_CHECKING:
    from treatybook.rules.history.policies import Insured


class Facultative(Placements):
    inherited: Flags  # from the policy that was converted


class Successions(ColumnSet):
    """A row for each policy."""

    continues: Flags  # it takes up its parent's cover, on the same lives, without a break
    divides: Flags  # it is taken, and shares its parent's face with what stays in force or with another conversion
    is_part: Flags  # it continues with less than its parent's first face, and so with a part of each cession
    rest_cents: Cents  # of a part: what stays in force of its parent, with the day's earlier conversions of it
    moved_cents: Cents  # and how much of its own face its parent had left to give


def lineage(policies: PolicyFacts, transactions: Transactions) -> Lineage:
    origin = np.arange(len(policies))
    if (policies.converted_from_key == BLANK).all():
        return Lineage(parent=BLANK, origin=origin, risk_class=policies.risk_class)
    parent = locate(policies.converted_from_key, policies.policy_key)
    # A parent is strictly older, so a chain always ends.
    parent = np.where(policies.issue_day[parent] < policies.issue_day, parent, BLANK)
    changes = transactions.take(transactions.type == "class_change")
    classes, risk_class = Timeline(changes.row, changes.effective_day, changes.value), policies.risk_class.copy()
    for rows in _generations(parent):
        origin[rows] = origin[parent[rows]]
        risk_class[rows] = classes.on(parent[rows], policies.issue_day[rows], risk_class[parent[rows]])
    return Lineage(parent=parent, origin=origin, risk_class=risk_class)


def _generations(parent: Array) -> list[Array]:
    """The converted rows, parents before their children."""
    generations, latest = [], parent == BLANK
    while (latest := (parent != BLANK) & latest[parent]).any():
        generations.append(np.flatnonzero(latest))
    return generations


def handed_down(policies: Policies, marks: Array) -> Array:
    """Marks also every policy that was converted from a marked one, at any remove."""
    marks = marks.copy()
    for rows in _generations(policies.parent):
        marks[rows] |= marks[policies.parent[rows]]
    return marks


def with_inherited(
    policies: Policies, own: Placements, held: Callable[[Facultative, Array], Array] | None = None
) -> Facultative:
    """A converted policy keeps its parent's facultative cessions, scaled down with the face, unless it has its own.

    `held` gives the most for each of a generation's, from them and their parents' amounts.
    """
    facultative = Facultative.of(own, inherited=False)
    for rows in _generations(policies.parent) if len(facultative) else ():
        rows = rows[~marked(len(policies), facultative.row)[rows]]
        rows = rows[np.argsort(policies.parent[rows], kind="stable")]
        placement, heir = matching(facultative.row, policies.parent[rows])
        inherited = facultative.take(placement).replace(row=rows[heir], inherited=True)
        placed, face = inherited.amount_cents, policies.face_cents
        scaled = in_proportion(placed, face[inherited.row], face[policies.parent[inherited.row]])
        inherited = inherited.replace(amount_cents=np.minimum(placed, scaled))
        if held:
            left = held(inherited, placed)
            inherited = inherited.replace(amount_cents=left).take((left > 0) | (inherited.amount_cents == 0))
        facultative = Facultative.stacked([facultative, inherited])
    return facultative


def within_placements(insured: "Insured", end_day: Array) -> "Insured":
    """A conversion that does not take up its parent's cover gets only what earlier ones left of each placement."""
    policies, facultative = insured.policies, insured.facultative
    parents = policies.parent[np.unique(facultative.row[facultative.inherited])]
    if len(np.unique(parents)) == len(parents):
        return insured
    continues, is_taken = successions(insured, end_day).continues, ~not_taken(insured)

    def held(inherited: Facultative, placed: Array) -> Array:
        amounts, used = inherited.amount_cents.copy(), Counter[tuple[int, str]]()
        order = policies.only("issue_day", "first_id", "coverage_id").take(inherited.row)
        for at in np.argsort(sort_key(*order.arrays().values()), kind="stable").tolist():
            row = inherited.row[at]
            placement = policies.parent[row], inherited.treaty[at]
            if not continues[row]:
                amounts[at] = max(min(amounts[at], placed[at] - used[placement]), 0)
            used[placement] += amounts[at] * is_taken[row]
        return amounts

    return replace(insured, facultative=with_inherited(policies, facultative.take(~facultative.inherited), held))


def successions(insured: "Insured", end_day: Array) -> Successions:
    policies, size = insured.policies, len(insured.policies)
    flags, cents = np.zeros((3, size), bool), np.zeros((2, size), np.int64)
    found = Successions(
        continues=flags[0], divides=flags[1], is_part=flags[2], rest_cents=cents[0], moved_cents=cents[1]
    )
    is_taken = ~not_taken(insured) if (generations := _generations(policies.parent)) else flags[0]
    for heirs in generations:
        order = policies.only("parent", "issue_day", "first_id", "coverage_id").take(heirs)
        heirs = heirs[np.argsort(sort_key(*order.arrays().values()), kind="stable")]
        parents, days, face = policies.parent[heirs], policies.issue_day[heirs], policies.face_cents[heirs]
        kept, starts = faces_kept(insured, heirs), run_starts(sort_key(parents, days))
        occasion = np.cumsum(starts) - 1
        is_shared = (kept != BLANK) | (np.bincount(occasion, is_taken[heirs])[occasion] > 1)
        goes_on = (end_day[parents] > days) & ((kept != BLANK) | would_have_ended(insured, heirs))
        takes_up = ((end_day[parents] == days) | goes_on) & (policies.life_2[parents] == policies.life_2[heirs])
        # One with placements of its own is not split as its parent was, so it can't share its parent's figures.
        is_placed = np.isin(heirs, insured.facultative.row[~insured.facultative.inherited])
        found.continues[heirs] = takes_up & ~(is_shared & is_placed)
        found.divides[heirs] = is_shared & is_taken[heirs]
        is_part = takes_up & ~is_placed & (is_shared | found.is_part[parents] | takes_less(insured, heirs))
        counted = face * (is_part & is_taken[heirs])
        earlier = np.cumsum(counted) - counted
        rest = np.maximum(kept, 0) + earlier - earlier[starts][occasion]
        found.is_part[heirs], found.rest_cents[heirs] = is_part, rest * is_part
        found.moved_cents[heirs] = np.clip(insured.face_on(parents, days - 1) - rest, 0, face) * is_part
    return found


@corrected(Correction.partial_conversion)
def faces_kept(insured: "Insured", heirs: Array) -> Array:
    """What stays in force of each one's parent, by a face change of the day of conversion; BLANK without one."""
    days = PolicyDays(row=insured.policies.parent[heirs], effective_day=insured.policies.issue_day[heirs])
    is_partial = match(days, insured.of_type("face_change"), "row", "effective_day") != BLANK
    return np.where(is_partial, insured.face_on(days.row, days.effective_day), BLANK)


@corrected(Correction.partial_conversion)
def takes_less(insured: "Insured", heirs: Array) -> Array:
    """Than its parent's face at issue, and no more than its last."""
    policies = insured.policies
    face, parents = policies.face_cents[heirs], policies.parent[heirs]
    less: Array = (face < policies.face_cents[parents]) & (
        face <= insured.face_on(parents, policies.issue_day[heirs] - 1)
    )
    return less


@corrected(Correction.certificate_amounts)
def would_have_ended(insured: "Insured", heirs: Array) -> Array | bool:
    """Marks those that were not taken. What is cancelled on one is what it would have had in its parent's place."""
    marks: Array = not_taken(insured)[heirs]
    return marks


def not_taken(insured: "Insured") -> Array:
    return insured.with_riders(marked(len(insured.policies), insured.of_type("not_taken").row))


def premiums_ended(policies: Policies, premium_years: Array) -> PolicyDays:
    """A `paid_up` for each converted policy as its own premiums end, which need not be on one of its due dates."""
    rows = np.flatnonzero((policies.parent != BLANK) & (premium_years > 0))
    return PolicyDays(row=rows, effective_day=add_months(policies.issue_day[rows], premium_years[rows] * 12))


def conversion_days(insured: "Insured", not_taken: Array) -> Array:
    """The day on which a conversion ends each policy. One that is partial, or was never taken up, ends nothing."""
    policies = insured.policies
    heirs = np.flatnonzero((policies.parent != BLANK) & ~not_taken)
    heirs = heirs[faces_kept(insured, heirs) == BLANK] if len(heirs) else heirs
    return lowest(len(policies), policies.parent[heirs], policies.issue_day[heirs], NEVER)
