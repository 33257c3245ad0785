"""Conversion: a new policy ends an old one, and is reinsured on the old one's issue age, duration and class."""

import numpy as np

from treatybook.core.columns import BLANK, Array, locate, lowest, marked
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


def with_inherited(policies: Policies, facultative: Placements) -> Placements:
    """A converted policy keeps its parent's facultative cessions, scaled down with the face, unless it has its own."""
    for rows in _generations(policies.parent) if len(facultative) else ():
        rows = rows[~marked(len(policies), facultative.row)[rows]]
        heir = locate(facultative.row, policies.parent[rows])
        inherited = facultative.take(heir != BLANK).replace(row=rows[heir[heir != BLANK]])
        placed, face = inherited.amount_cents, policies.face_cents
        scaled = in_proportion(placed, face[inherited.row], face[policies.parent[inherited.row]])
        facultative = Placements.stacked([facultative, inherited.replace(amount_cents=np.minimum(placed, scaled))])
    return facultative


def continues(policies: Policies, end_day: Array) -> Array:
    """Marks the policies that take up their parent's cover, on the same lives, on the day that it ends."""
    heirs, marks = np.flatnonzero(policies.parent != BLANK), np.zeros(len(policies), bool)
    parents = policies.parent[heirs]
    marks[heirs] = (end_day[parents] == policies.issue_day[heirs]) & (
        policies.life_2[parents] == policies.life_2[heirs]
    )
    return marks


def premiums_ended(policies: Policies, premium_years: Array) -> PolicyDays:
    """A `paid_up` for each converted policy as its own premiums end, which need not be on one of its due dates."""
    rows = np.flatnonzero((policies.parent != BLANK) & (premium_years > 0))
    return PolicyDays(row=rows, effective_day=add_months(policies.issue_day[rows], premium_years[rows] * 12))


def conversion_days(policies: Policies, not_taken: Array) -> Array:
    """The day each policy is converted, unless its successor was never taken up."""
    heirs = np.flatnonzero((policies.parent != BLANK) & ~not_taken)
    return lowest(len(policies), policies.parent[heirs], policies.issue_day[heirs], NEVER)
