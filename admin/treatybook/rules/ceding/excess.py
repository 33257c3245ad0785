"""What the company keeps above its retention on a day, judged by what each life then has in force."""

from copy import copy

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.columns import BLANK, Array, highest, marked, summed
from treatybook.rules.ceding.allocation import Allocation
from treatybook.rules.ceding.portfolio import Portfolio, Stages
from treatybook.rules.history.conditions import retentions


class Excess(ColumnSet):
    row: Integers
    face_cents: Cents
    kept_cents: Cents
    above_cents: Cents
    ended: Integers  # the place of a treaty whose part of the policy has come back, or BLANK


class _OnLives:
    """Some stages, each once for each of its lives. Each benefit on a life counts apart."""

    def __init__(self, allocation: Allocation, rows: Array) -> None:
        policies = allocation.insured.policies
        joint = np.flatnonzero(policies.life_2[rows] != BLANK)
        self.size, self.places = len(rows), np.append(np.arange(len(rows)), joint)
        lives = np.append(policies.life[rows], policies.life_2[rows[joint]])
        benefits = sorted({plan.insures for plan in allocation.insured.plans})
        benefit = allocation.insured.by_plan([benefits.index(plan.insures) for plan in allocation.insured.plans])
        self.lives = lives * len(benefits) + benefit[rows[self.places]]
        self.count = allocation.insured.lives.count * len(benefits)

    def total(self, values: Array) -> Array:
        return summed(self.count, self.lives, values[self.places])

    def greatest(self, values: Array) -> Array:
        return highest(self.count, self.lives, values[self.places], 0)

    def of_policies(self, of_lives: Array) -> Array:
        """The greater, for a joint policy."""
        return highest(self.size, self.places, of_lives[self.lives], 0)


def excess(portfolio: Portfolio, day: int) -> Excess:
    """A life that is above its retention always has a row. What is kept only for a minimum cession does not count."""
    allocation, stages = portfolio.allocation, portfolio.stages_in_force(day)
    stages = stages.take(~np.isin(stages.row, portfolio.faults.row)) if len(portfolio.faults) else stages
    lives = _OnLives(allocation, stages.row)
    on_life = lives.of_policies(lives.total(stages.face_cents - stages.all_ceded_cents))
    is_over = on_life > allocation.insured.policies.retention_cents[stages.row]
    if not is_over.any():
        return Excess.none()
    group = allocation.insured.lives.group_of_policy[stages.row]
    stages = stages.take(marked(int(group.max()) + 1, group[is_over])[group])

    rows, lives, ended = stages.row, _OnLives(allocation, stages.row), _ended(allocation, stages, day)
    kept, retention = _kept_by_right(allocation, stages, day), _retention(allocation, rows, day, ended)
    total = lives.total(kept)
    allowed = allocation.allowed(rows, day).available_retention + stages.withdrawn_cents
    above = np.clip(np.minimum(kept - allowed, lives.of_policies(total) - retention), 0, None)
    # Each policy may be within its own figures, as when a quota share has ended. The latest then answers for the life.
    unlisted = np.maximum(total - lives.greatest(retention), 0) * (lives.total(above) == 0)
    if unlisted.any():
        rank = (allocation.seniority[rows] + 1) * (kept > 0)
        is_latest = lives.greatest(rank)[lives.lives] == rank[lives.places]
        answers = highest(len(rows), lives.places, unlisted[lives.lives] * is_latest, 0)
        above = np.maximum(above, np.minimum(answers, kept))
    kept = stages.face_cents - stages.all_ceded_cents
    return Excess.of(stages, kept_cents=kept, above_cents=np.minimum(above, kept), ended=ended).take(above > 0)


def _kept_by_right(allocation: Allocation, stages: Stages, day: int) -> Array:
    """What would be kept if no treaty had a minimum cession."""
    kept: Array = stages.face_cents - stages.all_ceded_cents
    least = allocation.limits["minimum_cession"]
    if not least[stages.row].any():
        return kept
    lenient = copy(allocation)
    lenient.limits = allocation.limits | {"minimum_cession": np.broadcast_to(0, least.shape)}
    ceded = lenient.split(stages.row, stages.face_cents, day, allocation.taken_back.by(stages.row, day))
    least_kept: Array = np.minimum(kept, stages.face_cents - ceded.sum(axis=1))
    return least_kept


def _ended(allocation: Allocation, stages: Stages, day: int) -> Array:
    rows, ended = stages.row, np.full(len(stages), BLANK)
    has_ended = allocation.tenure.stops_of(rows) <= day
    if has_ended.any():
        places, columns = np.nonzero(has_ended & (allocation.takes(rows, stages.face_cents, day) > 0))
        ended[places] = columns
    for part in (part for part in allocation.parts if part.day <= day):
        ended[part.reads[rows] != BLANK] = part.column
    return ended


def _retention(allocation: Allocation, rows: Array, day: int, ended: Array) -> Array:
    """Where reinsurance has come back, it is the one that the policy would get that day, if that is higher."""
    insured, rises = allocation.insured, allocation.taken_back.raised_by(rows, day)
    if (ended == BLANK).all():
        return rises
    today = retentions(insured, insured.underwritten.replace(issue_day=day)).cents[rows]
    return np.where(ended == BLANK, rises, np.maximum(rises, today))
