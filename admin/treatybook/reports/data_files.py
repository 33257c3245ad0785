"""Listings as CSV, Parquet and JSON files, written a piece at a time."""

import json
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import pyarrow

from treatybook.books.query.fields import ListedFields
from treatybook.books.query.rows import as_arrow, csv_body, csv_header, field_column, heading
from treatybook.core.columns import Columns
from treatybook.reports.layout import DRAFT
from treatybook.reports.pieces import EvenPieces

_JSON_ROWS_AT_ONCE, _PARQUET_ROWS_A_GROUP = 10_000, 100_000


class _Csv:
    def __init__(self, path: Path, first: Columns) -> None:
        self._file = path.open("wb")
        self._file.write(csv_header(first))

    def write(self, rows: Columns) -> None:
        self._file.write(csv_body(rows))

    def close(self) -> None:
        self._file.close()


class _Parquet:
    def __init__(self, path: Path, first: Columns) -> None:
        from pyarrow.parquet import ParquetWriter

        self._writer = ParquetWriter(path, as_arrow(first.take(slice(0))).schema, compression="zstd")
        self._groups = EvenPieces(_PARQUET_ROWS_A_GROUP)

    def write(self, rows: Columns) -> None:
        for group in self._groups.add(rows):
            self._writer.write_table(as_arrow(group))

    def close(self) -> None:
        with self._writer:
            for group in filter(len, self._groups.rest()):
                self._writer.write_table(as_arrow(group))


class _Json:
    """An array with an object on each line. Amounts are strings, which no reader can turn into floats unasked."""

    def __init__(self, path: Path, _: Columns) -> None:
        self._file, self._before = path.open("w", encoding="utf-8", newline=""), ""
        self._file.write("[")

    def write(self, rows: Columns) -> None:
        table, encode = as_arrow(rows, for_text=True), json.JSONEncoder(ensure_ascii=False).encode
        plain = [(field.name, _json_type(field.type)) for field in table.schema]
        for batch in table.cast(pyarrow.schema(plain)).to_batches(_JSON_ROWS_AT_ONCE):
            self._file.write(self._before + ",\n ".join(map(encode, batch.to_pylist())))
            self._before = ",\n "

    def close(self) -> None:
        with self._file:
            self._file.write("]\n")


def _json_type(kind: Any) -> Any:
    return pyarrow.string() if pyarrow.types.is_decimal(kind) or pyarrow.types.is_date(kind) else kind


_KINDS: dict[str, type[_Csv | _Parquet | _Json]] = {"csv": _Csv, "parquet": _Parquet, "json": _Json}


def _as_draft(rows: Columns) -> Columns:
    """A last column marks every row. It gives way to a company's own field of that name."""
    title = "draft"
    while title in map(heading, rows.names):
        title = f"is_{title}"
    return rows.plus(**{field_column(title, "text"): DRAFT})


class DataFiles(ExitStack):
    """A file in a folder for each listing and format. They are complete once the `with` block ends."""

    def __init__(self, folder: Path, formats: Iterable[str], fields: ListedFields, is_draft: bool = False) -> None:
        super().__init__()
        self._fields, self._is_draft = fields, is_draft
        self._folder, self._formats = folder, [name for name in formats if name in _KINDS]
        self._writers: dict[str, list[_Csv | _Parquet | _Json]] = {}

    def add(self, listing: str, rows: Columns) -> None:
        rows = self._fields.spread(rows)
        rows = _as_draft(rows) if self._is_draft else rows
        if listing not in self._writers:
            self._writers[listing] = [
                self.enter_context(closing(_KINDS[name](self._folder / f"{listing}.{name}", rows)))
                for name in self._formats
            ]
        if len(rows):
            for writer in self._writers[listing]:
                writer.write(rows)
