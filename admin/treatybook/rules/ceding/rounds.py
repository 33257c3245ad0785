"""What happens to a life goes in order, so the work goes in rounds: every life's first event at once, and so on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from treatybook.core.column_sets import ColumnSet, Days, Integers
from treatybook.core.columns import BLANK, Array, run_starts, sort_key


class _Queue(ColumnSet):
    row: Integers
    day: Days
    kind: Integers  # its place among the kinds of event


@dataclass(frozen=True)
class Events:
    """Something that happens to some policy rows, each on its day, and depends on what the life carries then."""

    rows: Array
    days: Array
    happen: Callable[[Array, Array], None]


def in_rounds(kinds: Sequence[Events], groups: Array, seniority: Array) -> None:
    """On one day, a group of lives has the kinds in their order, and each kind's policies by seniority."""
    events = _Queue.stacked(_Queue(row=kind.rows, day=kind.days, kind=n) for n, kind in enumerate(kinds))
    group = groups[events.row]
    order = np.argsort(sort_key(group, events.day, events.kind, seniority[events.row]), kind="stable")
    place = np.arange(len(events))
    turn = place - np.maximum.accumulate(np.where(run_starts(group[order]), place, BLANK))
    step = sort_key(turn, events.kind[order])
    by_step = np.argsort(step, kind="stable")
    events, starts = events.take(order[by_step]), np.flatnonzero(run_starts(step[by_step]))
    for start, stop in zip(starts, [*starts[1:], len(events)], strict=False):
        kinds[events.kind[start]].happen(events.row[start:stop], events.day[start:stop])
