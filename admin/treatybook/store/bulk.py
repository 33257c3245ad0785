"""Reading and writing whole columns, inside the caller's transaction.

Making a Python object for every cell is what costs time. So a read has the database join each column into one string,
which NumPy or Arrow then splits, and a write sends hundreds of rows in each statement, or uses COPY.
"""

import io
import json
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import (
    ARRAY,
    Column,
    ColumnElement,
    Connection,
    Integer,
    Select,
    Table,
    Text,
    any_,
    cast,
    func,
    literal,
    select,
)

from treatybook.core.column_sets import Stored
from treatybook.core.columns import Array, Columns, constant, is_constant, texts
from treatybook.store.schema import table

# Loading refuses control characters, so this is never part of a record's text.
_SEPARATOR = "\x1f"
_VALUES_A_STATEMENT = 8000
_ROWS_A_WRITE = 50_000
_FEW_ROWS = 2000

Rows = TypeVar("Rows", bound=Stored)


def among(connection: Connection, column: ColumnElement[Any], values: Array | Iterable[Any]) -> ColumnElement[bool]:
    """`column IN values` for any number of values, bound as one parameter."""
    listed = values.tolist() if isinstance(values, np.ndarray) else list(values)
    if connection.dialect.name == "postgresql":
        return column == any_(literal(listed, ARRAY(column.type)))
    return column.in_(select(func.json_each(json.dumps(listed)).table_valued("value")))


def fetch(
    connection: Connection, name: str, columns: Sequence[str] | None = None, *where: ColumnElement[bool]
) -> Columns:
    """A table's columns, in no particular order of rows. A null comes back as its column's blank value."""
    wanted, query = _whole_columns(connection.dialect.name, table(name), tuple(columns or ()))
    count, *joined = connection.execute(query.where(*where)).one()
    return Columns({column.name: _split(column, cells, count) for column, cells in zip(wanted, joined, strict=True)})


def fetch_keyed(
    connection: Connection,
    name: str,
    columns: Sequence[str] | None,
    keys: Array,
    *where: ColumnElement[bool],
    by: str = "policy_key",
) -> Columns:
    """`fetch` for the rows whose column `by`, which must be among those read, holds one of the sorted keys."""
    column = table(name).c[by]
    if len(keys) > 1 and (np.diff(keys) == 1).all():
        return fetch(connection, name, columns, column.between(int(keys[0]), int(keys[-1])), *where)
    # Scanning a range is far quicker than seeking each key, and a batch is mostly one run with a thin tail.
    dense = np.flatnonzero(np.arange(1, len(keys) + 1) * 3 >= (keys - keys[:1] + 1) * 2)
    run = int(dense[-1]) + 1 if len(dense) and dense[-1] else 0
    parts = []
    if run:
        rows = fetch(connection, name, columns, column.between(int(keys[0]), int(keys[run - 1])), *where)
        parts.append(rows.take(np.isin(rows[by], keys[:run])))
    if run < len(keys) or not run:
        parts.append(fetch(connection, name, columns, among(connection, column, keys[run:]), *where))
    return Columns.stack(parts)


def read(connection: Connection, kind: type[Rows], *where: ColumnElement[bool]) -> Rows:
    """`fetch` for a declared class: the columns that it declares, from its table."""
    return kind.of(fetch(connection, kind.stored_in, tuple(kind.declared), *where))


def read_keyed(
    connection: Connection, kind: type[Rows], keys: Array, *where: ColumnElement[bool], by: str = "policy_key"
) -> Rows:
    return kind.of(fetch_keyed(connection, kind.stored_in, tuple(kind.declared), keys, *where, by=by))


def _is_text(column: Column[Any]) -> bool:
    return not isinstance(column.type, Integer)


@lru_cache(maxsize=256)
def _whole_columns(dialect: str, source: Table, names: tuple[str, ...]) -> tuple[list[Column[Any]], Select[Any]]:
    wanted = [source.c[name] for name in names] or list(source.c)
    return wanted, select(func.count(), *(_joined(dialect, column) for column in wanted)).select_from(source)


def _joined(dialect: str, column: Column[Any]) -> ColumnElement[Any]:
    cell = func.coalesce(column, column.info["blank"]) if column.nullable else column
    separator = _SEPARATOR if _is_text(column) else ","
    if dialect == "postgresql":
        return func.string_agg(cast(cell, Text), separator)
    return func.group_concat(cell, separator) if _is_text(column) else func.group_concat(cell)


