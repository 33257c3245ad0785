"""What the company has taken back from its treaties, and the rises in retention that did so."""

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers
from treatybook.core.columns import BLANK, Array, highest, locate, run_starts
from treatybook.rules.history.timeline import Timeline


class Withdrawals(ColumnSet):
    """What the company takes back from a treaty, from a day on."""

    row: Integers
    day: Days
    column: Integers  # the treaty's place in order of priority
    amount_cents: Cents
    cause: Integers  # a Cause


class _Raised(ColumnSet):
    """A policy's new retention, from the day on which a rise took something back from it."""

    row: Integers
    day: Days
    retention_cents: Cents


class TakenBack:
    """`so_far` has a row for each policy and a column for each treaty. `dated` has the same amounts by day."""

    def __init__(self, retention: Array, treaties: int) -> None:
        self.so_far, self.dated = np.zeros((len(retention), treaties), np.int64), [Withdrawals.none()]
        self._own, self.retention_now, self._raised = retention, retention.copy(), [_Raised.none()]

    def add(self, rows: Array, days: Array, column: int, amounts: Array, cause: Cause) -> None:
        """The company takes back part of a treaty's amount from a day on. Below 0, it gives that much up again."""
        self.so_far[rows, column] += amounts
        taken = Withdrawals(row=rows, day=days, column=column, amount_cents=amounts, cause=int(cause))
        self.dated.append(taken.take(amounts != 0))

    def raise_retention(self, rows: Array, days: Array, retention: Array) -> None:
        self.retention_now[rows] = np.maximum(self.retention_now[rows], retention)
        self._raised.append(_Raised(row=rows, day=days, retention_cents=self.retention_now[rows]))

    def raised_by(self, rows: Array, day: int) -> Array:
        """Each policy's retention on a day: its own, or that of the highest rise that has taken something from it."""
        raised, own = _Raised.stacked(self._raised), self._own
        raised = raised.take(raised.day <= day)
        return np.maximum(own[rows], highest(len(own), raised.row, raised.retention_cents, 0)[rows])

    def by(self, rows: Array, days: Array | int) -> Array:
        """What rises in retention and refills had taken from each treaty by a day."""
        withdrawn = np.zeros((len(rows), self.so_far.shape[1]), np.int64)
        withdrawals = Withdrawals.stacked(self.dated).sorted_by("row", "day")
        for column in np.unique(withdrawals.column):
            taken = withdrawals.take(withdrawals.column == column)
            running = np.cumsum(taken.amount_cents)
            first = np.maximum.accumulate(np.where(run_starts(taken.row), np.arange(len(taken)), 0))
            own = running - (running - taken.amount_cents)[first]
            withdrawn[:, column] = Timeline(taken.row, taken.day, own).on(rows, days, withdrawn[:, column])
        return withdrawn

    def hand_down(self, rows: Array, parents: Array) -> None:
        """To policies that take the whole of their parents' places."""
        self.so_far[rows] = self.so_far[parents]
        taken = Withdrawals.stacked(self.dated)
        heir = locate(taken.row, parents)
        self.dated.append(taken.replace(row=rows[heir]).take(heir != BLANK))

    def hand_down_rises(self, rows: Array, parents: Array, days: Array) -> None:
        was_raised = self.retention_now[parents] > self._own[parents]
        self.raise_retention(rows[was_raised], days[was_raised], self.retention_now[parents[was_raised]])
