"""Reading a file of records against a list of fields. This is the way in for every such file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from treatybook.core.columns import Array, Columns
from treatybook.core.problems import Problem, Refused
from treatybook.core.progress import tracked
from treatybook.core.text import counted
from treatybook.intake import limits
from treatybook.intake.arrays import chosen, lengths, matching
from treatybook.intake.cells import ColumnReader, trimmed
from treatybook.intake.conventions import Conventions, Unreadable, Unsettled
from treatybook.intake.dates import ORDERS
from treatybook.intake.fields import Day, DayAsText, Exact, Field, folded
from treatybook.intake.headers import Header, check_header, find_header
from treatybook.intake.opening import open_sheets
from treatybook.intake.settling import Evidence
from treatybook.intake.sheets import Chunk, Sheet, shown
from treatybook.intake.totals import LABEL, Tally, is_note, is_totals
from treatybook.terms.layout import FileLayout

_BLOCKS_KEPT = 16


class ColumnUse(NamedTuple):
    """How a column was understood. One that was not used has no field; one that was supplied has no header."""

    header: str
    field: str
    how: str


class Reading:
    """A file, opened and with its header found. What is wrong with it as a whole is raised as `Refused`.

    `blocks()` or `rows()` then give a column for every field, `source_row`, and `sound`, which is false where a cell
    could not be read. `problems`, `warnings` and `uses()` are complete once all the rows have been taken.
    `supplied` gives the value of a field whose column may be absent, such as the company.
    """

    def __init__(
        self,
        path: Path,
        fields: Sequence[Field],
        layout: FileLayout | None = None,
        supplied: Mapping[str, str] | None = None,
        sheet_name: str = "",
    ) -> None:
        self.path, self.fields, self.layout = path, fields, layout or FileLayout()
        self.supplied = supplied or {}
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self.sheet, self.header = self._choose(open_sheets(path, self.layout), sheet_name)
        self.label = self.sheet.label
        excuses = self.header.places.keys()
        needed = {one.name for one in fields if one.key or (one.required and excuses.isdisjoint(("void", one.unless)))}
        check_header(self.sheet, self.header, fields, needed - set(self.supplied), self.layout)
        self.warnings += [Problem(text, file=self.label, kind="encoding") for text in self.sheet.warnings]
        for field in fields:
            if field.name in self.layout.columns and field.name not in self.header.places:
                message = f'has no column "{self.layout.columns[field.name]}", which the layout gives for {field.name}'
                self.warnings.append(Problem(message, file=self.label, kind="layout"))
        self.placed = {self.header.places[field.name]: field for field in fields if field.name in self.header.places}
        self.conventions = Conventions()
        has_keys = any(field.needed and not field.is_number for field in self.placed.values())
        self._amounts = {at for at, one in self.placed.items() if one.has_decimals and has_keys}
        for at in (at for at, one in self.placed.items() if isinstance(one.type, Exact) and one.type.keeps_percent):
            self.sheet.show_percentages(at)
            if "%" in self.header.cells[at]:
                message = f'has a column "{self.header.cells[at]}", and a header does not make its numbers percentages'
                self.warnings.append(Problem(message, "Each needs its own sign.", self.label, kind="percent"))
        self._asides: dict[int, list[str]] = {}
        self._unsettled: set[str] = set()

    def _choose(self, sheets: list[Sheet], name: str) -> tuple[Sheet, Header]:
        """The one sheet that has the fields; among several, the one named after the kind of record."""
        named = [sheet for sheet in sheets if name and folded(sheet.name) == folded(name)]
        found = [(sheet, find_header(sheet, self.fields, self.layout)) for sheet in named or sheets]
        if not found:
            raise limits.refusal(self.path, "has no visible sheet", "Name the sheet under [layout].")
        needed = {field.name for field in self.fields if field.needed} - set(self.supplied)
        fitting = [sheet.name for sheet, header in found if needed <= set(header.places)]
        if len(fitting) > 1:
            message = f"has more than one sheet of such records: {', '.join(fitting)}"
            remedy = f'Save each as a file of its own, or name one under [layout]: sheet = "{fitting[0]}".'
            raise limits.refusal(self.path, message, remedy)
        return max(found, key=lambda pair: (pair[0].name in fitting, len(pair[1].places)))

    def rows(self) -> Columns:
        return Columns.stack([self._typed(None), *self.blocks()])

    def blocks(self) -> Iterator[Columns]:
        count = self.sheet.block_count()
        evidence, kept = Evidence(), []
        for block in tracked(f"Scanning {self.path.name}", self._records(), count):
            for at, field in self.placed.items():
                if isinstance(field.type, Day):
                    evidence.see_dates(block.columns[at], block.rows)
                elif field.date_if:
                    dated = self._dated(block, field)
                    evidence.see_dates(chosen(block.columns[at], dated), block.rows[dated])
                elif field.is_number:
                    evidence.see_numbers(block.columns[at], block.rows, isinstance(field.type, Exact))
            if count <= _BLOCKS_KEPT:
                kept.append(block)
        self.conventions = evidence.conventions(self.sheet, self.layout)
        self._readers = {at: ColumnReader(field, self.conventions, self.layout) for at, field in self.placed.items()}
        self._tally = Tally(self.label, self.placed, self.conventions)
        self._has_asides = bool(self._asides)
        again = (kept.pop(0) for _ in range(len(kept))) if count <= _BLOCKS_KEPT else self._records()
        for block in tracked(f"Reading {self.path.name}", again, count):
            yield self._typed(block)
            if len(self.problems) > limits.PROBLEMS:
                message = f"was read no further, with over {limits.PROBLEMS:,} problems"
                raise Refused(Problem(message, "Mend those first.", self.label, int(block.rows[-1]), kind="limit"))
        self._check_totals(None)

    def _records(self) -> Iterator[Chunk]:
        """The trimmed blocks, without empty rows and repeated headers, and with totals and notes set aside."""
        width = max(at for at, cell in enumerate(self.header.cells) if cell) + 1
        width = len(self.header.cells) if self.sheet.delimiter else width
        for block in self.sheet.blocks(self.header.row, width):
            block = block._replace(columns=[trimmed(cells) for cells in block.columns])
            sizes = [lengths(cells) for cells in block.columns]
            self._check_lengths(block, sizes)
            filled = np.sum([size > 0 for size in sizes], axis=0)
            keep = filled > 0
            gaps = [sizes[at] == 0 for at, field in self.placed.items() if field.needed]
            doubtful = keep & np.any(gaps, axis=0) if gaps else np.zeros(len(keep), bool)
            if len(gaps) == 1 and self._amounts:
                doubtful = keep.copy()  # a total's label may fill the one cell that is needed
            if doubtful.any():
                figures = sum(sizes[at] > 0 for at in self._amounts)
                marks = [matching(chosen(cells, doubtful), LABEL + r"|^[-=_]{3}") for cells in block.columns]
                doubtful[doubtful] = np.any(marks, axis=0) | (filled == 1)[doubtful] | (filled == figures)[doubtful]
            first = min(self.placed)
            doubtful |= matching(block.columns[first], f"^(?:\\Q{self.header.cells[first]}\\E$|[-=_]{{3}})")
            for index in np.flatnonzero(doubtful).tolist():
                cells = block.row(index)
                if is_totals(cells, self._amounts) or is_note(cells):
                    self._asides[int(block.rows[index])] = cells
                    keep[index] = False
                elif list(map(shown, cells)) == self.header.cells[:width]:
                    keep[index] = False
            if keep.all():
                yield block
            elif keep.any():
                yield Chunk(block.rows[keep], [chosen(cells, keep) for cells in block.columns], block.ragged)

    def _check_lengths(self, block: Chunk, sizes: list[Array]) -> None:
        for at, size in enumerate(sizes):
            for index in np.flatnonzero(size > limits.CELL_CHARACTERS).tolist():
                if len(block.columns[at][index].as_py()) > limits.CELL_CHARACTERS:
                    message = f"has a cell of over {limits.CELL_CHARACTERS:,} characters"
                    raise limits.refusal(self.label, message, "Shorten it.", "limit", int(block.rows[index]))

    def _typed(self, block: Chunk | None) -> Columns:
        rows = block.rows if block else np.zeros(0, np.int64)
        values, given, sound = {}, {}, np.ones(len(rows), bool)
        for field in self.fields:
            value = self.supplied.get(field.name, field.blank)
            # One value seen through every row takes no memory.
            one = np.array(value, object if isinstance(value, str) else np.int64)
            values[field.column] = np.broadcast_to(one, len(rows))
        if block is None:
            return Columns(values, source_row=rows, sound=sound)
        found: list[Problem] = []
        even = ~np.isin(rows, list(block.ragged))
        for row in rows[~even].tolist():
            message = f"has {counted(block.ragged[row], 'cell')}, and the header has {len(self.header.cells)}"
            remedy = f'Give every column a cell, and put quotes round any value that holds "{self.sheet.delimiter}".'
            found.append(Problem(message, remedy, self.label, row, kind="row"))
        for at, field in self.placed.items():
            values[field.column], empty, faults = self._read(block, at)
            given[field.name] = ~empty
            if field.name in self.supplied:
                values[field.column][empty], given[field.name] = self.supplied[field.name], np.ones(len(rows), bool)
            for index, fault in faults:
                sound[index] = False
                if even[index] and not self._told(fault):
                    text = shown(block.columns[at][index].as_py())
                    kind = "convention" if isinstance(fault, Unsettled) else "value"
                    found.append(
                        Problem(fault.message, fault.remedy, self.label, int(rows[index]), field.name, text, kind)
                    )
        standing = values["void"] != 1 if "void" in values else True
        for field in self.fields:
            if field.needed and field.name not in self.supplied:
                lacking = ~given.get(field.name, np.zeros(len(rows), bool)) & (field.key | standing)
                if field.unless in given:
                    lacking &= ~given[field.unless]
                sound &= ~lacking
                for row in rows[lacking & even].tolist():
                    found.append(Problem("is empty", "Fill it in.", self.label, row, field.name, kind="empty"))
        self.problems += sorted(found, key=lambda problem: problem.row or 0)
        if self._has_asides:
            self._add_up(rows, values, given)
        return Columns(values, source_row=rows, sound=sound & even).take(even)

    def _dated(self, block: Chunk, field: Field) -> Array:
        """Marks the rows in which a column of text holds a date."""
        assert field.date_if
        name, value = field.date_if
        at = self.header.places[name]
        dated: Array = ColumnReader(self.placed[at], self.conventions, self.layout).read(block.columns[at])[0] == value
        return dated

    def _read(self, block: Chunk, at: int) -> tuple[Array, Array, Iterable[tuple[int, Unreadable]]]:
        field, cells = self.placed[at], block.columns[at]
        values, empty, faults = self._readers[at].read(cells)
        if not field.date_if or empty.all() or not (dated := self._dated(block, field)).any():
            return values, empty, faults
        reader, places = (
            ColumnReader(replace(field, type=DayAsText()), self.conventions, self.layout),
            dated.nonzero()[0],
        )
        values[dated], empty[dated], of_dates = reader.read(chosen(cells, dated))
        others = [(index, fault) for index, fault in faults if not dated[index]]
        return values, empty, [*others, *((int(places[index]), fault) for index, fault in of_dates)]

    def _add_up(self, rows: Array, values: Mapping[str, Array], given: Mapping[str, Array]) -> None:
        breaks = [row for row in sorted(self._asides) if row < rows[-1]]
        for part, row in zip(np.split(np.arange(len(rows)), np.searchsorted(rows, breaks)), [*breaks, 0], strict=True):
            self._tally.add(values, given, part)
            self._check_totals(row)

    def _told(self, fault: Exception) -> bool:
        """Whether the file has been refused already for the convention that this cell lacks."""
        if not isinstance(fault, Unsettled):
            return False
        told = fault.remedy in self._unsettled
        self._unsettled.add(fault.remedy)
        return told

    def _check_totals(self, up_to: int | None) -> None:
        for row in sorted(row for row in self._asides if up_to is None or row <= up_to):
            cells = self._asides.pop(row)
            if not is_totals(cells, self._amounts):
                text = shown(" ".join(cells))
                self.warnings.append(
                    Problem("is not a record, and was left out", "", self.label, row, "", text, "note")
                )
            elif all(problem.kind == "total" for problem in self.problems):
                self.problems += self._tally.check(row, cells)

    def uses(self) -> list[ColumnUse]:
        uses = [
            ColumnUse(cell, field.name, self._how(field))
            if (field := self.placed.get(at))
            else ColumnUse(cell, "", "not used")
            for at, cell in enumerate(self.header.cells)
            if cell
        ]
        absent = (name for name in self.supplied if name not in self.header.places)
        return uses + [ColumnUse("", name, f"supplied: {self.supplied[name]}") for name in absent]

    def _how(self, field: Field) -> str:
        order, decimal = self.conventions.date_order, self.conventions.decimal
        how = "text"
        if isinstance(field.type, Day):
            how = f"date, {ORDERS[order]}" if order else "date"
        elif field.has_decimals:
            how = "number, decimal comma" if decimal == "," else "number, decimal point"
        elif not isinstance(field.blank, str):
            how = "yes or no" if field.name == "void" else "whole number"
        return how + (", codes from the layout" if self.layout.codes_of(field.name) else "")
