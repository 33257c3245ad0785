"""The count and the sums of a sheet's records as they are written, between any two of its other rows."""

from collections.abc import Collection, Iterable
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from treatybook.core.columns import Array
from treatybook.intake.arrays import Cells, chosen, distinct_cells, lengths, matching
from treatybook.intake.marks import seen
from treatybook.intake.rows.their_columns import NULLS, WIDE, TheirColumns, number_in
from treatybook.intake.sheets import Chunk
from treatybook.intake.values.conventions import Conventions, Unreadable

END = 2**62  # a row below all others
_PLACES = 24
_PLAIN_PLACES = 6


class Tally:
    """It is given every block of records in order. A span of records is given by the rows on either side of it.

    `summed` are the columns to add up, of which those that are not `amounts` may hold anything. `counted` are those
    whose distinct values may be asked for.
    """

    def __init__(
        self,
        theirs: TheirColumns,
        conventions: Conventions,
        breaks: Iterable[int],
        summed: Iterable[int],
        amounts: Collection[int],
        counted: Iterable[int],
    ) -> None:
        self.theirs, self.conventions, self.amounts = theirs, conventions, amounts
        self._breaks = np.array(sorted({0, *breaks, END}), np.int64)
        size = len(self._breaks)
        # Each has an entry for the records just above each break. A column has its numbers, percentages and faults.
        self._counts = np.zeros((2, size), np.int64)
        self._sums = {at: np.zeros((3, size), object) for at in summed}
        self._kept: dict[int, list[Cells]] = {at: [] for at in counted}
        self._last: dict[int, list[str]] = {}

    def add(self, block: Chunk) -> None:
        parts, starts = np.unique(np.searchsorted(self._breaks, block.rows), return_index=True)
        ragged = np.isin(block.rows, list(block.ragged))
        self._counts[:, parts] += np.add.reduceat([np.ones(len(ragged), np.int64), ragged], starts, axis=1)
        for at, sums in self._sums.items():
            for line, values in zip(sums, self._numbers(block.columns[at], at, ragged), strict=True):
                if values is not None:
                    line[parts] += np.add.reduceat(values, starts)
        for at, kept in self._kept.items():
            kept.append(block.columns[at])
        for part, end in zip(parts.tolist(), [*starts[1:].tolist(), len(ragged)], strict=True):
            self._last[part] = block.row(end - 1)

    def _numbers(self, cells: Cells, at: int, ragged: Array) -> tuple[Array, Array | None, Array]:
        implied, field = self.theirs.implied.get(at, 0), self.theirs.placed.get(at)
        codes = self.theirs.layout.codes_of(field.name) if field else {}
        numbers, faults = np.zeros(len(cells), object), ragged.copy()
        decimals = r"(\.\d\d?)?" if self.conventions.decimal == "." and not implied else ""
        plain = matching(cells, rf"^-?\d{{1,12}}{decimals}$") & ~ragged & (not codes)
        if plain.any():
            exact = pc.cast(chosen(cells, plain), pa.decimal128(18, _PLAIN_PLACES))
            units = np.frombuffer(exact.buffers()[1], np.int64)[2 * exact.offset :: 2][: len(exact)]
            numbers[plain] = units.astype(object) * 10 ** (_PLACES - _PLAIN_PLACES - implied)
        rest, percents = ~plain & ~ragged & (lengths(cells) > 0), None
        if rest.any() and at not in self.amounts:
            words = rest & matching(cells, r"^[^\x00\d]*$|^[A-Za-z]+-?\d|[a-z]{3}|\d[-/]\d")
            faults, rest = faults | words, rest & ~words
        if rest.any():
            found, which = distinct_cells(chosen(cells, rest))
            read = np.array([self._one(codes.get(seen(text), text), implied) for text in found.to_pylist()], object)
            percents = np.zeros(len(cells), object)
            numbers[rest], percents[rest], faults[rest] = read[which].T
        return numbers, percents, faults.astype(np.int64)

    def _one(self, text: str, implied: int) -> tuple[int, int, bool]:
        try:
            value, is_percent = number_in(text, self.conventions, implied)
        except Unreadable:
            return 0, 0, text.casefold() not in NULLS
        units = int(value.scaleb(_PLACES, WIDE))
        return (0, units, False) if is_percent else (units, 0, False)

    def close(self, lacking: Iterable[tuple[int, int]]) -> None:
        """`lacking` has the row and the column of each value that should have been there."""
        for row, at in lacking:
            if at in self._sums:
                self._sums[at][2, np.searchsorted(self._breaks, row)] += 1
        self._counts = self._counts.cumsum(axis=1)
        self._sums = {at: sums.cumsum(axis=1) for at, sums in self._sums.items()}

    def _between(self, running: Array, start: int, end: int) -> list[int]:
        first, last = np.searchsorted(self._breaks, [start, end])
        return [int(one) for one in running[:, last] - running[:, first]]

    def count(self, start: int, end: int) -> int:
        return self._between(self._counts, start, end)[0]

    def ragged(self, start: int, end: int) -> int:
        return self._between(self._counts, start, end)[1]

    def sum(self, at: int, start: int, end: int) -> tuple[Decimal, Decimal, int]:
        """The numbers, the percentages, and how many cells could not be read."""
        numbers, percents, faults = self._between(self._sums[at], start, end)
        return Decimal(numbers).scaleb(-_PLACES, WIDE), Decimal(percents).scaleb(-_PLACES, WIDE), faults

    def distinct(self, at: int, start: int, end: int) -> int:
        cells = pa.chunked_array(self._kept[at], pa.string())[self.count(0, start) : self.count(0, end)]
        return len(cells.unique())

    def cell_above(self, row: int, at: int) -> str:
        """In the last record above a break."""
        parts = range(int(np.searchsorted(self._breaks, row)), -1, -1)
        return next((self._last[part][at] for part in parts if part in self._last), "")
