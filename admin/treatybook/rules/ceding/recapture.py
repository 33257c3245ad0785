"""Recapture: after raising its retention, the company takes back reinsurance on seasoned policies."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import Array
from treatybook.core.dates import add_months, next_anniversary
from treatybook.core.periods import NEVER, day_number
from treatybook.rules.ceding.allocation import Allocation, Events
from treatybook.rules.history.conditions import retention_cents


def recaptures(allocation: Allocation) -> Iterator[Events]:
    """Each policy's turn comes on its first anniversary that is both on or after the rise and late enough."""
    insured = allocation.insured
    began = insured.underwritten.issue_day
    for column, treaty in enumerate(allocation.treaties):
        if treaty.recapture is None:
            continue
        may_cede = allocation.fits[:, column] | (allocation.facultative[:, column] > 0)
        for rise in map(day_number, sorted(set(treaty.recapture.dates))):
            raised = retention_cents(insured.company, insured.underwritten.replace(issue_day=rise))
            day = np.maximum(next_anniversary(began, rise), add_months(began, treaty.recapture.after_years * 12))
            in_force = (insured.policies.issue_day - allocation.continues < day) & (day < allocation.ends.end_day)
            rows = np.flatnonzero(in_force & may_cede & (began < rise) & (raised > insured.policies.retention_cents))
            yield Events(rows, day[rows], partial(_recapture, allocation, column, raised))


def _recapture(allocation: Allocation, column: int, raised: Array, rows: Array, days: Array) -> None:
    policies, ceded = allocation.insured.policies, allocation.carried(rows, days)[1][:, column]
    if not ceded.any():
        return
    first_kept = allocation.left(column, policies.face_cents[rows], allocation.first_take[rows], NEVER - 1)
    kept_in_full = first_kept >= allocation.available_retention[rows]
    # Only the rise is taken, even where a lapse has left more of the life's retention free.
    rise_left = raised[rows] - policies.retention_cents[rows] - allocation.withdrawn[rows].sum(axis=1)
    headroom = np.minimum(raised[rows] - allocation.on_their_lives(rows, days)[1], rise_left)
    allocation.withdraw(rows, days, column, np.clip(headroom, 0, ceded) * kept_in_full, Cause.recapture)
