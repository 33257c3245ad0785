"""Reading a file of records against a list of fields. This is the way in for every such file."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from treatybook.core.columns import Array, Columns
from treatybook.core.problems import Problem, Refused
from treatybook.core.progress import tracked
from treatybook.intake import limits
from treatybook.intake.arrays import chosen, lengths, matching
from treatybook.intake.cells import trimmed
from treatybook.intake.choosing import choose_sheet
from treatybook.intake.converting import ColumnUse, Converter
from treatybook.intake.fields import Field
from treatybook.intake.findings import Findings
from treatybook.intake.known import Known
from treatybook.intake.sheets import Chunk, Sheet, shown
from treatybook.intake.totals import LABEL, Tally, is_note, is_totals
from treatybook.terms.layout import FileLayout

_BLOCKS_KEPT = 16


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
        sheet: Sheet | None = None,
        known: Known | None = None,
    ) -> None:
        self.path, self.fields, self.layout = path, fields, layout or FileLayout()
        self.supplied = supplied or {}
        self.findings = Findings(self.layout.strict)
        self.problems, self.warnings = self.findings.problems, self.findings.warnings
        self.sheet, self.header = choose_sheet(
            path, fields, self.layout, self.supplied, sheet_name, self.findings, sheet
        )
        self.label = self.sheet.label
        self.warnings += [Problem(text, file=self.label, kind="encoding") for text in self.sheet.warnings]
        self.converter = Converter(self.sheet, self.header, fields, self.layout, self.supplied, self.findings, known)
        self.placed = self.converter.placed
        has_keys = any(field.needed and not field.is_number for field in self.placed.values())
        self._amounts = {at for at, one in self.placed.items() if one.has_decimals and has_keys}
        self._asides: dict[int, list[str]] = {}

    def rows(self) -> Columns:
        return Columns.stack([self._typed(None), *self.blocks()])

    def blocks(self) -> Iterator[Columns]:
        count = self.sheet.block_count()
        kept = []
        for block in tracked(f"Scanning {self.path.name}", self._records(), count):
            self.converter.see(block)
            if count <= _BLOCKS_KEPT:
                kept.append(block)
        self.converter.settle()
        self._tally = Tally(self.label, self.placed, self.converter.conventions)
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
            if keep.any():
                yield self.sheet.checked(block if keep.all() else block.take(keep), self.findings)

    def _check_lengths(self, block: Chunk, sizes: list[Array]) -> None:
        for at, size in enumerate(sizes):
            for index in np.flatnonzero(size > limits.CELL_CHARACTERS).tolist():
                if len(block.columns[at][index].as_py()) > limits.CELL_CHARACTERS:
                    message = f"has a cell of over {limits.CELL_CHARACTERS:,} characters"
                    raise limits.refusal(self.label, message, "Shorten it.", "limit", int(block.rows[index]))

    def _typed(self, block: Chunk | None) -> Columns:
        rows, given, even = self.converter.typed(block)
        if block and self._has_asides:
            self._add_up(block.rows, rows.arrays(), given)
        return rows.take(even)

    def _add_up(self, rows: Array, values: Mapping[str, Array], given: Mapping[str, Array]) -> None:
        breaks = [row for row in sorted(self._asides) if row < rows[-1]]
        for part, row in zip(np.split(np.arange(len(rows)), np.searchsorted(rows, breaks)), [*breaks, 0], strict=True):
            self._tally.add(values, given, part)
            self._check_totals(row)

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
        return self.converter.uses()
