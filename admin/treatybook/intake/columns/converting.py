"""From the cells of a sheet's records to the values of their fields."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from treatybook.core.columns import Array, Columns, constant
from treatybook.core.problems import Problem
from treatybook.core.threads import side_by_side
from treatybook.intake.arrays import cells_of, chosen
from treatybook.intake.columns.cells import ColumnReader, Read, trimmed
from treatybook.intake.columns.denomination import Denomination
from treatybook.intake.columns.headers import Header, check_header
from treatybook.intake.columns.placeholders import Placeholders
from treatybook.intake.columns.ratings import Ratings, is_flag
from treatybook.intake.columns.respelling import Respelling
from treatybook.intake.columns.settling import Evidence
from treatybook.intake.columns.swapped_dates import SwappedDates
from treatybook.intake.columns.unused import IGNORED, NOT_USED, Unused
from treatybook.intake.findings import Findings
from treatybook.intake.known import Known, spelling
from treatybook.intake.marks import seen
from treatybook.intake.sheets import Chunk, Sheet, shown
from treatybook.intake.values.amounts import dressed
from treatybook.intake.values.conventions import Conventions, Unsettled
from treatybook.intake.values.dates import ORDERS
from treatybook.intake.values.fields import CellType, Day, DayAsText, Exact, Field, RatingAsText, TableRating
from treatybook.terms.layout import FileLayout

_MANY_ROWS = 20_000


class ColumnUse(NamedTuple):
    """How a column was understood. One that gives no field has none; one that was supplied has no header."""

    header: str
    field: str
    how: str

    @property
    def is_unused(self) -> bool:
        return self.how == NOT_USED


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
        known: Known | None = None,
    ) -> None:
        self.sheet, self.header, self.fields, self.layout = sheet, header, fields, layout
        self.label, self.supplied, self.findings, self.known = sheet.label, supplied, findings, known or Known()
        # A file that is loaded again gives the records that it gave, whatever headers have been learnt since.
        learnt = [field for field in fields if field.name in header.by_wording and not field.needed]
        is_as_before = bool(learnt) and self.known.knew_fewer_headers()
        # The headers that look like ours, and are not read after all.
        self.passed_over = [
            header.cells[header.places.pop(one.name)] for one in learnt if is_as_before or not self._fits(one)
        ]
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
            if "%" in self.header.cells[at]:
                message = f'has a column "{self.header.cells[at]}", and a header does not make its numbers percentages'
                findings.warnings.append(Problem(message, "Each needs its own sign.", self.label, kind="percent"))
        self.evidence = Evidence()
        self._unused = Unused(self.label, header, fields, layout)
        self._denomination = Denomination(sheet, header, self.placed, layout, self.known, findings)
        self._placeholders = Placeholders(self.label, self.placed, layout, self.known, findings)
        self._respelling = Respelling(self.label, self.known, findings)
        self._ratings: dict[int, Ratings] = {}
        is_checked = sheet.name and not layout.trust_date_cells
        days = (at for at, field in self.placed.items() if is_checked and isinstance(field.type, Day))
        self._swapped = {at: SwappedDates(self.label, header.cells[at]) for at in days}
        self._by_layout: dict[int, str] = {}
        self._width = len(header.cells)
        self._readers: dict[tuple[int, str], ColumnReader] = {}
        self._told: set[str] = set()

    def _fits(self, field: Field) -> bool:
        """Whether a column's first cells bear out the guess that was made from its header."""
        at, layout, codes = self.header.places[field.name], self.layout, self.layout.codes_of(field.name)
        cells = trimmed(cells_of([row[at] for row in self.sheet.head[self.header.row :] if at < len(row)]))
        texts = [seen(text) for text in cells.to_pylist()]
        has_code = any(spelling(text, codes) in codes for text in texts)
        if isinstance(field.type, TableRating) and is_flag(texts) and not has_code:
            return False
        forms = (layout.date_forms[field.name],) if field.name in layout.date_forms else None
        conventions = Conventions(overpunch=layout.overpunch, ratings=layout.ratings, date_forms=forms)
        return not any(texts) or ColumnReader(field, conventions, layout).fits(cells)

    def read_by_layout(self, places: Mapping[int, str], amounts: Sequence[int] = ()) -> None:
        """Columns that the layout's formulas read, each with the words for that. Some may go to make `amounts`."""
        self._by_layout |= places
        self._denomination.read_by_layout(places, amounts)

    def see_note(self, row: int, cells: Sequence[str]) -> None:
        """A row that is no record may state a currency or a scale, as a title may."""
        self._denomination.see_note(row, cells)

    def see(self, block: Chunk) -> None:
        self._width = max(self._width, len(block.columns))
        for at, field in self.placed.items():
            for kind, rows, _ in self._parts(block, at):
                cells, numbers = block.columns[at], block.rows
                cells, numbers = (cells, numbers) if rows is None else (chosen(cells, rows), numbers[rows])
                if isinstance(kind, Day | DayAsText):
                    self.evidence.see_dates(cells, numbers, at)
                elif field.is_number:
                    self.evidence.see_numbers(cells, numbers, isinstance(kind, Exact))
                elif isinstance(kind, TableRating | RatingAsText):
                    ratings = self._ratings.setdefault(at, Ratings(self.label, self.header.cells[at]))
                    ratings.see(cells, self.layout.codes_of(field.name))
        for at, swapped in self._swapped.items():
            swapped.see(block.columns[at])
        self._unused.see(block, (at for at in range(len(block.columns)) if at not in self.placed))
        self._denomination.see(block)
        self._placeholders.see(block)

    def settle(self) -> None:
        forms = {at: form for at, one in self.placed.items() if (form := self.layout.date_forms.get(one.name))}
        conventions = self.evidence.conventions(self.sheet, self.layout, forms)
        self.conventions = replace(conventions, currencies=frozenset(self.known.currencies.values()))
        self._readers.clear()
        self._denomination.settle()
        self._placeholders.settle()
        for at, ratings in self._ratings.items():
            if isinstance(self.placed[at].type, TableRating):
                ratings.judge_letters(self.findings, self.placed[at].name)
            if not self.layout.ratings:
                ratings.judge(self.findings, is_every_life=self.placed[at].default == 0)
        for swapped in self._swapped.values():
            swapped.judge(self.findings)
        for doubt in self._unused.doubts(at for at in range(self._width) if not self._use(at)):
            self.findings.doubt(doubt)

    def conventions_at(self, at: int) -> Conventions:
        return replace(self.conventions, date_forms=self.evidence.date_forms.get(at, ()))

    def typed(self, block: Chunk | None) -> Typed:
        rows = block.rows if block else np.zeros(0, np.int64)
        values = {one.column: constant(self.supplied.get(one.name, one.blank), len(rows)) for one in self.fields}
        given: dict[str, Array] = {}
        sound = np.ones(len(rows), bool)
        if block is None:
            return Typed(Columns(values, source_row=rows, sound=sound), given, sound)
        even = ~np.isin(rows, list(block.ragged))
        width = len(self.header.cells)
        problems = [self.sheet.wrong_size(row, block.ragged[row], width) for row in rows[~even].tolist()]
        reads: dict[str, Read] = {}
        for (at, field), first in zip(self.placed.items(), self._each_column(block), strict=True):
            read = reads[field.name] = self._by_its_rows(block, at, first)
            values[field.column], given[field.name] = read.values, ~read.empty
            if field.name in self.supplied:
                read.values[read.empty], given[field.name] = self.supplied[field.name], np.ones(len(rows), bool)
            for index, fault in read.faults:
                sound[index] = False
                is_unsettled = isinstance(fault, Unsettled)
                if even[index] and not (is_unsettled and self._is_told(fault.remedy)):
                    text, kind = shown(block.columns[at][index].as_py()), "convention" if is_unsettled else "value"
                    row = int(rows[index])
                    problems.append(Problem(fault.message, fault.remedy, self.label, row, field.name, text, kind))
        for index, problem in self._across(block, values, given, reads, sound & even):
            sound[index] = False
            problems += [problem] if even[index] else []
        standing = values["void"] != 1 if "void" in values else True
        for field in self.fields:
            if field.needed and field.name not in self.supplied:
                lacking = ~given.get(field.name, np.zeros(len(rows), bool)) & (field.key | standing)
                if field.unless in given:
                    lacking &= ~given[field.unless]
                sound &= ~lacking
                for row in rows[lacking & even].tolist():
                    problems.append(Problem("is empty", "Fill it in.", self.label, row, field.name, kind="empty"))
        self.findings.problems += sorted(problems, key=lambda problem: problem.row or 0)
        return Typed(Columns(values, source_row=rows, sound=sound & even), given, even)

    def _across(
        self, block: Chunk, values: dict[str, Array], given: dict[str, Array], reads: dict[str, Read], sound: Array
    ) -> Iterator[tuple[int, Problem]]:
        """Reads each row's cells in the light of its others, and gives the problems with their rows' places."""
        companies = self._respelling.companies(block, values, reads, self.supplied)
        self._respelling.codes(block, values, reads, self.placed.values(), companies)
        self._placeholders.clear(block, values, given, companies)
        dressed_in = {at for at, one in self.placed.items() if one.has_decimals and reads[one.name].texts}
        yield from self._denomination.check(block, companies, given, dressed_in)
        for index, doubt in self._placeholders.doubts(block, values, reads):
            if sound[index] and self.findings.strict:
                yield index, doubt
            elif sound[index]:
                self.findings.warnings.append(doubt)
        if "amount" in reads and "type" in reads and self.layout.scale.get("amount", 1) != 1:
            message, remedy = "is a rate per 1,000, in a column that has a scale", "Load such rows in a file apart."
            rates = (values["type"] == "flat_extra_change") & (values["amount_cents"] > 0)
            for index in np.flatnonzero(rates).tolist():
                yield index, Problem(message, remedy, self.label, int(block.rows[index]), "amount", kind="value")
        for at in sorted(dressed_in) if self.layout.credit is None else ():
            read = reads[self.placed[at].name]
            credits = read.where(lambda text: text[-1:] not in "0123456789" and dressed(text).side) & sound
            if credits.any() and not self._is_told("credit"):
                remedy = 'To confirm that, set credit = "negative" under [layout]. For the reverse, set "positive".'
                message = "has amounts marked CR or DR, and CR is read as negative and DR as positive"
                self.findings.warnings.append(Problem(message, remedy, self.label, kind="sign"))

    def _parts(self, block: Chunk, at: int) -> Iterator[tuple[CellType, Array | None, str]]:
        """A column's own type for all its rows, and then each other type for the rows that have it."""
        field = self.placed[at]
        yield field.type, None, ""
        if field.varies and field.varies[0] in self.header.places:
            beside = self.header.places[field.varies[0]]
            words = self._reader(beside).read(block.columns[beside]).values
            for word, kind in field.varies[1].items():
                if (rows := words == word).any():
                    yield kind, rows, word

    def _reader(self, at: int, word: str = "") -> ColumnReader:
        if (at, word) not in self._readers:
            field = self.placed[at]
            field = replace(field, type=field.varies[1][word]) if field.varies and word else field
            ours = self._respelling.all_known(field.name) if self.layout.codes_of(field.name) else set()
            self._readers[at, word] = ColumnReader(field, self.conventions_at(at), self.layout, ours)
        return self._readers[at, word]

    def _each_column(self, block: Chunk) -> list[Read]:
        pairs = [(self._reader(at), block.columns[at]) for at in self.placed]
        if len(block.rows) < _MANY_ROWS:
            return [reader.read(cells) for reader, cells in pairs]
        return side_by_side(lambda pair: pair[0].read(pair[1]), pairs)

    def _by_its_rows(self, block: Chunk, at: int, read: Read) -> Read:
        """A column as it was read, but for the rows in which another cell gives it another type."""
        cells = block.columns[at]
        for _, rows, word in self._parts(block, at):
            if rows is not None:
                part, places = self._reader(at, word).read(chosen(cells, rows)), np.flatnonzero(rows)
                read.values[rows], read.empty[rows] = part.values, part.empty
                others = [(index, fault) for index, fault in read.faults if not rows[index]]
                read = read._replace(faults=[*others, *((int(places[index]), fault) for index, fault in part.faults)])
        self._respelling.of_layout(block, self.placed[at], read, self._reader(at).respelt)
        return read

    def _is_told(self, what: str) -> bool:
        """Whether this has been said of the file already, as it now will be."""
        told = what in self._told
        self._told.add(what)
        return told

    def _use(self, at: int) -> str:
        if at in self.placed:
            return self._how(at)
        checked = self._denomination.columns.get(at)
        return self._by_layout.get(at) or (f"{checked}, checked" if checked else "")

    def uses(self) -> list[ColumnUse]:
        unused = self._unused
        uses = [
            ColumnUse(
                unused.name(at),
                self.placed[at].name if at in self.placed else "",
                self._use(at) or (IGNORED if unused.is_ignored(at) else NOT_USED),
            )
            for at in range(self._width)
            if at in unused.firsts or at in self.placed or any(self.header.cells[at : at + 1])
        ]
        absent = (name for name in self.supplied if name not in self.header.places)
        return uses + [ColumnUse("", name, f"supplied: {self.supplied[name]}") for name in absent]

    def _how(self, at: int) -> str:
        field, order, decimal = self.placed[at], self.conventions.date_order, self.conventions.decimal
        how = ["text"]
        if isinstance(field.type, Day):
            form = " or ".join(filter(None, self.conventions_at(at).date_forms or ())).upper()
            how = ["date", form or ORDERS.get(order or "", "")]
        elif field.has_decimals:
            scale = self.layout.scale.get(field.name, 1)
            how = ["number", "decimal comma" if decimal == "," else "decimal point", f"times {scale:,}" * (scale > 1)]
            how.append("rounded" * (field.name in self.layout.round))
        elif isinstance(field.type, TableRating) and self.layout.ratings:
            how = [f"rating, as {self.layout.ratings.replace('_', ' ')}"]
        elif not isinstance(field.blank, str):
            how = ["yes or no" if field.name == "void" else "whole number"]
        return ", ".join(filter(None, [*how, "codes from the layout" * bool(self.layout.codes_of(field.name))]))
