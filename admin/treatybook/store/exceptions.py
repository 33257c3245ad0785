"""Each period's exceptions. Those that can stand for years on many policies are stored once, until they end."""

import numpy as np
from sqlalchemy import Connection

from treatybook.core.column_sets import Integers, Months, Stored
from treatybook.core.columns import BLANK, Columns, match
from treatybook.core.periods import EARLIEST, Period
from treatybook.rules.exceptions.findings import CARRIED, Exceptions
from treatybook.store.bulk import insert, read
from treatybook.store.ledger import read_closed
from treatybook.store.schema import table


class StoredExceptions(Exceptions):
    stored_in = "exception"
    month: Months  # of the close that first listed it
    serial: Integers


class ExceptionEnds(Stored):
    """From `month` on, the exception that the close of `first_month` stored is no longer listed."""

    stored_in = "exception_end"
    month: Months
    first_month: Months
    serial: Integers


def read_exceptions(connection: Connection, company_key: int, period: Period) -> Exceptions:
    own = read_closed(connection, StoredExceptions, company_key, period)
    is_carried = np.logical_or.reduce([own.code == code for code in CARRIED])
    both = Exceptions.stacked([own.take(~is_carried), _carried_to(connection, company_key, period)])
    return both.sorted_by("policy_key", "code", "share_key", "message")


def write_exceptions(connection: Connection, company_key: int, period: Period, listed: Exceptions) -> None:
    before = _carried_to(connection, company_key, period.previous)
    standing = {row: place for place, row in enumerate(_identities(before))}
    found = np.array([standing.get(row, BLANK) for row in _identities(listed)], np.int64)
    new, ended = listed.take(found == BLANK), before.take(~np.isin(np.arange(len(before)), found))
    key = {"company_key": company_key, "month": period.last_month}
    insert(connection, "exception", new.plus(serial=np.arange(len(new))), **key)
    insert(connection, "exception_end", ended.plus(first_month=ended.month), **key)


def _identities(rows: Exceptions) -> "zip[tuple[int, str]]":
    return zip(rows.policy_key.tolist(), rows.message.tolist(), strict=True)


def _carried_to(connection: Connection, company_key: int, period: Period) -> StoredExceptions:
    column = table("exception").c
    begun = (column.company_key == company_key, column.month <= period.last_month, column.code.in_(CARRIED))
    rows = read(connection, StoredExceptions, *begun)
    ends = read_closed(connection, ExceptionEnds, company_key, period, since=EARLIEST)
    return rows.take(match(rows, Columns(month=ends.first_month, serial=ends.serial), "month", "serial") == BLANK)
