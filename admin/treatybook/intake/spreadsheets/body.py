"""The rows under a sheet's header, with merged cells spread over them and stray cells set apart."""

import re
from collections.abc import Iterable, Iterator, Mapping, Set

import numpy as np
import pyarrow as pa

from treatybook.core.columns import Array
from treatybook.core.problems import Problem
from treatybook.core.text import counted
from treatybook.intake import limits
from treatybook.intake.arrays import cells_of, distinct_cells, lengths, matching
from treatybook.intake.findings import Findings
from treatybook.intake.marks import DOUBTED, Marked, mark_of
from treatybook.intake.rows.totals import LABEL
from treatybook.intake.sheets import Chunk, letter, shown
from treatybook.intake.spreadsheets import showing
from treatybook.intake.spreadsheets.grid import (
    LAST_COLUMN,
    Area,
    Arrangement,
    Damaged,
    Piece,
    address,
    check_cells,
    check_text,
    taken,
)
from treatybook.intake.values.fields import Choice, Code, Exact, Field, Number, TableRating, Text

_FAR = 1000  # rows between a lone cell and any other, past which it is no part of the table
_NAMED = 5
_UNMERGE = "Unmerge the cells, and give each its own value."


def whole_sheet(pieces: Iterable[Piece]) -> Piece:
    """In the order of rows and then columns. The limits are checked as it grows."""
    kept, count, size = [Piece.of([])], 0, 0
    for piece in pieces:
        check_cells(count := count + len(piece.rows))
        check_text(size := size + int(lengths(piece.texts).sum()))
        piece.check_width()
        kept.append(piece)
    return _joined(kept)


def _joined(pieces: list[Piece]) -> Piece:
    """Of two cells in one place, the later stands."""
    rows, columns, texts = zip(*pieces, strict=True)
    whole = Piece(np.concatenate(rows), np.concatenate(columns), pa.concat_arrays(texts))
    down = np.diff(whole.rows)
    if ((down > 0) | ((down == 0) & (np.diff(whole.columns) > 0))).all():
        return whole
    order = len(whole.rows) - 1 - np.unique(_keys(whole)[::-1], return_index=True)[1]
    return Piece(whole.rows[order], whole.columns[order], taken(whole.texts, order))


def _keys(cells: Piece) -> Array:
    return cells.rows.astype(np.int64) * LAST_COLUMN + cells.columns


def _distinct(rows: Array) -> Array:
    firsts: Array = rows[np.append(True, np.diff(rows) > 0)] if len(rows) else rows
    return firsts.astype(np.int64)


