"""A claim as it stands, from the rows that tell its story."""

from typing import TYPE_CHECKING

import numpy as np

from treatybook.core.columns import BLANK, Array, picked, run_starts
from treatybook.core.corrections import Correction
from treatybook.rules.history.booked import Claims, StandingClaims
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
    """Every row of the claims. Empty expenses keep their value from any row, and the rest from the last paid one."""
    rows = insured.claim_rows
    names = ("amount_paid_cents", "interest_cents", "cause", "event_id")
    kept = {name: _kept(rows, name, rows.status == "paid") for name in names}
    return rows.replace(**kept, expenses_cents=_kept(rows, "expenses_cents", True))


@corrected(Correction.claim_totals)
def deciding(insured: "Insured") -> Array:
    """For each row, the place of the one that says what is owed: the last that is not pending, or else its own."""
    rows = insured.claim_rows
    last = last_marked(rows, rows.status != "pending")
    return np.where(last == BLANK, np.arange(len(rows)), last)


def standing(insured: "Insured") -> StandingClaims:
    rows = to_date(insured)
    if not len(rows):
        return StandingClaims.none()
    places, due = deciding(insured), _kept(rows, "benefit_due_cents", True)
    decided = rows.take(places)
    return StandingClaims.of(
        rows,
        decision=decided.status,
        claimed_cents=due,
        benefit_due_cents=np.where(decided.status == "paid", due[places], due),
        amount_paid_cents=decided.amount_paid_cents,
        interest_cents=np.maximum(decided.interest_cents, 0),
        expenses_cents=np.maximum(decided.expenses_cents, 0),
    ).last_of("row")
