"""A claim as it stands, from the rows that tell its story."""

from typing import TYPE_CHECKING

import numpy as np

from treatybook.core.columns import BLANK, Array, picked, run_starts
from treatybook.core.corrections import Correction
from treatybook.rules.history.booked import Claims
from treatybook.rules.version import corrected

if TYPE_CHECKING:
    from treatybook.rules.history.policies import Insured


def in_order(rows: Claims) -> Claims:
    """By policy and day. On one day, pending comes before any other status."""
    return rows.take(np.lexsort((rows.step, rows.status != "pending", rows.status_day, rows.row)))


def last_marked(rows: Claims, marks: Array) -> Array:
    """For each of the rows, in order, the place of its claim's last marked row so far; BLANK if there is none."""
    places = np.arange(len(rows))
    first = np.maximum.accumulate(np.where(run_starts(rows.row), places, 0))
    last = np.maximum.accumulate(np.where(marks, places, BLANK))
    return np.where(last >= first, last, BLANK)


def _kept(rows: Claims, name: str, sources: Array | bool) -> Array:
    """A column with its empty cells filled from the last of the sources that gave one."""
    values = rows[name]
    empty = "" if values.dtype == object else BLANK
    is_given = values != empty
    return np.where(is_given, values, picked(values, last_marked(rows, is_given & sources), empty))


@corrected(Correction.claim_totals)
def to_date(insured: "Insured") -> Claims:
    """Every row of the claims, where what is left empty keeps its value from the last paid row."""
    rows = insured.claim_rows
    names = ("amount_paid_cents", "interest_cents", "expenses_cents", "cause", "event_id")
    return rows.replace(**{name: _kept(rows, name, rows.status == "paid") for name in names})


def standing(insured: "Insured") -> Claims:
    rows = to_date(insured)
    if not len(rows):
        return rows
    latest = rows.replace(benefit_due_cents=_kept(rows, "benefit_due_cents", True)).last_of("row")
    return latest.replace(
        interest_cents=np.maximum(latest.interest_cents, 0), expenses_cents=np.maximum(latest.expenses_cents, 0)
    )
