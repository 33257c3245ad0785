"""Treaties of one priority that each take a part of the same amount, and are reduced together."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.money import in_proportion
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Unit, money
from treatybook.rules.ceding.figures import TAKES
from treatybook.terms.clause import key_value
from treatybook.terms.treaty import Treaty

if TYPE_CHECKING:
    from treatybook.rules.ceding.allocation import Allocation

_PARTS = 10**12  # of one per cent


def peers_of(treaties: Sequence[Treaty]) -> list[list[int]]:
    """For each treaty, the places of those that can stand beside it, with its own."""
    shares = [any(cover.part_pct for _, cover in treaty.covers()) for treaty in treaties]
    return [
        [
            other
            for other, peer in enumerate(treaties)
            if other == column or (shares[column] and shares[other] and peer.header.priority == treaty.header.priority)
        ]
        for column, treaty in enumerate(treaties)
    ]


def beside(allocation: "Allocation", column: int, rows: Array) -> Array:
    """Marks, for each policy, the treaty and those that stand beside it there."""
    marks = np.zeros((len(rows), len(allocation.treaties)), bool)
    for other in allocation.peers[column] if allocation.peers[column][1:] else ():
        marks[:, other] = allocation.covers[other].each(lambda cover: cover.part_pct is not None)[rows]
    marks &= marks[:, [column]]
    marks[:, column] = True
    return marks


def note_excess_parts(allocation: "Allocation", column: int) -> None:
    """Loading refuses what the keys alone show, but only a policy can show whether two `when`s overlap."""
    peers, treaties = allocation.peers[column], allocation.treaties
    first_day = np.maximum(allocation.insured.policies.issue_day, allocation.tenure.starts[column])
    total = sum(
        allocation.covers[other].each(lambda cover: int((cover.part_pct or 0) * _PARTS))
        * (
            allocation.offered[:, other]
            & (allocation.tenure.starts[other] <= first_day)
            & (first_day < allocation.tenure.stops[other])
        )
        for other in peers
    )
    if len(rows := np.flatnonzero(allocation.offered[:, column] & (total > 100 * _PARTS))):
        codes = " and ".join(treaties[other].code for other in peers)
        why = Missing(f"the policy fits treaties among {codes} whose [cover] part_pct total more than 100")
        allocation.covers[column].reasons.note(rows, np.full(len(rows), np.array([why], object)))
        allocation.offered[rows, column] = False


def reductions(allocation: "Allocation", column: int, rows: Array, face: Array, ceded: Array, most: Array) -> Array:
    """Up to `most` off a treaty and those beside it, in proportion to their amounts. There is a column for each."""
    weights = ceded * beside(allocation, column, rows)
    running = np.cumsum(weights, axis=1)
    amount = np.clip(np.minimum(most, _short_of_own_share(allocation, column, rows, face, ceded)), 0, running[:, -1])
    if not allocation.peers[column][1:]:
        return np.where(weights > 0, amount[:, None], 0)
    # Rounding the running total makes the parts add up to the whole.
    bounds = np.column_stack([in_proportion(amount, part, np.maximum(running[:, -1], 1)) for part in running.T])
    return np.diff(bounds, axis=1, prepend=0)


def _short_of_own_share(allocation: "Allocation", column: int, rows: Array, face: Array, ceded: Array) -> Array:
    """Under a first-dollar treaty the company never keeps more than its own share."""
    short = face.copy()
    for cover, under in allocation.covers[column].among(rows):
        if cover.keep_pct is not None:
            earlier = (allocation.facultative[rows] > 0) | (np.arange(ceded.shape[1]) < allocation.peers[column][0])
            left = (face - (ceded * earlier).sum(axis=1))[under]
            working = TAKES.work({"left": money(left), "keep": key_value(cover.keep_pct, Unit.percent)}, len(left))
            short[under] = working.cents("own_share") - (face - ceded.sum(axis=1))[under]
    return short
