"""Business that changes hands while its policy stays in force: by takeover, recapture, ending or change of pool."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.column_sets import Integers
from treatybook.core.columns import Array, match, picked, run_starts
from treatybook.core.money import divided, in_proportion
from treatybook.rules.ceding.amendments import edition_on
from treatybook.rules.ceding.portfolio import Portfolio, Spans
from treatybook.rules.ceding.recapture import parts_as_taken
from treatybook.rules.ceding.taken_back import Withdrawals
from treatybook.terms.base import fraction_of
from treatybook.terms.programme import Share
from treatybook.terms.treaty import Treaty


class Moves(Spans):
    """A cession on one side of a move, which is on `to_day`. Both sides have the stage that ends then."""

    sign: Integers  # -1 as it was, and 1 as the move leaves it


def moves(portfolio: Portfolio, treaty: Treaty, until: int) -> Moves:
    """A move comes first on its day, since that day's claims and benefits fall on whoever has the business after it."""
    stages, column = portfolio.stages, portfolio.column_of(treaty)
    began = np.flatnonzero(~run_starts(stages.row))
    began = began[stages.from_day[began] <= np.minimum(portfolio.policies.end_day[stages.row[began]], until)]
    began = began[(portfolio.amounts[began - 1, column] > 0) | (portfolio.amounts[began, column] > 0)]
    before = _pool(portfolio, treaty, began - 1, portfolio.amounts[began - 1, column], began - 1, sign=-1)
    both = Moves.stacked(
        [*before, *_pool(portfolio, treaty, began - 1, _left(portfolio, column, began), began, sign=1)]
    )
    net = both.replace(ceded_cents=both.ceded_cents * both.sign).totals(("stage", "share_key"), ["ceded_cents"])
    return both.take(net.ceded_cents[match(both, net, "stage", "share_key")] != 0)


def _left(portfolio: Portfolio, column: int, began: Array) -> Array:
    """What the treaty has as some stages begin, before any change of face that day.

    While the face stands still, only a move can change a treaty's amount.
    """
    stages, tenure = portfolio.stages, portfolio.allocation.tenure
    left: Array = portfolio.amounts[began, column]
    changed = np.flatnonzero(stages.face_cents[began] != stages.face_cents[began - 1])
    if not len(changed):
        return left
    new, old = stages.take(began[changed]), stages.take(began[changed] - 1)
    taken = Withdrawals.stacked([parts_as_taken(portfolio.allocation), *portfolio.allocation.taken_back.dated])
    taken = taken.take((taken.column == column) & (taken.amount_cents > 0)).totals(("row", "day"), ["amount_cents"])
    withdrawn = picked(taken.amount_cents, match(new.plus(day=new.from_day), taken, "row", "day"), 0)
    left[changed] = np.where(
        (new.from_day == tenure.starts[column]) | (new.from_day == tenure.stops_of(new.row)[:, column]),
        in_proportion(left[changed], old.face_cents, np.maximum(new.face_cents, 1)),
        np.maximum(portfolio.amounts[began[changed] - 1, column] - withdrawn, 0),
    )
    return left


def _pool(
    portfolio: Portfolio, treaty: Treaty, ended: Array, amounts: Array, shared_as: Array, sign: int
) -> Iterator[Moves]:
    """Amounts on stages that have `ended`, divided among the pools of the stages `shared_as`."""
    stages = portfolio.stages
    editions = edition_on(
        treaty, portfolio.insured.underwritten.issue_day[stages.row[ended]], stages.from_day[shared_as]
    )
    for edition in np.unique(editions).tolist():
        pool, under = treaty.edition(edition).reinsurers, editions == edition
        parts = divided(amounts[under], [fraction_of(one.share_pct) for one in pool])
        keys = np.array([portfolio.programme.share_keys[Share(treaty.code, one.code)] for one in pool])
        place, reinsurer = np.nonzero(parts)
        stage = ended[under][place]
        yield Moves.of(
            stages.take(stage), stage=stage, share_key=keys[reinsurer], ceded_cents=parts[place, reinsurer], sign=sign
        )