def _split(column: Column[Any], cells: str | None, count: int) -> Array:
    if not _is_text(column):
        return _integers(cells or "", count)
    if count > _FEW_ROWS and len(cells or "") < count:
        return np.full(count, "", object)
    if cells and count > _FEW_ROWS and _repeats(cells):
        return _shared_texts(cells)
    return texts((cells or "").split(_SEPARATOR) if count else ())


def _integers(cells: str, count: int) -> Array:
    first = cells[: cells.find(",") + 1]
    if count > _FEW_ROWS and len(first) * count == len(cells) + 1 and first * count == cells + ",":
        return np.full(count, int(first[:-1]), np.int64)
    return np.fromstring(cells, dtype=np.int64, sep=",")


def _repeats(cells: str) -> bool:
    """Whether a column begins as one of codes does, such as plans or classes."""
    sample = cells[:_FEW_ROWS].split(_SEPARATOR)
    return len(set(sample)) * 4 < len(sample)


def _shared_texts(cells: str) -> Array:
    """One string for each distinct text, which makes the column quicker to build, to pick rows from and to compare."""
    import pyarrow
    import pyarrow.compute

    # By their buffers, since Arrow's own converters import pandas.
    data = pyarrow.py_buffer(cells.encode())
    whole = pyarrow.LargeStringArray.from_buffers(1, pyarrow.py_buffer(np.array([0, data.size], np.int64)), data)
    coded = pyarrow.compute.split_pattern(whole, _SEPARATOR).flatten().dictionary_encode()
    shared: Array = texts(coded.dictionary.to_pylist())[np.frombuffer(coded.indices.buffers()[1], np.int32, len(coded))]
    return shared


def next_key(connection: Connection, name: str) -> int:
    return int(connection.scalar(select(func.coalesce(func.max(table(name).c.key), 0))) or 0) + 1


def insert(connection: Connection, name: str, rows: Columns, **constants: int | str) -> None:
    """Add rows, taking the columns that the table has. A blank value in an optional column is stored as null."""
    target = table(name)
    write = _copy if connection.dialect.name == "postgresql" else _insert_many
    rows = rows.plus(**{column: constant(value, len(rows)) for column, value in constants.items()})
    for start in range(0, len(rows), _ROWS_A_WRITE):
        write(connection, target, rows.take(slice(start, start + _ROWS_A_WRITE)))


def _insert_many(connection: Connection, target: Table, rows: Columns) -> None:
    slots: list[str] = []
    bound: list[Array] = []
    for column in target.c:
        values = rows[column.name]
        values = values if _is_text(column) else values.astype(np.int64, casting="safe", copy=False)
        blank = column.info["blank"] if column.nullable else None
        if bound and (not _is_text(column) or values[0] == "") and is_constant(values):
            slots.append("''" if _is_text(column) else "NULL" if values[0] == blank else str(int(values[0])))
        else:
            slots.append(f"NULLIF(?,{blank})" if blank is not None and (values == blank).any() else "?")
            bound.append(values)
    names = ",".join(f'"{column.name}"' for column in target.c)
    head, row = f'INSERT INTO "{target.name}" ({names}) VALUES ', f"({','.join(slots)})"
    each, size = _VALUES_A_STATEMENT // len(slots), 0
    # Values are made for one statement at a time, so that they are still in the processor's cache when they are bound.
    for start in range(0, len(rows), each):
        if size != (size := min(each, len(rows) - start)):
            statement, cells = head + ",".join([row] * size), [None] * (size * len(bound))
        for place, values in enumerate(bound):
            cells[place :: len(bound)] = values[start : start + size].tolist()
        connection.exec_driver_sql(statement, tuple(cells))


def _copy(connection: Connection, target: Table, rows: Columns) -> None:
    import pyarrow
    import pyarrow.csv

    arrays = {}
    for column in target.c:
        values = rows[column.name] if _is_text(column) else rows[column.name].astype(np.int64, casting="safe")
        arrays[column.name] = pyarrow.array(values, mask=values == column.info["blank"] if column.nullable else None)
    data = io.BytesIO()
    pyarrow.csv.write_csv(pyarrow.table(arrays), data, pyarrow.csv.WriteOptions(include_header=False))
    names = ",".join(f'"{name}"' for name in arrays)
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f'COPY "{target.name}" ({names}) FROM STDIN (FORMAT csv)') as copy:
        copy.write(data.getbuffer())
