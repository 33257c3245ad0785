"""Finding the stored version that a row is about, by a key that may hold text."""

import numpy as np

from treatybook.core.columns import Array, Columns, locate, sort_key
from treatybook.store.schema import table

_BOOKKEEPING = ("version", "source_key", "source_row", "known_month", "booked_month", "void", "company_key")


def content_of(name: str) -> list[str]:
    """The columns of a table of records that a file gives."""
    return [column.name for column in table(name).c if column.name not in _BOOKKEEPING]


def one_key(parts: list[Columns], names: list[str]) -> Array:
    """One integer for each row's key, across the parts. `sort_key` alone would import pandas for a text."""
    columns = []
    for name in names:
        values = np.concatenate([part[name] for part in parts])
        if values.dtype == object:
            numbers: dict[str, int] = {}
            values = np.array([numbers.setdefault(one, len(numbers)) for one in values.tolist()], np.int64)
        columns.append(values)
    return sort_key(*columns)


def matched(rows: Columns, among: Columns, names: list[str]) -> Array:
    key = one_key([rows, among], names)
    return locate(key[: len(rows)], key[len(rows) :])


def lasts(rows: Columns, names: list[str]) -> Array:
    marks = np.zeros(len(rows), bool)
    marks[len(rows) - 1 - np.unique(one_key([rows], names)[::-1], return_index=True)[1]] = True
    return marks


def alike(rows: Columns, others: Columns, content: list[str]) -> Array:
    equal = np.logical_and.reduce([rows[name] == others[name] for name in content])
    same: Array = (rows["void"] == others["void"]) & (equal | (rows["void"] == 1))
    return same
