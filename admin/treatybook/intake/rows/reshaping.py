"""A layout's `keep` and `derive`: the rows that it picks, with the columns that it makes after the file's own."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.problems import Problem
from treatybook.formulas.on_cells import RowFormula
from treatybook.formulas.syntax import FormulaError
from treatybook.intake.columns.cells import trimmed
from treatybook.intake.columns.converting import ColumnUse, Converter
from treatybook.intake.columns.headers import Header
from treatybook.intake.marks import seen
from treatybook.intake.rows.kept import Kept
from treatybook.intake.rows.row_formulas import CellFault, SheetFormula, Working
from treatybook.intake.rows.their_columns import TheirColumns
from treatybook.intake.sheets import Chunk, shown
from treatybook.intake.values.conventions import Conventions, Unsettled
from treatybook.intake.values.fields import Day, Field, Text, folded
from treatybook.terms.layout import FileLayout


def landmarks(fields: Sequence[Field], layout: FileLayout) -> list[Field]:
    """Stand-ins for the columns that only formulas read, so that the header is known by those too."""
    names = (name for field in fields for name in (field.name, *field.synonyms.split(",")))
    known = {folded(name) for name in (*names, *layout.columns.values())}
    read = () if layout.positions else layout.headers_read()
    return [Field(name, Text()) for name in read if folded(name) not in known and "(" not in name]


def without(header: Header, names: Sequence[str]) -> Header:
    places = {name: at for name, at in header.places.items() if name not in names}
    return replace(header, places=places, rivals=[rival for rival in header.rivals if rival[0] not in names])


class Reshaped(NamedTuple):
    block: Chunk
    faults: dict[tuple[int, str], Problem | None]  # by row and by field, which is "" for keep; None if told already


class Reshaper:
    """`header` and `layout` are those of the reshaped blocks."""

    def __init__(self, theirs: TheirColumns, fields: Sequence[Field]) -> None:
        self.theirs, layout = theirs, theirs.layout
        self.keep = SheetFormula("keep", RowFormula(layout.keep, True), theirs) if layout.keep else None
        self.derived = [(field, self._derived(field)) for field in fields if field.name in layout.derive]
        self.formulas = [*filter(None, [self.keep]), *(formula for _, formula in self.derived)]
        self.repeats = [theirs.find(name, "repeated_for") for name in layout.repeated_for]
        self.header, self.layout = theirs.header, layout
        if self.derived:
            names = [field.name for field, _ in self.derived]
            header = without(theirs.header, names)
            places = header.places | {name: at for at, name in enumerate(names, len(theirs.headers))}
            # A column that is only copied keeps its header, which may state a currency or a scale.
            cells = [field.name if (at := one.copied()) is None else theirs.headers[at] for field, one in self.derived]
            by_wording = header.by_wording - {*names}
            self.header = replace(header, cells=[*theirs.headers, *cells], places=places, by_wording=by_wording)
        if read := self.read_by():
            columns = {name: header for name, header in layout.columns.items() if name not in layout.derive}
            spare = [theirs.headers[at] for at in read if at not in self.header.places.values()]
            self.layout = layout.model_copy(update={"columns": columns, "ignore": (*layout.ignore, *spare)})
        alone = [at for at, keys in read.items() if keys == ["keep"] and at not in self.header.places.values()]
        self.kept = Kept(theirs, fields, alone)
        self._unsettled: set[str] = set()

    def _derived(self, field: Field) -> SheetFormula:
        key, layout = f"derive.{field.name}", self.theirs.layout
        try:
            formula = RowFormula(layout.derive[field.name], for_dates=isinstance(field.type, Day))
        except FormulaError as error:
            message = f"cannot be read by the layout's {key}: {error.message}"
            raise self.theirs.refusal(message, error.remedy) from None
        derived = SheetFormula(key, formula, self.theirs)
        if field.is_number:
            # A column that has implied decimals of its own is read with them.
            is_shifted = any(self.theirs.implied.get(at) for at in derived.numbers())
            derived.places = 0 if is_shifted else layout.implied_decimals.get(field.name, 0)
        return derived

    def read_by(self) -> dict[int, list[str]]:
        keys: dict[int, list[str]] = {at: ["repeated_for"] for at in self.repeats}
        for formula in self.formulas:
            for at in set(formula.columns.values()):
                keys.setdefault(at, []).append(formula.key)
        return keys

    def introduce(self, converter: Converter) -> None:
        """Tell it which columns the layout reads."""
        words = {at: f"read by {', '.join(keys)}" for at, keys in self.read_by().items()}
        copied = {one.copied() for _, one in self.derived}
        converter.read_by_layout(words, sorted(self.numbers() - copied))

    def sources(self, placed: Mapping[int, Field]) -> dict[int, Field]:
        """The file's columns that are read, each with the field that it gives or goes to make."""
        headers = self.theirs.headers
        read = {at: Field(headers[at], Text()) for at in self.read_by()}
        for field, formula in self.derived:
            read |= dict.fromkeys(formula.numbers() or formula.columns.values(), field)
        return read | {at: field for at, field in placed.items() if at < len(headers)}

    def needs(self) -> list[list[int]]:
        """For each value that a record must have, the file's columns that it comes from."""
        sources = {field.name: [at] for at, field in self.theirs.placed.items()}
        sources |= {field.name: list(one.columns.values()) for field, one in self.derived}
        fields = {field.name: field for field in (*self.theirs.placed.values(), *(field for field, _ in self.derived))}
        needed = (field for field in fields.values() if field.needed and sources[field.name])
        return [[*sources[field.name], *sources.get(field.unless, ())] for field in needed]

    def numbers(self) -> set[int]:
        """The file's columns that amounts are made from."""
        return {
            at for field, one in self.derived if field.has_decimals for at in (one.numbers() or one.columns.values())
        }

    def show(self, block: Chunk, converter: Converter) -> None:
        """Let all that will be read as numbers and dates settle how the file writes them."""
        layout, sheet = self.theirs.layout, self.theirs.sheet
        known = Conventions(layout.date_order, layout.decimal, layout.two_digit_years_from, sheet.delimiter)
        known = replace(known, overpunch=layout.overpunch, credit=layout.credit)
        made = []
        for formula in self.formulas:
            working = Working(formula, block, lambda _: known)
            for node in formula.readings:
                cells = working.cells(node.arguments[0])[0]
                if node.function == "VALUE":
                    converter.evidence.see_numbers(cells, block.rows)
                else:
                    converter.evidence.see_dates(cells, block.rows, formula.source(node.arguments[0]))
            if formula is not self.keep:
                made.append(trimmed(working.cells()[0]))
        converter.see(block._replace(columns=[*block.columns, *made]))

    def reshaped(self, block: Chunk, converter: Converter) -> Reshaped:
        conventions = converter.conventions_at
        faults: dict[tuple[int, str], Problem | None] = {}
        if self.keep:
            kept, missing = Working(self.keep, block, conventions).test()
            failed = np.zeros(len(kept), bool) if missing is None else missing.astype(bool)
            ragged = np.isin(block.rows, list(block.ragged))
            self._note(faults, self.keep, "", block.rows, missing)
            block = block.take(kept | failed | (ragged & (not self._keeps_by_first_column())))
            self.kept.see(len(kept), block)
        columns = list(block.columns)
        for field, formula in self.derived:
            cells, missing = Working(formula, block, conventions).cells() if len(block.rows) else (columns[0], None)
            columns.append(trimmed(cells))
            self._note(faults, formula, field.name, block.rows, missing)
        return Reshaped(block._replace(columns=columns), faults)

    def _keeps_by_first_column(self) -> bool:
        """Any other cell of a row of the wrong size may have shifted. Other types of record do have other sizes."""
        assert self.keep
        starts = [span[0] - 1 for span in self.theirs.layout.positions.values()]
        return all((starts[at] if starts else at) == 0 for at in self.keep.columns.values())

    def _note(
        self,
        faults: dict[tuple[int, str], Problem | None],
        formula: SheetFormula,
        name: str,
        rows: Array,
        missing: Array | None,
    ) -> None:
        if missing is not None:
            for index in np.flatnonzero(missing.astype(bool)).tolist():
                faults[int(rows[index]), name] = self._problem(formula.key, name, int(rows[index]), missing[index])

    def _problem(self, key: str, name: str, row: int, why: str) -> Problem | None:
        label, ending = self.theirs.sheet.label, f"the layout's {key} cannot be worked out"
        if not isinstance(why, CellFault):
            return Problem(f"{ending}, since {why}", "Mend the row, or the formula.", label, row, name, kind="formula")
        fault, column = why.fault, name if why.at is None else self.theirs.headers[why.at]
        if isinstance(fault, Unsettled):
            if fault.remedy in self._unsettled:
                return None
            self._unsettled.add(fault.remedy)
        kind = "convention" if isinstance(fault, Unsettled) else "formula"
        return Problem(
            f"{fault.message}, so {ending}", fault.remedy, label, row, column, shown(seen(why.cell)) or None, kind
        )

    def uses(self, uses: list[ColumnUse]) -> list[ColumnUse]:
        """The converter's, which takes a derived column for one of the file's."""
        made = {field.name for field, _ in self.derived}
        return [
            use._replace(header="", how=f"{use.how}; derived: {self.theirs.layout.derive[use.field]}")
            if use.field in made
            else use
            for use in uses
        ]
