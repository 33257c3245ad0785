"""When instalments fall due, and which parts of them a change inside a period charges or refunds."""

from dataclasses import dataclass

import numpy as np

from treatybook.core.codes import Reason
from treatybook.core.column_sets import ColumnSet, Days, Integers
from treatybook.core.columns import Array, repeated
from treatybook.core.dates import add_months, completed_months
from treatybook.rules.ceding.portfolio import Spans


@dataclass(frozen=True)
class Window:
    """The days to work out: from a day given for each policy row up to `until`, both included."""

    since: Array
    until: int

    def holds(self, rows: Array, days: Array) -> Array:
        inside: Array = (self.since[rows] <= days) & (days <= self.until)
        return inside


class _Falling(ColumnSet):
    span: Integers
    day: Days
    reason: Integers
    days_left: Integers
    days_in: Integers


class DueDates(Spans):
    """A cession on a day when something falls due on it: whole, or the part `days_left / days_in`."""

    day: Days
    reason: Integers  # a Reason
    days_left: Integers  # negative for a part that is given back
    days_in: Integers

    @classmethod
    def whole(cls, spans: Spans, days: Array | int, reason: Reason) -> "DueDates":
        return DueDates.of(spans, day=days, reason=int(reason), days_left=1, days_in=1)


def instalment_dates(spans: Spans, anchor: Array, end_day: Array, months: int, window: Window) -> DueDates:
    """A row for each instalment of each span, or part of one.

    A span that starts inside a period is charged for the rest of it, and one that stops there is refunded the rest,
    with `days_left` negative. Together these make a change's line: the new instalment's part less the old one's.
    """
    start, stop = spans.from_day, np.minimum(spans.to_day, end_day)
    low, high = np.maximum(start, window.since[spans.row]), np.minimum(stop - 1, window.until)
    live = np.flatnonzero(low <= high)
    first = completed_months(anchor[live], low[live] - 1) // months + 1
    place, nth = repeated(completed_months(anchor[live], high[live]) // months - first + 1)
    day = add_months(anchor[live[place]], (first[place] + nth) * months)
    parts = [_Falling(span=live[place], day=day, days_left=1, days_in=1, reason=int(Reason.due))]
    for days, sign in ((start, 1), (stop, -1)):
        span = np.flatnonzero((start < stop) & window.holds(spans.row, days))
        period = completed_months(anchor[span], days[span]) // months
        began, ends = (add_months(anchor[span], (period + later) * months) for later in (0, 1))
        reason = np.where(days[span] == end_day[span], int(Reason.refund), int(Reason.change))
        part = _Falling(
            span=span, day=days[span], days_left=sign * (ends - days[span]), days_in=ends - began, reason=reason
        )
        parts.append(part.take(began < days[span]))
    found = _Falling.stacked(parts)
    return DueDates.of(found, spans.take(found.span))
