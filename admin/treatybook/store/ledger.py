"""Reading what closes have posted."""

from collections.abc import Iterator, Sequence

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from treatybook.core.columns import Array, Columns
from treatybook.core.periods import last_day
from treatybook.rules.pricing.lines import KEY, LINE
from treatybook.store.bulk import fetch, fetch_keyed
from treatybook.store.schema import table

_LINES_A_READ = 200_000


def _of(name: str, company_key: int, quarters: int | range) -> tuple[ColumnElement[bool], ...]:
    column = table(name).c
    when = (
        column.quarter == quarters
        if isinstance(quarters, int)
        else column.quarter.between(quarters.start, quarters.stop - 1)
    )
    return column.company_key == company_key, when


def read_closed(connection: Connection, name: str, company_key: int, quarters: int | range) -> Columns:
    """The rows that closes wrote to one of their smaller tables, in the order of its key."""
    return _in_key_order(connection, name, *_of(name, company_key, quarters))


def closed_rows(connection: Connection, name: str, company_key: int, share_keys: list[int]) -> Columns:
    """The same for some accounts only, from all closes."""
    column = table(name).c
    return _in_key_order(connection, name, column.company_key == company_key, column.share_key.in_(share_keys))


def _in_key_order(connection: Connection, name: str, *where: ColumnElement[bool]) -> Columns:
    return fetch(connection, name, None, *where).sorted_by(*(column.name for column in table(name).primary_key))


def posted_since(
    connection: Connection, company_key: int, quarters: Sequence[int], keys: Array, since: Array
) -> Columns:
    """The lines of those quarters on each policy key, dated from that policy's own day on. Each has its `quarter`."""
    parts = [Columns.empty(*LINE, "quarter")]
    for quarter in quarters:
        wanted = keys[since <= last_day(quarter)]
        if len(wanted):
            lines = fetch_keyed(connection, "ledger_line", LINE, wanted, *_of("ledger_line", company_key, quarter))
            parts.append(lines.plus(quarter=quarter))
    posted = Columns.stack(parts)
    return posted.take(posted.effective_day >= since[np.searchsorted(keys, posted.policy_key)])


def lines_between(connection: Connection, company_key: int, quarter: int, low: int, high: int | None) -> Columns:
    """A quarter's lines on policy keys from `low` up to but not including `high`, in key order."""
    key = table("ledger_line").c.policy_key
    within = [key >= low] if high is None else [key >= low, key < high]
    return fetch(connection, "ledger_line", LINE, *_of("ledger_line", company_key, quarter), *within).sorted_by(*KEY)


def quarter_lines(connection: Connection, company_key: int, quarter: int) -> Iterator[Columns]:
    """All of a quarter's lines in key order, in pieces of bounded size."""
    key, low = table("ledger_line").c.policy_key, 0
    while True:
        rest = select(key).where(*_of("ledger_line", company_key, quarter), key >= low)
        last = connection.scalar(rest.order_by(key).offset(_LINES_A_READ).limit(1))
        yield lines_between(connection, company_key, quarter, low, None if last is None else last + 1)
        if last is None:
            return
        low = last + 1
