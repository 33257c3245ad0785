"""Reading what closes have posted."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from treatybook.core.codes import Reason
from treatybook.core.columns import Array
from treatybook.core.periods import DAWN, Period
from treatybook.rules.pricing.lines import KEY, Lines, PostedLines
from treatybook.store.bulk import Rows, fetch, read, read_keyed
from treatybook.store.schema import table
from treatybook.store.scratch import where_posted

LINES_A_READ = 200_000


def read_closed(
    connection: Connection, kind: type[Rows], company_key: int, period: Period, since: Period | None = None
) -> Rows:
    """The rows of one of the closes' smaller tables, in key order: a period's, or all from an earlier one up to it."""
    column = table(kind.stored_in).c
    months = column.month.between((since or period).first_month, period.last_month)
    return _in_key_order(connection, kind, column.company_key == company_key, months)


@contextmanager
def _lines_of(
    connection: Connection, company_key: int, period: Period, kind: type[Lines] = Lines
) -> Iterator[tuple[ColumnElement[bool], ...]]:
    """The ledger is read a close at a time, since its key can then be searched for a policy."""
    column = table(kind.stored_in).c
    with where_posted(connection, company_key, period):
        yield column.company_key == company_key, column.month == period.last_month


def closed_rows(connection: Connection, kind: type[Rows], company_key: int, share_keys: list[int]) -> Rows:
    """As `read_closed`, for some accounts only, and from all closes."""
    column = table(kind.stored_in).c
    return _in_key_order(connection, kind, column.company_key == company_key, column.share_key.in_(share_keys))


def _in_key_order(connection: Connection, kind: type[Rows], *where: ColumnElement[bool]) -> Rows:
    key = (column.name for column in table(kind.stored_in).primary_key if column.name != "company_key")
    return read(connection, kind, *where).sorted_by(*key)


def posted_since(
    connection: Connection,
    company_key: int,
    periods: Sequence[Period],
    keys: Array,
    since: Array,
    kind: type[Lines] = Lines,
) -> PostedLines:
    """The lines of those closes on each policy key, dated from its own day on."""
    parts = []
    for period in periods:
        wanted = keys[since <= period.last_day]
        if len(wanted):
            with _lines_of(connection, company_key, period, kind) as its:
                lines = read_keyed(connection, kind, wanted, *its)
            parts.append(PostedLines.of(lines, month=period.last_month))
    posted = PostedLines.stacked(parts)
    return posted.take(posted.effective_day >= since[np.searchsorted(keys, posted.policy_key)])


def corrected_lines(
    connection: Connection, company_key: int, periods: Sequence[Period], share_keys: list[int], others: Array
) -> Iterator[PostedLines]:
    """All that those closes posted to some shares on the policies with a late or corrected line, and some `others`."""
    column = table(Lines.stored_in).c
    corrects = (column.share_key.in_(share_keys), column.reason >= int(Reason.late))
    found = []
    for period in periods[1:]:
        with _lines_of(connection, company_key, period) as its:
            found.append(fetch(connection, Lines.stored_in, ["policy_key"], *its, *corrects)["policy_key"])
    keys, size = np.unique(np.concatenate([others, *found])), max(LINES_A_READ // (len(periods) + 1), 1)
    for start in range(0, len(keys), size):
        some = keys[start : start + size]
        lines = posted_since(connection, company_key, periods, some, np.full(len(some), DAWN))
        yield lines.take(np.isin(lines.share_key, share_keys))


def lines_between(
    connection: Connection, company_key: int, period: Period, low: int, high: int | None, kind: type[Lines] = Lines
) -> Lines:
    """A period's lines on policy keys from `low` up to but not including `high`, in key order."""
    key = table(kind.stored_in).c.policy_key
    within = [key >= low] if high is None else [key >= low, key < high]
    with _lines_of(connection, company_key, period, kind) as its:
        return read(connection, kind, *its, *within).sorted_by(*KEY)


def period_lines(connection: Connection, company_key: int, period: Period) -> Iterator[Lines]:
    """All of a period's lines in key order, in pieces of bounded size."""
    key, low = table("ledger_line").c.policy_key, 0
    while True:
        with _lines_of(connection, company_key, period) as its:
            last = connection.scalar(select(key).where(*its, key >= low).order_by(key).offset(LINES_A_READ).limit(1))
        yield lines_between(connection, company_key, period, low, None if last is None else last + 1)
        if last is None:
            return
        low = last + 1
