"""From the cells of a sheet's records to the values of their fields."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treatybook.core.columns import Array, Columns
from treatybook.core.problems import Problem
from treatybook.core.text import counted
from treatybook.intake.arrays import chosen
from treatybook.intake.cells import ColumnReader
from treatybook.intake.conventions import Conventions, Unreadable, Unsettled
from treatybook.intake.dates import ORDERS
from treatybook.intake.fields import Day, DayAsText, Exact, Field
from treatybook.intake.findings import Findings
from treatybook.intake.headers import Header, check_header
from treatybook.intake.settling import Evidence
from treatybook.intake.sheets import Chunk, Sheet, shown
from treatybook.terms.layout import FileLayout


class ColumnUse(NamedTuple):
    """How a column was understood. One that was not used has no field; one that was supplied has no header."""

    header: str
    field: str
    how: str


class Typed(NamedTuple):
    rows: Columns  # a column for every field, with `source_row` and `sound`
    given: dict[str, Array]  # by the name of each field that the file has, which of its cells are filled
    even: Array  # false for a row with the wrong number of cells


class Converter:
    """It must `see` every block of records, and then `settle` how the file is written, before any block is `typed`."""

    def __init__(
        self,
        sheet: Sheet,
        header: Header,
        fields: Sequence[Field],
        layout: FileLayout,
        supplied: Mapping[str, str],
        findings: Findings,
    ) -> None:
        self.sheet, self.header, self.fields, self.layout = sheet, header, fields, layout
        self.label, self.supplied, self.findings = sheet.label, supplied, findings
        excuses = self.header.places.keys()
        needed = {one.name for one in fields if one.key or (one.required and excuses.isdisjoint(("void", one.unless)))}
        check_header(self.sheet, self.header, fields, needed - set(self.supplied), self.layout)
        for field in fields:
            if field.name in self.layout.columns and field.name not in self.header.places:
                message = f'has no column "{self.layout.columns[field.name]}", which the layout gives for {field.name}'
                findings.warnings.append(Problem(message, file=self.label, kind="layout"))
        self.placed = {self.header.places[field.name]: field for field in fields if field.name in self.header.places}
        self.conventions = Conventions()
        for at in (at for at, one in self.placed.items() if isinstance(one.type, Exact) and one.type.keeps_percent):
            self.sheet.show_percentages(at)
            if "%" in self.header.cells[at]:
                message = f'has a column "{self.header.cells[at]}", and a header does not make its numbers percentages'
                findings.warnings.append(Problem(message, "Each needs its own sign.", self.label, kind="percent"))
        self._evidence = Evidence()
        self._unsettled: set[str] = set()

    def see(self, block: Chunk) -> None:
        for at, field in self.placed.items():
            if isinstance(field.type, Day):
                self._evidence.see_dates(block.columns[at], block.rows)
            elif field.date_if:
                dated = self._dated(block, field)
                self._evidence.see_dates(chosen(block.columns[at], dated), block.rows[dated])
            elif field.is_number:
                self._evidence.see_numbers(block.columns[at], block.rows, isinstance(field.type, Exact))

    def settle(self) -> None:
        self.conventions = self._evidence.conventions(self.sheet, self.layout)
        self._readers = {at: ColumnReader(field, self.conventions, self.layout) for at, field in self.placed.items()}

    def typed(self, block: Chunk | None) -> Typed:
        rows = block.rows if block else np.zeros(0, np.int64)
        values: dict[str, Array] = {}
        given: dict[str, Array] = {}
        sound = np.ones(len(rows), bool)
        for field in self.fields:
            value = self.supplied.get(field.name, field.blank)
            # One value seen through every row takes no memory.
            one = np.array(value, object if isinstance(value, str) else np.int64)
            values[field.column] = np.broadcast_to(one, len(rows))
        if block is None:
            return Typed(Columns(values, source_row=rows, sound=sound), given, sound)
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
        self.findings.problems += sorted(found, key=lambda problem: problem.row or 0)
        return Typed(Columns(values, source_row=rows, sound=sound & even), given, even)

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

    def _told(self, fault: Exception) -> bool:
        """Whether the file has been refused already for the convention that this cell lacks."""
        if not isinstance(fault, Unsettled):
            return False
        told = fault.remedy in self._unsettled
        self._unsettled.add(fault.remedy)
        return told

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
