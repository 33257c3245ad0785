"""What every format of workbook is read into."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from treatybook.core.columns import Array
from treatybook.intake import limits
from treatybook.intake.arrays import Cells, cells_of, chosen, lengths
from treatybook.intake.sheets import letter

LAST_ROW, LAST_COLUMN = 2**24, 2**14
CELLS_A_PIECE = 20_000


class Damaged(Exception):
    """The file is not what its format says that it must be."""


class PastLimit(Exception):
    """It completes a sentence that starts with the file's name."""


class Piece(NamedTuple):
    """Some of a sheet's filled cells. Rows and columns are counted from 0."""

    rows: Array
    columns: Array
    texts: Cells

    @classmethod
    def of(cls, cells: list[tuple[int, int, str]]) -> "Piece":
        rows, columns, texts = zip(*cells, strict=True) if cells else ((), (), ())
        return cls.filled(np.array(rows, np.int64), np.array(columns, np.int64), cells_of(texts))

    @classmethod
    def filled(cls, rows: Array, columns: Array, texts: Cells) -> "Piece":
        if len(rows) and not (
            0 <= rows.min() <= rows.max() < LAST_ROW and 0 <= columns.min() <= columns.max() < LAST_COLUMN
        ):
            raise Damaged("a cell lies outside the sheet")
        return cls(rows.astype(np.int32), columns.astype(np.int16), texts).where(lengths(texts) > 0)

    def check_width(self) -> None:
        if (self.columns >= limits.COLUMNS).any():
            check_columns(int(np.unique(self.rows, return_counts=True)[1].max()))

    def where(self, mask: Array) -> "Piece":
        return self if mask.all() else Piece(self.rows[mask], self.columns[mask], chosen(self.texts, mask))


class Area(NamedTuple):
    """Its last row and column are part of it."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Arrangement:
    """What a sheet says beside its cells. It is complete once they have all been taken."""

    merged: list[Area] = field(default_factory=list)
    unworked: list[Area] = field(default_factory=list)  # array formulas, of which only the first cell says what it is
    hidden_rows: list[tuple[int, int]] = field(default_factory=list)  # the first and the last of each run
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)
    printed: list[str] = field(default_factory=list)  # the headers and footers of its pages, with Excel's codes


class Tab(NamedTuple):
    name: str
    hidden: bool
    read: Callable[[Arrangement], Iterator[Piece]]


def check_cells(count: int) -> None:
    if count > limits.SHEET_CELLS:
        raise PastLimit(f"has a sheet of over {limits.SHEET_CELLS:,} cells")


def check_columns(count: int) -> None:
    if count > limits.COLUMNS:
        raise PastLimit(f"has a sheet of over {limits.COLUMNS:,} columns")


def check_text(size: int) -> None:
    """Cells share their texts in the file, so a small one can stand for any amount."""
    if size > limits.UNPACKED_BYTES:
        raise PastLimit(f"has a sheet of over {limits.UNPACKED_BYTES // limits.MB:,} MB of text")


def address(row: int, column: int) -> str:
    return f"{letter(column)}{row + 1}"


def taken(cells: Cells, places: Array) -> Cells:
    indices = pa.Array.from_buffers(pa.int64(), len(places), [None, pa.py_buffer(places.astype(np.int64))])
    return cells.take(indices)
