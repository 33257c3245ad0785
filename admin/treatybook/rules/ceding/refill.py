"""Refilling the retention: when kept cover on a life ends or shrinks, reinsurance on its other policies is reduced."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import ColumnSet, Integers
from treatybook.core.columns import BLANK, Array, match, run_starts, sort_key
from treatybook.rules.ceding.allocation import Allocation
from treatybook.rules.ceding.rounds import Events
from treatybook.rules.ceding.side_by_side import beside, reductions
from treatybook.rules.history.booked import (
    PolicyDays,
)
from treatybook.terms.clauses.cover import Cover

_FREEING = (Cause.expiry, Cause.surrender, Cause.lapse, Cause.base_ended)


class _Others(ColumnSet):
    """A policy on one of the lives whose retention an event frees."""

    event: Integers
    row: Integers


def refills(allocation: Allocation) -> Iterator[Events]:
    insured, ends = allocation.insured, allocation.ends
    columns = [
        column for column, covers in enumerate(allocation.covers) if covers.any(lambda cover: cover.refill_retention)
    ]
    if not columns:
        return
    freeing = np.isin(ends.end_cause, _FREEING)
    # A conversion frees nothing, even of a term policy as it expires.
    heirs = insured.policies.take(
        (allocation.continues & (ends.end_cause != Cause.not_taken)) | allocation.successions.divides
    )
    converted = PolicyDays(row=heirs.parent, effective_day=heirs.issue_day).last_of("row", "effective_day")
    freeing[converted.row[converted.effective_day == ends.end_day[converted.row]]] = False
    ended, changes = np.flatnonzero(freeing), insured.face_changes
    moments = PolicyDays.stacked(
        [
            PolicyDays(row=ended, effective_day=ends.end_day[ended]),
            PolicyDays(row=changes.rows, effective_day=changes.days),
        ]
    )
    group = insured.lives.group_of_policy
    shared = np.bincount(group)[group[moments.row]] > 1
    end_day = ends.end_day[moments.row]
    lasts = (moments.effective_day < end_day) | ((moments.effective_day == end_day) & freeing[moments.row])
    moments = moments.take(shared & lasts & (moments.effective_day > insured.policies.issue_day[moments.row]))
    moments = moments.take(match(moments, converted, "row", "effective_day") == BLANK).last_of("row", "effective_day")
    yield Events(moments.row, moments.effective_day, partial(_refill, allocation, columns, allocation.seniority))


def _by_age(cover: Cover) -> bool:
    return cover.refill_order == "oldest"


def _kept(allocation: Allocation, rows: Array, days: Array) -> Array:
    face, ceded = allocation.carried(rows, days)
    kept: Array = face - ceded.sum(axis=1)
    return kept


def _refill(allocation: Allocation, columns: list[int], seniority: Array, rows: Array, days: Array) -> None:
    policies, rating = allocation.insured.policies, allocation.insured.underwritten.table_rating
    before, after = np.split(_kept(allocation, np.tile(rows, 2), np.concatenate([days - 1, days])), 2)
    freed = np.maximum(before - after, 0)
    pairs = [allocation.insured.lives.policies_on(lives[rows]) for lives in (policies.life, policies.life_2)]
    others = _Others.stacked(_Others(event=event, row=row) for event, row in pairs).last_of("event", "row")
    others = others.take(allocation.issued[others.row] & (others.row != rows[others.event]) & (freed[others.event] > 0))
    others = others.take(
        np.flatnonzero(np.broadcast_to(allocation.same_benefit(others.row, rows[others.event]), len(others)))
    )
    unlike = rating[others.row] != rating[rows[others.event]]
    if any(covers.any(_by_age) for covers in allocation.covers):
        carries = allocation.carried(others.row, days[others.event])[1] > 0
        unlike &= ~(allocation.each(_by_age, others.row) & carries).any(axis=1)
    others = others.take(np.argsort(sort_key(others.event, unlike, seniority[others.row]), kind="stable"))
    while len(others):
        first = run_starts(others.event)
        event, row, day = others.event[first], others.row[first], days[others.event[first]]
        waiting = allocation.each(lambda cover: cover.refill_retention, row)
        face, ceded = allocation.carried(row, day)
        for column in reversed(columns):
            due = waiting[:, column] & (freed[event] > 0)
            together = beside(allocation, column, row) & waiting & due[:, None]
            waiting &= ~together
            if (ceded * together).any():
                headroom = policies.retention_cents[row] - allocation.on_their_lives(row, day).kept
                takes = reductions(allocation, column, row, face, ceded, np.minimum(headroom, freed[event])) * together
                for other in allocation.peers[column]:
                    allocation.taken_back.add(row, day, other, takes[:, other], Cause.refill)
                freed[event] -= takes.sum(axis=1)
                ceded = ceded - takes
        others = others.take(~first & (freed[others.event] > 0))
