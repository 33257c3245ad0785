"""A grid of text cells, whatever kind of file it came from."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.problems import Problem
from treatybook.core.text import counted
from treatybook.intake.arrays import Cells, cells_of, chosen
from treatybook.intake.findings import Findings
from treatybook.intake.limits import TITLE_ROWS
from treatybook.intake.marks import MARK, seen

if TYPE_CHECKING:
    from treatybook.intake.values.fields import Field

# Starts the text of a workbook's number cell, which no convention applies to. A text file cannot hold it.
NUMBER_CELL = MARK
_CUT_FIGURE = re.compile(r"[^\W\d].*[ :=$£€(]\d{1,3}(,\d{3})*$")
HEAD_ROWS = TITLE_ROWS + 50


class Chunk(NamedTuple):
    """Some rows, by column. Rows are numbered as a spreadsheet would show them."""

    rows: Array
    columns: list[Cells]
    # By row number, the size of each row whose size is wrong: its cells, or the characters of a fixed-width record.
    ragged: dict[int, int]
    uncut: Mapping[int, list[str]] = MappingProxyType({})  # by row number, all the cells of each ragged delimited row
    lines: Cells | None = None  # the whole text of each fixed-width record

    @classmethod
    def of(cls, first_row: int, rows: Sequence[Sequence[str]], width: int, ragged: dict[int, int]) -> "Chunk":
        even = (row if len(row) == width else [*row, *[""] * width][:width] for row in rows)
        columns = [cells_of(column) for column in zip(*even, strict=True)]
        uncut = {row: list(rows[row - first_row]) for row in ragged}
        return cls(np.arange(first_row, first_row + len(rows)), columns, ragged, uncut)

    def take(self, keep: Array) -> "Chunk":
        """The marked rows. One that is taken out is no longer refused for its size."""
        lines = None if self.lines is None else chosen(self.lines, keep)
        return self._replace(rows=self.rows[keep], columns=[chosen(one, keep) for one in self.columns], lines=lines)

    def row(self, index: int) -> list[str]:
        return [column[index].as_py() for column in self.columns]


class Sheet(ABC):
    name = ""  # in its workbook
    delimiter = ""
    label: str  # how messages name it
    form: str  # how it was read, in a few words
    head: list[list[str]]  # the first rows, among which is the header
    hidden = False
    unheaded: "Sheet | None" = None  # the sheet as it is, where the layout has given this one a header
    skipped: Sequence[list[str]] = ()  # what `skip_rows` passes over in a sheet that has no header of its own
    words: frozenset[str] = frozenset()  # the folded names of the columns that are known not to be figures or dates
    warnings: tuple[str, ...] = ()
    remarks: Sequence[str] = ()  # text that may be about it and is not in it: its print header, or a sheet of notes

    @abstractmethod
    def blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        """The rows after the first `skip`."""

    def headed(self, names: Sequence[str], skip_rows: int) -> "Sheet":
        """With these names in place of the header that it lacks, if there are any. Its rows keep their numbers."""
        if not names:
            return self
        headed = copy(self)
        headed.unheaded, headed.skipped = self, self.head[:skip_rows]
        headed.head = [*self.head[:skip_rows], *[[]] * (skip_rows - len(self.head)), list(names)]
        headed.blocks = lambda skip, width: type(self).blocks(headed, skip_rows, width)  # type: ignore[method-assign]
        return headed

    def block_count(self) -> int:
        return 1

    def checked(self, records: Chunk, findings: Findings) -> Chunk:
        """The same rows, with any marked as ragged whose size shows as wrong only beside the other records."""
        return records

    def swallowing(self, row: int) -> Problem | None:
        """The fault of the whole file, should this row be bad, if it has taken in lines that may be records."""
        return None

    def wrong_size(self, row: int, size: int, width: int) -> Problem:
        """What is said of a row in `Chunk.ragged`, under a header of that width."""
        message = f"has {counted(size, 'cell')}, and the header has {width}"
        remedy = f'Give every column a cell, and put quotes round any value that holds "{self.delimiter}".'
        return Problem(message, remedy, self.label, row, kind="row")

    def account_for(self, used: Mapping[int, "Field"], findings: Findings) -> None:  # noqa: B027
        """Says which columns are read, so that `blocks` can name what the sheet hides in them or has beside them."""


def letter(at: int) -> str:
    """A column's name in a spreadsheet, from A for 0."""
    return (letter(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def shown(cell: str) -> str:
    """A cell as its writer saw it, cut short for a message."""
    text = " ".join(seen(cell).split())
    return text if len(text) <= 80 else text[:79] + "…"


def rejoined(title: Sequence[str]) -> list[str]:
    """A title that was typed without quotes is cut at the commas of its figures, as in "Total face: 1,050,000"."""
    cells: list[str] = []
    for cell in title:
        if cells and _CUT_FIGURE.search(cells[-1][-200:]) and re.match(r"\d{3}(?!\d)", cell):
            cells[-1] += f",{cell}"
        else:
            cells.append(cell)
    return cells
