"""Recapture: the company takes back reinsurance on seasoned policies as its retention rises, or an agreed part."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from treatybook.core import exact
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array
from treatybook.core.dates import add_months, next_anniversary
from treatybook.core.periods import NEVER, day_number
from treatybook.formulas.evaluate import Missing, compared, first_missing
from treatybook.formulas.figures import Unit
from treatybook.rules.ceding.allocation import Allocation
from treatybook.rules.ceding.rounds import Events
from treatybook.rules.ceding.side_by_side import beside, reductions
from treatybook.rules.ceding.taken_back import Withdrawals
from treatybook.rules.history.conditions import retentions
from treatybook.rules.history.policy_names import PolicyNames

_MOST_YEARS = 150


def _precedes_deaths(allocation: Allocation, column: int) -> bool:
    terms = allocation.treaties[column].recapture
    return terms is not None and terms.death_that_day == "after"


def _in_force_across(allocation: Allocation, day: Array | int, column: int) -> Array:
    """Marks the policies that a treaty finds in force on a day, and that were the day before, if only as parents."""
    began, ends = allocation.insured.policies.issue_day - allocation.continues, allocation.ends
    last = ends.end_day + (ends.end_cause == Cause.death) if _precedes_deaths(allocation, column) else ends.end_day
    marks: Array = (began < day) & (day < last)
    return marks


def agreed_parts(allocation: Allocation) -> Iterator[Events]:
    """They come before their day's conversions, which have them from their parents."""
    policies = allocation.insured.policies
    for day, parts in allocation.parts.by_day.items():
        is_older, reached = policies.issue_day < day, dict[int, Array]()
        for column in {part.column for part in parts}:
            lasts = _in_force_across(allocation, day, column)
            lasts[policies.parent[lasts & ~is_older]] = True
            reached[column] = lasts & is_older & allocation.may_cede[:, column]
        rows = np.flatnonzero(np.logical_or.reduce(list(reached.values())))
        yield Events(rows, np.full(len(rows), day), partial(allocation.parts.choose, day, reached))


def parts_as_taken(allocation: Allocation) -> Withdrawals:
    """What each agreed part took on its own day. One whose formula failed is there too, with nothing."""
    found = [Withdrawals.none()]
    for day, parts in allocation.parts.by_day.items():
        chosen = [(part.reads != BLANK) & _in_force_across(allocation, day, part.column) for part in parts]
        rows = np.flatnonzero(np.logical_or.reduce(chosen))
        face = allocation.insured.face_on(rows, day)
        for part, take, cents in allocation.parts.taken(rows, face, day, allocation.takes(rows, face, day)):
            taken = Withdrawals(
                row=rows[take.places], day=day, column=part.column, amount_cents=cents, cause=int(Cause.recapture)
            )
            missing = take.working.missing(take.figure)
            matters = cents > 0 if missing is None else (cents > 0) | missing.astype(bool)
            found.append(taken.take(matters & (part.day == day)))
    return Withdrawals.stacked(found)


def recaptures(allocation: Allocation) -> Iterator[Events]:
    """Each policy's turn comes once the rise is made and it is old enough: that day, or on its next anniversary."""
    insured, rises = allocation.insured, dict[int, _Rise]()
    began = insured.underwritten.issue_day
    for column, treaty in enumerate(allocation.treaties):
        if treaty.recapture is None or treaty.recapture.after_years is None:
            continue
        years = _years_before(allocation, column, treaty.recapture.after_years)
        for elected in map(day_number, sorted(set(treaty.recapture.dates))):
            rise = rises[elected] = rises.get(elected) or _Rise(allocation, elected)
            earliest = elected if treaty.recapture.on == "date" else next_anniversary(began, elected)
            day = np.maximum(earliest, add_months(began, years * 12))
            could = _in_force_across(allocation, day, column) & allocation.may_cede[:, column] & (began < elected)
            if rise.raised.missing is not None:
                allocation.covers[column].reasons.note(np.flatnonzero(could), rise.raised.missing[could])
            rows = np.flatnonzero(could & (rise.raised.cents > insured.policies.retention_cents))
            rise.turns[rows, column] = day[rows]
            yield Events(rows, day[rows], partial(rise.recapture, column))


def _years_before(allocation: Allocation, column: int, years: int | str) -> Array | int:
    if isinstance(years, int):
        return years
    rows, found = np.flatnonzero(allocation.may_cede[:, column]), np.zeros(len(allocation.fits), np.int64)
    if len(rows):
        working = PolicyNames(allocation.insured, rows).work(
            "[recapture] after_years", "Years", Unit.number, years, False
        )
        value, missing = working.result
        whole = exact.floored(exact.extreme(value, Fraction(_MOST_YEARS), False))
        why = np.array([None, Missing(f"its value is not a whole number of years, up to {_MOST_YEARS}")], object)
        unfit = working.failures(why[np.broadcast_to(compared("<>", value, whole), len(rows)) * 1])
        is_known = allocation.covers[column].reasons.note(rows, first_missing(missing, unfit))
        found[rows] = exact.integers(whole, len(rows)) * is_known
    return found


class _Rise:
    """One rise in retention. What it takes from treaties side by side is settled at the first of their turns."""

    def __init__(self, allocation: Allocation, day: int) -> None:
        self._allocation, shape = allocation, allocation.fits.shape
        self.raised = retentions(allocation.insured, allocation.insured.underwritten.replace(issue_day=day))
        self.turns = np.full(shape, NEVER)
        self._is_settled, self._to_take = np.zeros(shape, bool), np.zeros(shape, np.int64)

    def recapture(self, column: int, rows: Array, days: Array) -> None:
        allocation, policies, raised = self._allocation, self._allocation.insured.policies, self.raised.cents[rows]
        with_deaths = _precedes_deaths(allocation, column)
        (face, ceded), together = allocation.carried(rows, days, with_deaths), beside(allocation, column, rows)
        if not (ceded * together).any():
            return
        first_kept = allocation.tenure.left(
            column, rows, policies.face_cents[rows], allocation.first_take[rows], NEVER - 1
        )
        kept_in_full = first_kept >= allocation.available_retention[rows]
        # Only the rise is taken, even where a lapse has left more of the life's retention free.
        rise_left = raised - policies.retention_cents[rows] - allocation.taken_back.so_far[rows].sum(axis=1)
        faces = (lambda _, others, on: allocation.faces_found(others, on)) if with_deaths else None
        headroom = np.maximum(np.minimum(raised - allocation.on_their_lives(rows, days, faces).kept, rise_left), 0)
        afresh = together & ~self._is_settled[rows][:, [column]]
        takes = reductions(allocation, column, rows, face, ceded, headroom * kept_in_full)
        self._to_take[rows] = np.where(afresh, takes, self._to_take[rows])
        self._is_settled[rows] |= together
        for other in allocation.peers[column]:
            due = together[:, other] & (self.turns[rows, other] == days)
            amounts = np.minimum(np.minimum(self._to_take[rows, other], ceded[:, other]), headroom) * due
            allocation.taken_back.add(rows, days, other, amounts, Cause.recapture)
            allocation.taken_back.raise_retention(rows[amounts > 0], days[amounts > 0], raised[amounts > 0])
            self._to_take[rows[due], other], headroom = 0, headroom - amounts
