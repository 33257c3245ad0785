"""Telling a sheet's records from its other rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from treatybook.core.columns import Array
from treatybook.core.problems import Problem
from treatybook.intake import limits
from treatybook.intake.arrays import chosen, lengths, matching
from treatybook.intake.columns.cells import trimmed
from treatybook.intake.files.likeness import not_in_force
from treatybook.intake.findings import Findings
from treatybook.intake.marks import seen
from treatybook.intake.rows import totals
from treatybook.intake.rows.row_fates import RowFate
from treatybook.intake.rows.their_columns import TheirColumns
from treatybook.intake.rows.totals import Stated
from treatybook.intake.sheets import Chunk, rejoined, shown
from treatybook.intake.values.fields import Day, folded

_DECLARE = "Describe it under [layout] as header_record or trailer_record"
# These are of one policy, or of what the file does not hold.
_NO_HEADING = re.compile(r"(?i)^policy (no\.? )?\w*\d+ (was|is|has)\b|(records|rows) ?[:=] ?\d|[:=] ?(0|none|nil)$")


class Aside(NamedTuple):
    """A row that is neither empty nor a record."""

    row: int
    fate: RowFate
    cells: list[str]  # of a fixed-width control record, its whole line
    stated: tuple[Stated, ...] = ()
    key: str = ""  # the layout's key that describes it
    is_doubtful: bool = False  # whether it may be a record after all
    is_ignored: bool = False  # by the layout's ignore_labels


class Sorter:
    """`needs` has, for each value that a record must have, the columns that it comes from.

    `asides`, `empty` and `last_row` are complete once `records()` has been gone through.
    """

    def __init__(self, theirs: TheirColumns, needs: Sequence[Sequence[int]]) -> None:
        self.theirs, self.sheet, self.layout, self.needs = theirs, theirs.sheet, theirs.layout, needs
        placed = theirs.placed
        has_keys = any(not (at in placed and placed[at].is_number) for columns in needs for at in columns)
        self.amounts = {at for at, one in placed.items() if one.has_decimals and has_keys}
        self._under = {at: one.has_decimals for at, one in placed.items() if one.has_decimals or not one.is_number}
        self._names, self._headers = theirs.by_name(), [folded(cell) for cell in theirs.headers]
        self._first = next((at for at, cell in enumerate(theirs.headers) if cell), 0)
        # In a workbook, what stands to the right of the last header is a remark, and makes no row a record.
        last = max((at for at, cell in enumerate(theirs.headers) if cell), default=0)
        self._width = len(theirs.headers) if self.sheet.delimiter else last + 1
        self._declared = sorted(self.layout.control_records().items(), key=lambda pair: -len(pair[1].starts))
        self.asides: dict[int, Aside] = {}
        self.empty = self.last_row = 0
        self.ends: list[int] = []  # the rows of the first record and the last

    def fates(self) -> Counter[RowFate]:
        return Counter(aside.fate for aside in self.asides.values()) + Counter({RowFate.empty: self.empty})

    def remarks(self) -> Iterator[tuple[int, list[str]]]:
        """The rows that may state a currency or a scale, other than the titles over a header."""
        top = 0 if self.layout.positions else self.theirs.header.row
        others = (one for one in self.asides.values() if one.fate is not RowFate.header)
        return ((aside.row, aside.cells) for aside in others if aside.row >= top and aside.cells)

    def records(self) -> Iterator[Chunk]:
        """The trimmed blocks, with every row that is not a record taken out."""
        self.empty, self.ends = 0, []
        blocks = self.sheet.blocks(self.theirs.header.row, len(self.theirs.headers))
        blocks = (block for block in blocks if len(block.rows))
        first = next(blocks, None)
        self._sort_top(int(first.rows[0]) if first else None)
        for block in chain([first] if first else [], blocks):
            # A workbook does not give its empty rows.
            self.empty += int(block.rows[-1]) - self.last_row - len(block.rows)
            self.last_row = int(block.rows[-1])
            block = block._replace(columns=[trimmed(cells) for cells in block.columns])
            keep = self._sort(block)
            if keep.any():
                block = block if keep.all() else block.take(keep)
                self.ends = [*(self.ends[:1] or [int(block.rows[0])]), int(block.rows[-1])]
                yield block

    def _sort_top(self, first_row: int | None) -> None:
        """The header and the rows above it. A header that the layout or the format supplies is no row of the sheet."""
        row = self.theirs.header.row
        has_header = not (self.layout.positions or self.layout.header) and (first_row is None or first_row > row)
        above = self.sheet.head[: min(row, first_row or row) - 1]
        if self.layout.positions or (self.layout.header and first_row is None):
            above = list(self.sheet.skipped)
        for row, cells in enumerate(above, 1):
            line = cells[0] if self.layout.positions and cells else None
            cells = [cell.strip() for cell in cells]
            if any(cells):
                self.asides[row] = self._unless_ignored(self._title(row, cells, line))
            else:
                self.empty += 1
        self.last_row = len(above) + has_header
        if has_header:
            cells = totals.beside_header(self.theirs.headers, max(self.theirs.placed, default=0))
            stated = tuple(one._replace(sure=False) for one in totals.stated_in(cells, self._names, True))
            self.asides[self.last_row] = self._unless_ignored(
                Aside(self.last_row, RowFate.header, cells, stated, "header")
            )

    def _unless_ignored(self, aside: Aside) -> Aside:
        if not self.layout.ignores_label(" ".join(map(seen, aside.cells))):
            return aside
        return aside._replace(stated=(), is_doubtful=False, is_ignored=True)

    def _title(self, row: int, cells: list[str], line: str | None) -> Aside:
        cut = cells if line is None else [line[a - 1 : b].strip() for a, b in self.layout.positions.values()]
        is_doubtful = self._fits(cut, surely=False)
        if not is_doubtful and (declared := self._as_declared(row, cells, line)):
            return declared
        is_skipped, words = row <= self.layout.skip_rows, rejoined(cells) if line is None else _parts(line)
        is_laid_out = line is None and any(at in self.amounts and totals.is_figure(one) for at, one in enumerate(cells))
        under = self._under if is_laid_out and totals.is_totals(cells, self.amounts) else None
        stated = () if is_doubtful else tuple(totals.stated_in(words, self._names, True, under))
        filled = [seen(cell) for cell in cells if cell]
        is_doubtful |= line is None and len(filled) == 1 and not is_skipped and totals.may_be_a_record(filled[0])
        stated = totals.hedged((one for one in stated if one.sure or not is_skipped), words, self._names, True)
        return Aside(row, RowFate.skipped if is_skipped else RowFate.title, cells, stated, "", is_doubtful)

    def _sort(self, block: Chunk) -> Array:
        """Marks the records. Only the few rows that could be anything else are looked at one by one."""
        sizes = [lengths(cells) for cells in block.columns]
        self._check_lengths(block, sizes)
        filled = np.sum([size > 0 for size in sizes[: self._width]], axis=0)
        keep: Array = filled > 0
        ragged = np.isin(block.rows, list(block.ragged))
        for size in sizes[self._width :]:
            keep |= size > 0
        if block.lines is not None and not keep.all():
            keep |= matching(block.lines, r"\S")
        for index in np.flatnonzero(ragged & ~keep).tolist():
            keep[index] = any(cell.strip() for cell in block.uncut.get(int(block.rows[index]), ()))
        self.empty += len(keep) - int(keep.sum())
        gaps = [np.all([sizes[at] == 0 for at in columns], axis=0) for columns in self.needs]
        lacking = ragged | np.any(gaps, axis=0) if gaps else ragged
        # A total's label may fill the one cell that is needed.
        odd = keep.copy() if len(gaps) == 1 and self.amounts else keep & (lacking | (filled == 0))
        if odd.any() and block.lines is None:
            figures = sum(sizes[at] > 0 for at in self.amounts)
            is_any_row = not lacking[odd].all()
            every = pa.concat_arrays([chosen(cells, odd) for cells in block.columns])
            marks = matching(every, totals.LABEL if is_any_row else f"{totals.MARKS}|{totals.STATISTIC}").reshape(
                len(sizes), -1
            )
            odd[odd] = np.any(marks, axis=0) | ((filled <= 1) | (filled == figures) | ragged)[odd]
            odd |= keep & lacking & is_any_row
        elif odd.any():
            odd[odd] = (
                matching(chosen(block.lines, odd), rf"{totals.MARKS}|{totals.STATISTIC}|^(T|Z|9+)[\d ]+$")
                | (filled < 3)[odd]
            )
            odd |= keep & ragged
        first = min(self.theirs.placed, default=self._first)
        odd |= matching(block.columns[first], f"(?i)^(?:(?:{_any_of(self.theirs.headers)})$|[-=_]{{3}})")
        if self._declared:
            starts = _any_of(record.starts for _, record in self._declared)
            odd |= matching(block.columns[self._first] if block.lines is None else block.lines, rf"^\x00?(?:{starts})")
        for index in np.flatnonzero(odd & keep).tolist():
            row = int(block.rows[index])
            if aside := self.asides.get(row) or self._aside(block, index, bool(lacking[index])):
                self.asides[row], keep[index] = self._unless_ignored(aside), False
        return keep

    def _aside(self, block: Chunk, index: int, is_lacking: bool) -> Aside | None:
        row, cut = int(block.rows[index]), block.row(index)
        line = None if block.lines is None else block.lines[index].as_py()
        if any(cut[self._width :]) and not any(cut[: self._width]):
            return Aside(row, RowFate.note, cut, tuple(totals.stated_in(cut, self._names, True)))
        cut[self._width :] = [""] * (len(cut) - self._width)
        cells = [cell.strip() for cell in block.uncut.get(row, cut)]
        if (is_lacking or not self._fits(cut, surely=True)) and (declared := self._as_declared(row, cells, line)):
            return declared
        if line is None and self._is_header(row, cells):
            return Aside(row, RowFate.repeated_header, [], key="header")
        words = cells if line is None else _parts(line)
        is_odd = is_lacking and not self._fits(cut, surely=False)
        filled = [cell for cell in words if cell]
        is_run = line is not None or (len(filled) == 1 and re.fullmatch(r"[A-Z]{3,}\d+", filled[0]))
        if is_odd and totals.is_trailer(tagged := _tagged(line or filled[0]) if is_run else words):
            return Aside(row, RowFate.control, words, tuple(totals.figures_of_trailer(tagged)))
        if is_odd and re.fullmatch("(?i)hdr|header", next(filter(None, words), "")):
            return Aside(row, RowFate.control, words, tuple(totals.stated_in(words, self._names, True)))
        if is_odd and totals.is_statistic(words):
            return Aside(row, RowFate.note, words)
        is_laid_out = any(cut) and totals.is_totals(cut, self.amounts)
        if line is not None:
            is_laid_out &= any(totals.is_figure(cut[at]) and cut[at] in words for at in self.amounts)
        elif row in block.ragged:
            is_laid_out &= len(cells) < len(cut) and any(totals.is_figure(cut[at]) for at in self.amounts)
        if is_laid_out:
            return Aside(row, RowFate.total, cut, tuple(totals.stated_in(cut, self._names, under=self._under)))
        if is_lacking and (totals.is_totals(words) or (is_odd and totals.is_control_total(words))):
            return Aside(row, RowFate.total, words, tuple(totals.stated_in(words, self._names)))
        if line is not None and is_odd and len(words) == 1 and not re.search(r"\d{5}", line):
            cells = words
        if totals.is_note(cells) and any(cells):
            stated = totals.hedged(totals.stated_in(cells, self._names), cells, self._names, False)
            return Aside(row, RowFate.note, cells, stated, "", not stated and self._note_may_be_a_record(cells))
        return None

    def _as_declared(self, row: int, cells: list[str], line: str | None) -> Aside | None:
        filled = [seen(cell) for cell in cells if cell]
        for key, record in self._declared:
            if line is not None:
                if line.startswith(record.starts):
                    return Aside(row, RowFate.control, [line], key=key)
            elif filled[:1] == [record.starts.strip()] or (len(filled) == 1 and filled[0].startswith(record.starts)):
                return Aside(row, RowFate.control, cells, key=key)
        return None

    def _is_header(self, row: int, cells: list[str]) -> bool:
        names, ours = [folded(shown(cell)) for cell in cells], self._headers
        if [*names, *[""] * len(ours)][: len(ours)] == ours and not any(names[len(ours) :]):
            return True
        if len({*names} & {*ours} - {""}) > max(len({*ours} - {""}) / 2, 1):
            remedy = "The rows under it would be misread. Save each part as a file of its own."
            raise limits.refusal(self.sheet.label, "is a second header, with other columns", remedy, "header", row)
        return False

    def _fits(self, cells: list[str], surely: bool) -> bool:
        """Whether a row has a record's dates and numbers in their places: all of them, or else most."""
        cells = [*cells, *[""] * len(self._headers)]
        tests = {
            at: totals.is_date if isinstance(one.type, Day) else totals.is_figure
            for at, one in self.theirs.placed.items()
            if cells[at] and (isinstance(one.type, Day) or one.is_number)
        }
        passed = [test for at, test in tests.items() if test(cells[at])]
        present = sum(any(cells[at] for at in columns) for columns in self.needs)
        if surely:
            return present == len(self.needs) and len(passed) == len(tests) and totals.is_date in passed
        if totals.is_totals(cells, self.amounts) or 3 * present < 2 * len(self.needs):
            return False
        filled = [cell for cell in cells if cell]
        if len(filled) >= max(4, 0.8 * len([*filter(None, self._headers)])):
            values = [cell for cell in filled if totals.is_figure(cell) or totals.is_date(cell)]
            if len(values) > 1 and any(map(totals.is_date, values)) and not re.search(totals.MARKS, filled[0]):
                return True
        has_dates = any(isinstance(one.type, Day) for one in self.theirs.placed.values())
        return len(filled) > 1 and 2 * len(passed) > len(tests) and (totals.is_date in passed or not has_dates)

    def _note_may_be_a_record(self, cells: list[str]) -> bool:
        if totals.is_rule(cells):
            return False
        at, text = next((at, seen(cell)) for at, cell in enumerate(cells) if cell)
        field = self.theirs.placed.get(at)
        is_value = field is not None and len(text.split()) <= 3 and not re.search(r"^#|[:.]|(?i:\bend\b|page)", text)
        return totals.may_be_a_record(text) or (is_value and (at > self._first or bool(re.search(r"\d{3}", text))))

    def _check_lengths(self, block: Chunk, sizes: list[Array]) -> None:
        for at, size in enumerate(sizes):
            for index in np.flatnonzero(size > limits.CELL_CHARACTERS).tolist():
                if len(block.columns[at][index].as_py()) > limits.CELL_CHARACTERS:
                    message = f"has a cell of over {limits.CELL_CHARACTERS:,} characters"
                    raise limits.refusal(self.sheet.label, message, "Shorten it.", "limit", int(block.rows[index]))

    def wrong_size(self, row: int, size: int) -> Problem:
        problem = self.sheet.wrong_size(row, size, len(self.theirs.headers))
        if row in self.ends and "trailer" not in problem.remedy and not self._declared:
            remedy = f"{problem.remedy} If it is no record, {_DECLARE[0].lower()}{_DECLARE[1:]}."
            return Problem(problem.message, remedy, problem.file, row, kind=problem.kind)
        return problem

    def tell(self, findings: Findings) -> None:
        """Name the rows that were left out on nobody's word."""
        for row, aside in sorted(pair for pair in self.asides.items() if not pair[1].is_ignored):
            place, text = (self.sheet.label, row, ""), shown(" ".join(map(seen, aside.cells)))
            if aside.is_doubtful:
                why, remedy = {
                    RowFate.title: ("stands above the header", "Move it under the header, or remove it."),
                    RowFate.skipped: ("is within skip_rows", "Lower skip_rows, or remove the row."),
                    RowFate.note: ("fills only one cell", "Give it all its cells, or remove it."),
                }[aside.fate]
                remedy += f" {totals.way_to_pass(aside.cells)}"
                findings.doubt(Problem(f"may be a record, but {why} and is not read", remedy, *place, text, "doubt"))
            elif aside.fate is RowFate.note and not any(one.sure for one in aside.stated):
                findings.warnings.append(Problem("is not a record, and was left out", "", *place, text, "note"))
            elif aside.fate is RowFate.control and not aside.key:
                remedy = f"{_DECLARE}, and a file that lacks it will be refused."
                message = "was taken for a header or trailer record"
                findings.warnings.append(Problem(message, remedy, *place, text, "note"))

    def doubt_headings(self, findings: Findings) -> None:
        """For policies that have no status of their own, and so are all taken to be in force."""
        for row, aside in sorted(self.asides.items()):
            is_heading = aside.fate in (RowFate.title, RowFate.skipped, RowFate.note) and not aside.is_ignored
            text = " ".join(seen(cell) for cell in aside.cells if cell)
            if is_heading and self.ends and row < self.ends[-1] and not_in_force(text) and not _NO_HEADING.search(text):
                message = "may say that the policies under it are not in force, and they would be billed"
                remedy = (
                    "Give those that have ended a status and a termination_date, and remove any that were never "
                    f"issued. {totals.way_to_pass(aside.cells)}"
                )
                findings.doubt(Problem(message, remedy, self.sheet.label, row, "", shown(text), "doubt"))


def _any_of(texts: Iterable[str]) -> str:
    """As a pattern for Arrow."""
    return "|".join("".join(rf"\x{{{ord(one):x}}}" for one in text) for text in texts if text)


def _parts(line: str) -> list[str]:
    """A fixed-width line that is no record, cut where it has wide gaps."""
    return re.split(r"\s{2,}", line.strip())


def _tagged(line: str) -> list[str]:
    """A fixed-width line as a tag and its figures, which may have nothing between them."""
    return re.sub(r"^(\D+?|9{1,4})(?=\d)", r"\1 ", line.strip()).split()
