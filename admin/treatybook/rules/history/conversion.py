"""Conversion: a new policy ends an old one, and is reinsured on the old one's issue age, duration and class."""

from typing import TYPE_CHECKING

import numpy as np

from treatybook.core.column_sets import Flags
from treatybook.core.columns import BLANK, Array, locate, lowest, marked, matching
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


def with_inherited(policies: Policies, own: Placements) -> Facultative:
    """A converted policy keeps its parent's facultative cessions, scaled down with the face, unless it has its own."""
    facultative = Facultative.of(own, inherited=False)
    for rows in _generations(policies.parent) if len(facultative) else ():
        rows = rows[~marked(len(policies), facultative.row)[rows]]
        rows = rows[np.argsort(policies.parent[rows], kind="stable")]
        placement, heir = matching(facultative.row, policies.parent[rows])
        inherited = facultative.take(placement).replace(row=rows[heir], inherited=True)
        placed, face = inherited.amount_cents, policies.face_cents
        scaled = in_proportion(placed, face[inherited.row], face[policies.parent[inherited.row]])
        facultative = Facultative.stacked([facultative, inherited.replace(amount_cents=np.minimum(placed, scaled))])
    return facultative


def continues(insured: "Insured", end_day: Array) -> Array:
    """Marks the policies that take up their parent's cover, on the same lives, on the day that it ends."""
    policies = insured.policies
    heirs, marks = np.flatnonzero(policies.parent != BLANK), np.zeros(len(policies), bool)
    parents, days = policies.parent[heirs], policies.issue_day[heirs]
    takes_up = (end_day[parents] == days) | ((end_day[parents] > days) & would_have_ended(insured, heirs))
    marks[heirs] = takes_up & (policies.life_2[parents] == policies.life_2[heirs])
    return marks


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


def conversion_days(policies: Policies, not_taken: Array) -> Array:
    """The day each policy is converted, unless its successor was never taken up."""
    heirs = np.flatnonzero((policies.parent != BLANK) & ~not_taken)
    return lowest(len(policies), policies.parent[heirs], policies.issue_day[heirs], NEVER)
