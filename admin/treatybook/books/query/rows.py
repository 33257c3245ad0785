"""Listings as people get them: DataFrames, Arrow tables and CSV.

A listing is `Columns` whose names say what they hold: `amount_cents` comes out as the decimal `amount`, `rate_micros`
as `rate`, and `issue_day` as the date `issue_date`. Columns that end in `_key` are the database's, and are left out.
`value_decimal` holds numbers of any scale as text, or None, and comes out as the decimal `value`.
`value_numeral` holds numbers that may have a percent sign, and comes out as the text `value`.
The columns `month`, `coverage_id`, `benefit` and `contestable` come last, after those that programs already read by
position, and only a company's own fields follow them.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow
import pyarrow.compute

from treatybook.core.columns import BLANK, Array, Columns, texts
from treatybook.core.periods import NEVER, Period
from treatybook.core.text import FORMULA_START

if TYPE_CHECKING:
    import pandas as pd

# An empty cell in a column of numbers. BLANK will not do here, since -1 is a cent owed.
EMPTY = np.iinfo(np.int64).min
_PLACES = {"_cents": 2, "_micros": 6}
DECIMAL_PLACES = 12  # the most that a `_decimal` column has
PACKED_FIELDS = "own_fields"  # left out, but `ListedFields` makes a column of each field from it
_LAST = {"month": 1, "coverage_id": 2, "benefit": 3, "contestable": 4}
_ACCIDENTS = "accidental_death_amount_cents"
_FIELD = "field."
_FIELD_ENDS = {"text": "_text", "number": "_decimal", "date": "_day"}
_FORMULA_BYTES = np.frombuffer(b"=+-@\t\r", np.uint8)


def or_empty(values: Array) -> Array:
    return np.where(values == BLANK, EMPTY, values)


def named(codes: type[IntEnum], numbers: Array) -> Array:
    names = {member.value: member.name for member in codes}
    words: Array = texts(names.get(number, "") for number in range(max(names) + 1))[numbers]
    return words


def field_column(title: str, kind: str) -> str:
    """The name of a column that comes out as `title`, whatever that ends in."""
    return f"{_FIELD}{title}{_FIELD_ENDS[kind]}"


def retitled(field: str, title: str) -> str:
    return f"{_FIELD}{title}_{field.rpartition('_')[2]}"


def field_columns(rows: Columns) -> list[str]:
    return [name for name in rows.names if name.startswith(_FIELD)]


def heading(name: str) -> str:
    if name.startswith(_FIELD):
        return name.removeprefix(_FIELD).rpartition("_")[0]
    if name.endswith("_day"):
        stem = name.removesuffix("_day")
        return stem if "date" in stem or stem == "period_end" else f"{stem}_date"
    return name.removesuffix("_cents").removesuffix("_micros").removesuffix("_decimal").removesuffix("_numeral")


def shown_names(rows: Columns) -> list[str]:
    shown = (name for name in rows.names if not name.endswith("_key") and name != PACKED_FIELDS)
    return sorted(shown, key=lambda name: len(_LAST) + 1 if name.startswith(_FIELD) else _LAST.get(name, 0))


def without_empty_month(rows: Columns) -> Columns:
    """For a table that is only read: quarterly books have no use for the column."""
    return rows.without("month") if "month" in rows and not rows["month"].any() else rows


def has_coverages(rows: Columns) -> bool:
    """Whether any row is of a rider, or of a benefit other than life."""
    if "coverage_id" in rows and rows["coverage_id"].any():
        return True
    return "benefit" in rows and not set(rows["benefit"].tolist()) <= {"", "life"}


def without_idle(rows: Columns) -> Columns:
    """For a table that is only read: without the last columns where they tell nothing."""
    if _ACCIDENTS in rows and (rows[_ACCIDENTS] <= 0).all():
        rows = rows.without(_ACCIDENTS)
    if "contestable" in rows and not (rows["contestable"] == "yes").any():
        rows = rows.without("contestable")
    return without_empty_month(rows if has_coverages(rows) else rows.without("coverage_id", "benefit"))


def worded_for(period: Period, rows: Columns) -> Columns:
    """For a table that is only read. In data files a column keeps its one name, whatever the period."""
    return Columns({name.replace("this_quarter", f"this_{period.length}"): rows[name] for name in rows.names})


def as_arrow(rows: Columns, for_text: bool = False) -> Any:
    """With `for_text`, a `_decimal` column stays as it is written, so that each number keeps its own places."""
    return pyarrow.table({heading(name): _arrow_column(name, rows[name], for_text) for name in shown_names(rows)})


def _arrow_column(name: str, values: Array, for_text: bool) -> Any:
    if values.dtype == object:
        cells = pyarrow.array(values, pyarrow.string())
        is_typed = name.endswith("_decimal") and not for_text
        return cells.cast(pyarrow.decimal128(38, DECIMAL_PLACES)) if is_typed else cells
    if name.endswith("_day"):
        return pyarrow.array(values.astype(np.int32), mask=values == NEVER).cast(pyarrow.date32())
    numbers = pyarrow.array(values, mask=values == EMPTY if values.dtype == np.int64 else None)
    places = next((places for suffix, places in _PLACES.items() if name.endswith(suffix)), None)
    if places is None:
        return numbers
    # A decimal is its unscaled integer in 128 bits, so no arithmetic is needed, and nothing can be lost.
    wide = pyarrow.py_buffer(np.column_stack([values, values >> 63]).ravel())
    return pyarrow.Array.from_buffers(pyarrow.decimal128(19, places), len(values), [numbers.buffers()[0], wide])


def as_frame(parts: Columns | Iterable[Columns]) -> "pd.DataFrame":
    """Money is Decimal and dates are `datetime.date`; an empty cell is None."""
    import pandas as pd

    rows = parts if isinstance(parts, Columns) else Columns.stack(parts)
    frame: pd.DataFrame = as_arrow(rows).to_pandas(types_mapper={pyarrow.int64(): pd.Int64Dtype()}.get)
    for name in (name for name in rows.names if name.endswith("_decimal")):
        frame[heading(name)] = pd.Series([text and Decimal(text) for text in rows[name].tolist()], dtype=object)
    return frame


def as_csv(parts: Iterable[Columns]) -> Iterator[bytes]:
    """UTF-8 with a header, from the first part, and quotes only where they are needed."""
    for place, rows in enumerate(parts):
        if place == 0:
            yield csv_header(rows)
        yield csv_body(rows)


def csv_header(rows: Columns) -> bytes:
    return (",".join(map(heading, shown_names(rows))) + "\n").encode()


def csv_body(rows: Columns) -> bytes:
    if not len(rows):
        return b""
    columns = zip(shown_names(rows), as_arrow(rows, for_text=True).columns, strict=True)
    numbers = ("_decimal", "_numeral")
    cells = [column.chunk(0) if name.endswith(numbers) else _csv_cells(column.chunk(0)) for name, column in columns]
    cells[-1] = _joined(cells[-1], "\n", separator="")
    return _bytes_of(_joined(*cells, separator=","))


def _joined(*cells: Any, separator: str) -> Any:
    return pyarrow.compute.binary_join_element_wise(*cells, separator, null_handling="replace")


def _offsets(cells: Any) -> Array:
    return np.frombuffer(cells.buffers()[1], np.int32)[: len(cells) + 1]


def _bytes_of(cells: Any) -> bytes:
    data = cells.buffers()[2]
    return bytes(data[: int(_offsets(cells)[-1])]) if data else b""


def _csv_cells(cells: Any) -> Any:
    if cells.type != pyarrow.string():
        return cells.cast(pyarrow.string())
    compute, data, offsets = pyarrow.compute, _bytes_of(cells), _offsets(cells)
    # Searching all of a column's bytes at once spares nearly every column the slow, cell by cell, patterns.
    if np.isin(np.frombuffer(data, np.uint8)[offsets[:-1][np.diff(offsets) > 0]], _FORMULA_BYTES).any():
        cells = compute.if_else(
            compute.match_substring_regex(cells, FORMULA_START), _joined("'", cells, separator=""), cells
        )
    if any(mark in data for mark in (b",", b'"', b"\n", b"\r")):
        quoted = _joined('"', compute.replace_substring(cells, '"', '""'), '"', separator="")
        cells = compute.if_else(compute.match_substring_regex(cells, '[,"\r\n]'), quoted, cells)
    return cells
