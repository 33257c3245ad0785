"""Refilling the retention: when kept cover on a life ends or shrinks, reinsurance on its other policies is reduced."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import Array, Columns, run_starts
from treatybook.rules.ceding.allocation import Allocation, Events

_FREEING = (Cause.expiry, Cause.surrender, Cause.lapse)


def refills(allocation: Allocation) -> Iterator[Events]:
    insured, ends = allocation.insured, allocation.ends
    columns = [column for column, treaty in enumerate(allocation.treaties) if treaty.cover.refill_retention]
    if not columns:
        return
    freeing = np.isin(ends.end_cause, _FREEING)
    # A term policy converted as it expires frees nothing.
    freeing[insured.policies.parent[allocation.continues & (ends.end_cause != Cause.not_taken)]] = False
    ended, changes = np.flatnonzero(freeing), insured.face_changes
    moments = Columns.stack([Columns(row=ended, day=ends.end_day[ended]), Columns(row=changes.rows, day=changes.days)])
    group = insured.lives.group_of_policy
    shared = np.bincount(group)[group[moments.row]] > 1
    end_day = ends.end_day[moments.row]
    lasts = (moments.day < end_day) | ((moments.day == end_day) & freeing[moments.row])
    moments = moments.take(shared & lasts & (moments.day > insured.policies.issue_day[moments.row]))
    moments = moments.last_of("row", "day")
    yield Events(moments.row, moments.day, partial(_refill, allocation, columns, allocation.seniority()))


def _kept(allocation: Allocation, rows: Array, days: Array) -> Array:
    face, ceded = allocation.carried(rows, days)
    kept: Array = face - ceded.sum(axis=1)
    return kept


def _refill(allocation: Allocation, columns: list[int], seniority: Array, rows: Array, days: Array) -> None:
    policies, rating = allocation.insured.policies, allocation.insured.underwritten.table_rating
    freed = np.maximum(_kept(allocation, rows, days - 1) - _kept(allocation, rows, days), 0)
    pairs = [allocation.insured.lives.policies_on(lives[rows]) for lives in (policies.life, policies.life_2)]
    others = Columns.stack(Columns(event=event, row=row) for event, row in pairs).last_of("event", "row")
    others = others.take(allocation.issued[others.row] & (others.row != rows[others.event]) & (freed[others.event] > 0))
    others = others.plus(unlike=rating[others.row] != rating[rows[others.event]], order=seniority[others.row])
    others = others.sorted_by("event", "unlike", "order")
    while len(others):
        first = run_starts(others.event)
        event, row, day = others.event[first], others.row[first], days[others.event[first]]
        for column in reversed(columns):
            headroom = policies.retention_cents[row] - allocation.on_their_lives(row, day)[1]
            take = np.clip(np.minimum(headroom, freed[event]), 0, allocation.carried(row, day)[1][:, column])
            allocation.withdraw(row, day, column, take, Cause.refill)
            freed[event] -= take
        others = others.take(~first & (freed[others.event] > 0))
