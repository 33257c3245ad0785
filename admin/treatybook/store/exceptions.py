"""Each period's exceptions. Those that can stand for years on many policies are stored once, until they end."""

import numpy as np
from sqlalchemy import Connection

from treatybook.core.columns import BLANK, Array, Columns, match
from treatybook.core.periods import EARLIEST, Period
from treatybook.store.bulk import fetch, insert
from treatybook.store.ledger import read_closed
from treatybook.store.schema import table

_CARRIED = ("above_retention", "over_jumbo_limit")
_LISTED = ("policy_key", "share_key", "code", "message")


def read_exceptions(connection: Connection, company_key: int, period: Period) -> Columns:
    own = read_closed(connection, "exception", company_key, period)
    both = Columns.stack([own.take(~_is_carried(own)).only(*_LISTED), _carried_to(connection, company_key, period)])
    return both.sorted_by("policy_key", "code", "share_key", "message")


def write_exceptions(connection: Connection, company_key: int, period: Period, listed: Columns) -> None:
    before = _carried_to(connection, company_key, period.previous)
    standing = {row: place for place, row in enumerate(_identities(before))}
    found = np.array([standing.get(row, BLANK) for row in _identities(listed)], np.int64)
    new, ended = listed.take(found == BLANK), before.take(~np.isin(np.arange(len(before)), found))
    key = {"company_key": company_key, "month": period.last_month}
    insert(connection, "exception", new.plus(serial=np.arange(len(new))), **key)
    insert(connection, "exception_end", ended, **key)


def _identities(rows: Columns) -> "zip[tuple[int, str]]":
    return zip(rows.policy_key.tolist(), rows.message.tolist(), strict=True)


def _is_carried(rows: Columns) -> Array:
    carried: Array = np.logical_or.reduce([rows.code == code for code in _CARRIED])
    return carried


def _carried_to(connection: Connection, company_key: int, period: Period) -> Columns:
    column = table("exception").c
    begun = (column.company_key == company_key, column.month <= period.last_month, column.code.in_(_CARRIED))
    rows = fetch(connection, "exception", (*_LISTED, "month", "serial"), *begun)
    rows = rows.plus(first_month=rows.month)
    ends = read_closed(connection, "exception_end", company_key, period, since=EARLIEST)
    return rows.take(match(rows, ends, "first_month", "serial") == BLANK)
