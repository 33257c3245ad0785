"""What is doubtful about the rows that a layout's `keep` picks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from treatybook.core.problems import Problem
from treatybook.core.text import counted
from treatybook.intake.arrays import distinct_cells
from treatybook.intake.columns.unused import Unused
from treatybook.intake.files.likeness import not_in_force
from treatybook.intake.marks import seen
from treatybook.intake.rows.their_columns import TheirColumns
from treatybook.intake.sheets import Chunk
from treatybook.intake.values.fields import Field


class Kept:
    """`columns` are those that nothing but `keep` reads. To pick rows by a column is not to apply what it says."""

    def __init__(self, theirs: TheirColumns, fields: Sequence[Field], columns: Sequence[int]) -> None:
        self.theirs = theirs
        self._unused = Unused(theirs.sheet.label, theirs.header, fields, theirs.layout)
        self._values: dict[int, set[str]] = {at: set() for at in columns}
        self._rows = self._kept = 0

    def see(self, rows: int, kept: Chunk) -> None:
        self._rows, self._kept = self._rows + rows, self._kept + len(kept.rows)
        if len(kept.rows):
            self._unused.see(kept, self._values)
            for at, values in self._values.items():
                values.update(seen(one) for one in distinct_cells(kept.columns[at])[0][:2].to_pylist())

    def doubts(self, is_of_policies: bool, is_shared: bool) -> Iterator[Problem]:
        if self._rows and not (self._kept or is_shared or self.theirs.layout.may_keep_none):
            message = f"has {counted(self._rows, 'row')}, and the layout's keep picks none"
            remedy = (
                "Check the formula: text is compared exactly. If such a file may have nothing to read, set "
                "may_keep_none = true beside keep."
            )
            yield Problem(message, remedy, self.theirs.sheet.label, kind="doubt")
        telling = (
            at
            for at, values in self._values.items()
            if len(values) > 1 or (is_of_policies and any(map(not_in_force, values)))
        )
        for doubt in self._unused.doubts(telling):
            yield replace(doubt, message=doubt.message.replace("was not used", "was used only to pick rows"))