class Body:
    """`used` gives the columns that are read, and `headed` all that have a header."""

    def __init__(
        self, sheet: Piece, arrangement: Arrangement, skip: int, width: int, used: Mapping[int, Field], headed: Set[int]
    ) -> None:
        self.arrangement, self.skip, self.width, self.used, self.headed = arrangement, skip, width, used, headed
        is_below = sheet.rows >= skip
        is_inside = is_below & (sheet.columns < width)
        far = _far_rows(sheet.rows[is_inside], skip)
        if len(far):
            is_inside &= ~np.isin(sheet.rows, far)
        self.strays = sheet.where((is_below & ~is_inside) | (sheet.columns >= max(width, limits.COLUMNS)))
        self.cells = sheet.where(is_inside)
        if arrangement.merged or arrangement.unworked:
            self.cells = _joined([self.cells, *self._spread()])
        self.rows = _distinct(self.cells.rows)

    def chunk(self, rows: Array) -> Chunk:
        first, last = np.searchsorted(self.cells.rows, np.array((rows[0], rows[-1] + 1), np.int32)).tolist()
        texts = pa.concat_arrays([cells_of([""]), self.cells.texts[first:last]])
        across = self.cells.columns[first:last]
        is_filled = np.bincount(across, minlength=self.width) > 0
        places = np.zeros((int(is_filled.sum()), len(rows)), np.int32)
        down = np.searchsorted(rows, self.cells.rows[first:last])
        places[(np.cumsum(is_filled) - 1)[across], down] = np.arange(1, len(across) + 1)
        empty, filled = taken(texts, np.zeros(len(rows), np.int64)), iter(places)
        return Chunk(rows + 1, [taken(texts, next(filled)) if one else empty for one in is_filled], {})

    def _spread(self) -> Iterator[Piece]:
        """A record that takes up two rows leaves the second without a cell of its own, so nothing is spread there."""
        cells, keys = self.cells, _keys(self.cells)
        rows = _distinct(cells.rows[np.isin(cells.columns, list(self.used))] if self.used else cells.rows)
        found: list[tuple[int, int, str]] = []
        covered = 0
        for is_merged, areas in ((False, self.arrangement.unworked), (True, self.arrangement.merged)):
            for area in (one for one in areas if one.top >= self.skip and one.left < self.width):
                area = area._replace(right=min(area.right, self.width - 1))
                down = rows[rows.searchsorted(area.top) : rows.searchsorted(area.bottom, "right")].tolist()
                covered += len(down) * (area.right - area.left + 1)
                if covered > len(rows) * self.width * 2:
                    raise Damaged("its merged cells overlap")
                if is_merged:
                    found += self._merged(area, down, keys)
                else:
                    found += [(row, at, showing.UNWORKED) for row in down for at in range(area.left, area.right + 1)]
        if found:
            rows, columns, texts = zip(*found, strict=True)  # type: ignore[assignment]
            yield Piece(np.array(rows, np.int32), np.array(columns, np.int16), cells_of(texts))

    def _merged(self, area: Area, down: list[int], keys: Array) -> Iterator[tuple[int, int, str]]:
        key = area.top * LAST_COLUMN + area.left
        first, at, last = keys.searchsorted((area.top * LAST_COLUMN, key, (area.top + 1) * LAST_COLUMN)).tolist()
        text = self.cells.texts[at].as_py() if at < last and keys[at] == key else ""
        across = range(area.left, area.right + 1)
        own = next((column for column in across if column in self.headed), area.left)
        span = f"{address(area.top, area.left)}:{address(area.bottom, area.right)}"
        # A note or a total's label is often merged across the columns, and is still one cell.
        is_record = text.strip() and last - first > 1 and not re.match(LABEL, text)
        beside = Marked(shown(text), fault=f"is merged across several columns, as {span}", remedy=_UNMERGE).text()
        if text.strip() and len(down) > 1 and _is_amount(self.used.get(own)):
            fault = f"is an amount merged over several rows, as {span}, and may be for each or for all"
            text = Marked(shown(text), fault=fault, remedy=_UNMERGE).text()
        for row in down if is_record or area.top not in down else [area.top] if len(across) > 1 else down:
            for column in across:
                yield row, column, text if column == own else beside if is_record and column in self.headed else ""

    def account(self, label: str, findings: Findings) -> None:
        self._name_strays(label, findings)
        hidden = _among(self.rows, self.arrangement.hidden_rows)
        if len(hidden):
            rows = _listed([str(row + 1) for row in hidden[: _NAMED + 1].tolist()], len(hidden))
            message = f"has {counted(len(hidden), 'hidden row')} ({rows}), and hidden rows are read like the others"
            remedy = "Clear any filter and unhide the rows, or delete those that are not meant."
            findings.doubt(Problem(message, remedy, label, kind="doubt"))
        for at in _among(np.array(sorted(self.used), np.int64), self.arrangement.hidden_columns).tolist():
            message = f"has a hidden column, {letter(at)}, which is read as {self.used[at].name}"
            findings.doubt(Problem(message, "Unhide it, or delete it if it is not meant.", label, kind="doubt"))
        doubted = self.cells.where(matching(self.cells.texts, DOUBTED))
        for at, field in self.used.items():
            self._name_formats(doubted.where(doubted.columns == at), field, label, findings)
            if isinstance(field.type, TableRating):
                self._name_formats(self._worded(at), field, label, findings)

    def _worded(self, column: int) -> Piece:
        """The cells whose format adds words to a number. In a rating they may change its sense, as in 100% extra."""
        cells = self.cells.where(self.cells.columns == column)
        return cells.where(matching(cells.texts, r"^\x00[^\x00]*[\pL+][^\x00]*\x00[^\x00].*\x00\x00$"))

    def _name_strays(self, label: str, findings: Findings) -> None:
        strays = self.strays
        is_seen = ~matching(strays.texts, r"^\s*$")
        counts = np.bincount(strays.columns[is_seen & (strays.columns >= self.width)], minlength=LAST_COLUMN)
        is_column = counts[strays.columns] > 1
        for column in np.flatnonzero(counts > 1)[:_NAMED].tolist():
            message = f"has {counts[column]:,} cells in column {letter(column)}, which has no header and is not read"
            findings.doubt(Problem(message, "Give the column a header, or clear it.", label, kind="doubt"))
        if len((lone := strays.where(~is_column | (np.cumsum(counts > 1)[strays.columns] > _NAMED))).rows):
            named = [
                f'{address(int(row), int(column))} "{shown(text.as_py())}"'
                for row, column, text in zip(*(part[: _NAMED + 1] for part in lone), strict=True)
            ]
            message = f"has {counted(len(lone.rows), 'stray cell')} outside the table, left out: "
            message += _listed(named, len(lone.rows))
            findings.warnings.append(Problem(message, "Clear what is not meant.", label, kind="stray"))

    def _name_formats(self, cells: Piece, field: Field, label: str, findings: Findings) -> None:
        if not len(cells.rows):
            return
        texts, which = distinct_cells(cells.texts)
        marks = [mark_of(text) or Marked(text) for text in texts.to_pylist()]
        # A code is read as it is seen, unless nothing of it is.
        is_code = isinstance(field.type, Text | Code | Choice) and not field.varies
        bears = np.array([not (is_code and mark.held and mark.held != mark.seen) for mark in marks])[which]
        if bears.any():
            at = int(bears.argmax())
            mark, more = marks[which[at]], int(bears.sum()) - 1
            message = f"has {mark.held or mark.seen} in cell {address(int(cells.rows[at]), int(cells.columns[at]))}, "
            message += f"under {mark.doubt or 'a format that shows it as ' + mark.seen}. What it holds is what is read"
            message += f", there and in {counted(more, 'other cell')} of the column" * bool(more)
            remedy = "Give the cells a format that shows what they hold, and check them."
            findings.doubt(Problem(message, remedy, label, column=field.name, kind="doubt"))


def _far_rows(rows: Array, skip: int) -> Array:
    distinct = _distinct(rows)
    gaps = np.diff(distinct, prepend=skip, append=2**40) > _FAR
    far = distinct[gaps[:-1] & gaps[1:]]
    lone: Array = far[rows.searchsorted(far, "right") - rows.searchsorted(far) == 1]
    return lone


def _is_amount(field: Field | None) -> bool:
    kind = field.type if field else None
    return isinstance(kind, Exact) or (isinstance(kind, Number) and kind.places == 2)


def _among(places: Array, runs: list[tuple[int, int]]) -> Array:
    """Those of the sorted places that lie in any run."""
    firsts, lasts = np.array([run for run in runs if run[0] <= run[1]], np.int64).reshape(-1, 2).T
    within: Array = places[np.sort(firsts).searchsorted(places, "right") > np.sort(lasts).searchsorted(places)]
    return within


def _listed(names: list[str], count: int) -> str:
    return ", ".join(names[:_NAMED]) + f" and {count - _NAMED:,} more" * (count > _NAMED)
