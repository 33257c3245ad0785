"""Parquet files. Their typed values become the texts that a workbook's cells would give."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from treatybook.intake import limits
from treatybook.intake.arrays import Cells, cells_of, lengths
from treatybook.intake.limits import refusal
from treatybook.intake.sheets import HEAD_ROWS, NUMBER_CELL, Chunk, Sheet
from treatybook.intake.values.fields import folded
from treatybook.terms.layout import FileLayout

_CELLS_A_BLOCK = 1_000_000
_SPLIT = "Check that it is the right file, or save it as CSV."


class ParquetSheet(Sheet):
    """Its rows are numbered from 1, since its names are in no row."""

    form = "Parquet"

    def __init__(self, path: Path, layout: FileLayout) -> None:
        self.path, self.label = path, str(path)
        with self._refusing(), self._opened() as file:
            schema, metadata = file.schema_arrow, file.metadata
            if len(schema) > limits.COLUMNS:
                raise refusal(path, f"has over {limits.COLUMNS:,} columns", "Remove the spare ones.", "limit")
            groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
            self._rows = sum(group.num_rows for group in groups)
            limits.check_unpacked(path, sum(group.total_byte_size for group in groups), _SPLIT)
            limits.check_unpacked(path, self._rows * len(schema), _SPLIT)
            if self._rows != metadata.num_rows:
                raise pa.ArrowInvalid("its counts of rows differ")
            ignored = set(map(folded, layout.ignore))
            for column in schema:
                if pa.types.is_nested(column.type) and folded(column.name) not in ignored:
                    remedy = f'Export it flat, or list it under [layout]: ignore = ["{column.name}"].'
                    raise refusal(path, f'has a column "{column.name}" that holds lists or records', remedy, "header")
            # Only the schema is asked: Arrow ends the process if a column's own damaged metadata is.
            leaves = enumerate(map(file.schema.column, range(metadata.num_columns)))
            self._of_text = [at for at, one in leaves if one.physical_type == "BYTE_ARRAY" and one.precision < 1]
            self._names = schema.names
        self._block_rows = min(65_536, _CELLS_A_BLOCK // max(1, len(self._names)))
        first = next(self._chunks(HEAD_ROWS), None)
        rows = [first.row(at) for at in range(len(first.rows))] if first else []
        self.head = [*[[]] * layout.skip_rows, self._names, *rows]

    @contextmanager
    def _opened(self, **options: Any) -> Iterator[Any]:
        with self.path.open("rb") as source:
            yield pyarrow.parquet.ParquetFile(source, page_checksum_verification=True, **options)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise refusal(self.path, "needs more memory to unpack than there is", _SPLIT, "limit") from None
        except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
            message = f"is a Parquet file that is damaged, cut short or encrypted: {ascii(str(error)[:200])[1:-1]}"
            raise refusal(self.path, message, "Ask for it again.") from None

    def block_count(self) -> int:
        return int(self._rows) // self._block_rows + 1

    def blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        for chunk in self._chunks(self._block_rows):
            yield chunk._replace(columns=chunk.columns[:width])

    def _batches(self, size: int) -> Iterator[Any]:
        """As dictionaries, texts that are stored once take their room once, until they have been measured."""
        given = 0
        with self._opened(read_dictionary=self._of_text) as file:
            try:
                for batch in file.iter_batches(size, use_threads=False):
                    given += batch.num_rows
                    yield batch
                return
            except (OSError, pa.ArrowNotImplementedError) as error:
                # Texts that are stored as differences cannot be read so.
                if "not yet implemented" not in str(error).lower():
                    raise
        with self._opened() as file:
            for batch in file.iter_batches(size, use_threads=False):
                yield batch.slice(min(given, batch.num_rows))
                given = max(0, given - batch.num_rows)

    def _chunks(self, size: int) -> Iterator[Chunk]:
        row, unpacked = 1, 0
        with self._refusing():
            for batch in self._batches(size):
                batch.validate(full=True)
                columns = []
                for name, column in zip(self._names, batch.columns, strict=True):
                    texts, which = self._distinct(name, column)
                    sizes = lengths(texts)[which]
                    if (long := np.flatnonzero(sizes > 4 * limits.CELL_CHARACTERS)).size:
                        message = f"has a cell of over {limits.CELL_CHARACTERS:,} characters"
                        raise refusal(self.path, message, "Shorten it.", "limit", row + int(long[0]))
                    unpacked += int(sizes.sum())
                    # A value takes several times the room as text that it does in its own type.
                    limits.check_unpacked(self.path, unpacked // 4, _SPLIT)
                    columns.append(texts.take(_indices(which)))
                if batch.num_rows:
                    yield Chunk(np.arange(row, row + batch.num_rows), columns, {})
                row += batch.num_rows
            if row - 1 != self._rows:
                raise pa.ArrowInvalid(f"it gives {row - 1:,} of its {self._rows:,} rows")

    def _distinct(self, name: str, column: Any) -> tuple[Cells, Any]:
        """The texts of a column's values, the last of which is the empty one, and which of them each row has."""
        if isinstance(column, pa.ExtensionArray):
            column = column.storage
        if pa.types.is_nested(column.type) or column.null_count == len(column):
            return cells_of([""]), np.zeros(len(column), np.int32)
        encoded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
        try:
            texts = pa.concat_arrays([_texts(encoded.dictionary), cells_of([""])])
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            message = f'has a column "{name}" whose values, of type {column.type}, cannot be read'
            raise refusal(self.path, message, "Export it as text, numbers or dates.", "header") from None
        blank = _indices(np.array([len(texts) - 1], np.int32))[0]
        which = pc.coalesce(encoded.indices.cast(pa.int32()), blank)
        return texts, np.frombuffer(which.buffers()[1], np.int32, len(which), 4 * which.offset)


def _indices(which: Any) -> Any:
    return pa.Array.from_buffers(pa.int32(), len(which), [None, pa.py_buffer(which)])


def _texts(values: Any) -> Cells:
    kind = values.type
    if pa.types.is_boolean(kind):
        return cells_of(["yes" if value else "no" for value in values.to_pylist()])
    if pa.types.is_timestamp(kind):
        # In its own time zone, if it has one.
        values = (pc.local_timestamp(values) if kind.tz else values).cast(pa.date32(), safe=False)
    texts = values.cast(pa.string())
    if pa.types.is_floating(kind):
        return cells_of([_float(float(text)) for text in texts.to_pylist()])
    if pa.types.is_decimal(kind):
        mark = NUMBER_CELL * (kind.scale > 0)
        return cells_of([f"{mark}{Decimal(text):f}" for text in texts.to_pylist()])
    return pc.replace_substring(texts, NUMBER_CELL, " ")


def _float(value: float) -> str:
    """To the 15 digits that a spreadsheet keeps. Programs that have no empty number write NaN for one."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    digits = f"{value + 0.0:.15g}"
    return NUMBER_CELL + (f"{Decimal(digits):f}" if "e-" in digits else digits)
