"""Reading a file of records against a list of fields. This is the way in for every such file."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from treatybook.core.columns import Array, Columns
from treatybook.core.problems import Problem, Refused
from treatybook.core.progress import tracked
from treatybook.intake import limits
from treatybook.intake.columns.converting import ColumnUse, Converter, Typed
from treatybook.intake.files.choosing import choose_sheet
from treatybook.intake.findings import Findings
from treatybook.intake.known import Known
from treatybook.intake.records.formats import NEWS
from treatybook.intake.rows.control_records import ControlRecords, columns_summed
from treatybook.intake.rows.controls import Totals, tally_for
from treatybook.intake.rows.groups import Groups
from treatybook.intake.rows.repeats import Repeats
from treatybook.intake.rows.reshaping import Reshaper, landmarks, without
from treatybook.intake.rows.row_fates import RowFate, in_words
from treatybook.intake.rows.sorting import Sorter
from treatybook.intake.rows.tally import Tally
from treatybook.intake.rows.their_columns import TheirColumns
from treatybook.intake.sheets import Chunk, Sheet
from treatybook.intake.values.fields import Field
from treatybook.terms.layout import FileLayout

_BLOCKS_KEPT = 16


class Reading:
    """A file, opened and with its header found. What is wrong with it as a whole is raised as `Refused`.

    `blocks()` or `rows()` then give a column for every field, `source_row`, and `sound`, which is false where a cell
    could not be read. `problems`, `warnings`, `uses()` and `fates()` are complete once all the rows have been taken.
    `supplied` gives the value of a field whose column may be absent, such as the company. An `excerpt` is a sheet of
    some records out of a file, of which no totals, headers or trailers are expected. `is_shared` says that the
    same rows are read as another kind too, so that `keep` may pick none; it may be set before the rows are taken.

    The rows are sorted into records and others, added up as written, reshaped, converted, and then merged.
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
        excerpt: Sheet | None = None,
    ) -> None:
        self.path, self.fields, self.layout = path, fields, layout or FileLayout()
        self.supplied, self._is_excerpt = supplied or {}, excerpt is not None
        self.findings = Findings(self.layout.strict)
        self.problems, self.warnings = self.findings.problems, self.findings.warnings
        marks, given = landmarks(fields, self.layout), [*self.supplied, *self.layout.derive]
        self.sheet, header = choose_sheet(
            path, [*fields, *marks], self.layout, given, sheet_name, self.findings, excerpt or sheet
        )
        self.label = self.sheet.label
        self.warnings += [Problem(text, file=self.label, kind="encoding") for text in self.sheet.warnings]
        self._theirs = TheirColumns(self.sheet, without(header, [one.name for one in marks]), fields, self.layout)
        self._reshaper = reshaper = Reshaper(self._theirs, fields)
        self.header = reshaper.header
        self.converter = Converter(
            self.sheet, self.header, fields, reshaper.layout, self.supplied, self.findings, known
        )
        self.placed = self.converter.placed
        reshaper.introduce(self.converter)
        self._summed = columns_summed(self._theirs)
        self._sorter = Sorter(self._theirs, reshaper.needs())
        # One field alone is read only to see whose file it is.
        merges = reshaper.repeats and len(fields) > 1
        self._repeats = Repeats(self._theirs, fields, self.placed, reshaper.repeats) if merges else None
        self._fates: Counter[RowFate] = Counter()
        self._is_of_policies = {"plan", "face_amount", NEWS[0].name} <= {field.name for field in fields}
        self.is_shared = False

    def rows(self) -> Columns:
        return Columns.stack([self.converter.typed(None).rows, *self.blocks()])

    def as_written(self) -> Iterator[Chunk]:
        """Every row under the header, untrimmed and with nothing derived."""
        return self.sheet.blocks(self.header.row, len(self._theirs.headers))

    def blocks(self) -> Iterator[Columns]:
        records, self._fates = self._scanned(), Counter()
        tally = self._tally()
        for block in tracked(f"Reading {self.path.name}", records, self.sheet.block_count()):
            if tally:
                tally.add(block)
            block, typed = self._typed(block)
            if self._repeats and len(block.rows):
                self._repeats.add(block, typed)
            elif len(block.rows):
                yield self._counted(typed.rows, typed.even)
            if len(self.problems) > limits.PROBLEMS:
                message = f"was read no further, with over {limits.PROBLEMS:,} problems"
                raise Refused(Problem(message, "Mend those first.", self.label, self.problems[-1].row, kind="limit"))
        if self._repeats:
            yield from (self._counted(rows, even) for rows, even in self._repeats.merged(self.findings))
            self._fates[RowFate.repeat] = len(self._repeats.absorbed)
        if not self._is_excerpt:
            self._account(tally)

    def _records(self) -> Iterator[Chunk]:
        return (self.sheet.checked(block, self.findings) for block in self._sorter.records())

    def _scanned(self) -> Iterator[Chunk]:
        """The records, once all of them have settled how the file is written."""
        self.sheet.account_for(self._reshaper.sources(self.placed), self.findings)
        count, kept = self.sheet.block_count(), []
        for block in tracked(f"Scanning {self.path.name}", self._records(), count):
            self._reshaper.show(block, self.converter)
            if count <= _BLOCKS_KEPT:
                kept.append(block)
        for row, cells in self._sorter.remarks():
            self.converter.see_note(row, cells)
        self.converter.settle()
        return (kept.pop(0) for _ in range(len(kept))) if count <= _BLOCKS_KEPT else self._records()

    def _tally(self) -> Tally | None:
        asides = list(self._sorter.asides.values())
        if not self.layout.control_records() and not any(one.stated or one.fate is RowFate.total for one in asides):
            return None
        return tally_for(self._theirs, self.converter.conventions, asides, self._summed, self._reshaper.numbers())

    def _typed(self, written: Chunk) -> tuple[Chunk, Typed]:
        block, faults = self._reshaper.reshaped(written, self.converter)
        self._fates[RowFate.left_out] += len(written.rows) - len(block.rows)
        start = len(self.problems)
        typed = self.converter.typed(block if len(block.rows) else None)
        if faults or block.ragged:
            # What follows from a formula's failure is not worth a problem of its own.
            told = [
                one for one in self.problems[start:] if faults.keys().isdisjoint([(one.row, ""), (one.row, one.column)])
            ]
            told += [problem for problem in faults.values() if problem]
            uneven = set(block.rows[~typed.even].tolist())
            told = [one for one in told if one.row not in uneven]
            told += [self._sorter.wrong_size(row, block.ragged[row]) for row in uneven]
            self.problems[start:] = sorted(told, key=lambda problem: problem.row or 0)
            sound = typed.rows["sound"] & ~np.isin(block.rows, [row for row, _ in faults])
            typed = typed._replace(rows=typed.rows.plus(sound=sound))
        return block, typed

    def _counted(self, rows: Columns, even: Array) -> Columns:
        self._fates[RowFate.record] += int(np.count_nonzero(rows["sound"]))
        self._fates[RowFate.refused] += int(np.count_nonzero(~rows["sound"]))
        return rows.take(even)

    def _account(self, tally: Tally | None) -> None:
        """Check what the sheet says of itself, and that every row has had one fate."""
        self._sorter.tell(self.findings)
        for doubt in self._reshaper.kept.doubts(self._is_of_policies, self.is_shared):
            self.findings.doubt(doubt)
        if self._is_of_policies and self.header.places.keys().isdisjoint(("status", "termination_date")):
            self._sorter.doubt_headings(self.findings)
        if tally:
            places = {field.name: at for at, field in self._theirs.placed.items()}
            lacking = (one for one in self.problems if one.kind == "empty" and one.column in places)
            tally.close((one.row or 0, places[one.column]) for one in lacking)
            asides = sorted(self._sorter.asides.values())
            ControlRecords(tally, self.findings).check(asides)
            Totals(tally, self.findings).check(asides, Groups(self._sorter.records))
        self._fates += self._sorter.fates()
        if self._fates.total() != self._sorter.last_row:
            message = f"has {self._sorter.last_row:,} rows, and {self._fates.total():,} were accounted for"
            raise limits.refusal(self.label, message, "If it did not change while it was read, report this as a fault.")

    def fates(self) -> dict[str, int]:
        """How many rows had each fate, by the words for it."""
        return in_words(self._fates)

    def repeats_of(self, row: int) -> list[int]:
        """The other rows that were merged into one."""
        return self._repeats.of(row) if self._repeats else []

    def read_for(self) -> dict[int, set[str]]:
        """For each column that is read, the fields that it gives or goes to make, or else the layout's key."""
        found = {at: {key.removeprefix("derive.") for key in keys} for at, keys in self._reshaper.read_by().items()}
        return found | {at: {field.name, *found.get(at, ())} for at, field in self.placed.items()}

    def uses(self) -> list[ColumnUse]:
        return self._reshaper.uses(self.converter.uses())
