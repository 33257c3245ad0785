"""Merging the rows that repeat one record, as for each of its reinsurers, wherever in the file they stand."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from treatybook.core.columns import Array, Columns, distinct, joined
from treatybook.core.problems import Problem
from treatybook.intake import limits
from treatybook.intake.arrays import distinct_cells, objects_of
from treatybook.intake.columns.converting import Typed
from treatybook.intake.findings import Findings
from treatybook.intake.marks import seen
from treatybook.intake.records.formats import COVERAGE_ID
from treatybook.intake.rows import totals
from treatybook.intake.rows.their_columns import TheirColumns
from treatybook.intake.sheets import Chunk, shown
from treatybook.intake.values.fields import Field, Number

_ROWS_A_BLOCK = 100_000
_PART, _MAY_BE_TOTAL, _TOTAL = range(3)
# ALL and SUM may as well be the codes of reinsurers.
_LIKE_A_TOTAL = re.compile(r"(?i)\b(all|(sub)?totals?|tot|ttl|sum|combined|overall|alle|tous)\b")


class Repeats:
    """It holds every row that it is given until `merged()`. `columns` are those that tell the repeats apart."""

    def __init__(
        self, theirs: TheirColumns, fields: Sequence[Field], placed: Mapping[int, Field], columns: Sequence[int]
    ) -> None:
        self.label, self.columns, self.fields = theirs.sheet.label, columns, list(placed.values())
        self.layout = theirs.layout
        self.told_by = " and ".join(theirs.headers[at] for at in columns)
        self.added = [field for field in fields if field.name in theirs.layout.add_up]
        for field in self.added:
            if field not in self.fields:
                raise theirs.refusal(f"has no column {field.name}, which the layout's add_up names")
            if not (isinstance(field.type, Number) and field.has_decimals):
                raise theirs.refusal(f"cannot have its {field.name} added up", "Name only amounts in add_up.")
        has_keys = any(field.key for field in fields)
        self.keys = [
            field
            for at, field in placed.items()
            if field.key or field.name == COVERAGE_ID.name or at in columns or not (has_keys or field.is_number)
        ]
        self._parts: list[dict[str, Array]] = []
        self._problems: list[Problem] = []
        # The rows that were merged into another, in the order of those others, and the others.
        self.absorbed = self._into = np.zeros(0, np.int64)

    def add(self, block: Chunk, typed: Typed) -> None:
        marks = {f"repeat {at}": objects_of(block.columns[at]) for at in self.columns}
        given = {f"given {field.name}": typed.given[field.name] for field in self.added}
        marks["repeat role"] = np.full(len(block.rows), _PART, np.int8)
        for at in self.columns if self.added else ():
            labels, which = distinct_cells(block.columns[at])
            roles = np.array([self._role(seen(label)) for label in labels.to_pylist()], np.int8)
            marks["repeat role"] = np.maximum(marks["repeat role"], roles[which])
        self._parts.append({**typed.rows.arrays(), **marks, **given, "is even": typed.even})

    def _role(self, label: str) -> int:
        if not (totals.is_total_alone(label) or _LIKE_A_TOTAL.search(label)) or self.layout.ignores_label(label):
            return _PART
        return _TOTAL if totals.is_total_alone(label) else _MAY_BE_TOTAL

    def merged(self, findings: Findings) -> Iterator[tuple[Columns, Array]]:
        """Blocks, each with the marks of its rows that have the right size. A record with a bad row is not merged."""
        if not self._parts:
            return
        problems = findings.problems
        values = {name: joined([part.pop(name) for part in self._parts]) for name in list(self._parts[0])}
        rows, sound = values["source_row"], values["sound"].copy()
        names = {field.name for field in self.keys}
        nameless = np.isin(rows, [one.row for one in problems if one.column in names and one.row])
        which = distinct(*(values[field.column] for field in self.keys), np.where(nameless, rows, 0))[1]
        first = np.unique(which, return_index=True)[1][which]
        if self.added and (lost := nameless | ~values["is even"]).any():
            message = f"cannot be added up, since it is not clear which record row {rows[lost][0]} is part of"
            problems.append(Problem(message, "Mend that row.", self.label, kind="layout"))
        self._find_twins(values, which, sound)
        self._find_differences(values, first, sound)
        self._add_up(values, first, sound, findings)
        spoilt = np.zeros(len(rows), np.int64)
        spoilt[first[~sound]] = rows[~sound]
        for index in np.flatnonzero(sound & (spoilt[first] > 0)).tolist():
            message = f"is the same record as row {spoilt[first[index]]}, which is refused"
            self._refuse(rows[index], message, "Mend that row.")
        problems += sorted(self._problems, key=lambda problem: problem.row or 0)
        values["sound"] = sound = spoilt[first] == 0
        kept = np.flatnonzero(~sound | (first == np.arange(len(rows))))
        gone = np.flatnonzero(sound & (first != np.arange(len(rows))))
        gone = gone[np.argsort(first[gone], kind="stable")]
        self.absorbed, self._into = rows[gone], rows[first[gone]]
        whole = Columns({name: column for name, column in values.items() if not name.startswith(("repeat ", "given "))})
        for start in range(0, len(kept), _ROWS_A_BLOCK):
            block = whole.take(kept[start : start + _ROWS_A_BLOCK])
            yield block.without("is even"), block["is even"]

    def of(self, row: int) -> list[int]:
        start, end = np.searchsorted(self._into, [row, row + 1])
        return [int(one) for one in self.absorbed[start:end]]

    def _find_twins(self, values: Mapping[str, Array], which: Array, sound: Array) -> None:
        """Two rows for one reinsurer may be two coverages, or one row counted twice."""
        rows, same = values["source_row"], distinct(which, *(values[f"repeat {at}"] for at in self.columns))[1]
        twin = np.unique(same, return_index=True)[1][same]
        for index in np.flatnonzero(sound & (twin != np.arange(len(rows)))).tolist():
            remedy = "Remove one, read what tells them apart, such as coverage_id, or add that column to repeated_for."
            self._refuse(
                rows[index], f"is the same record as row {rows[twin[index]]}, for the same {self.told_by}", remedy
            )
            sound[index] = False

    def _find_differences(self, values: Mapping[str, Array], first: Array, sound: Array) -> None:
        rows, comparable = values["source_row"], sound & sound[first]
        for field in (field for field in self.fields if field not in (*self.keys, *self.added)):
            column = values[field.column]
            remedy = "Make them agree." + " If each has its part, name the column in add_up." * field.has_decimals
            for index in np.flatnonzero(comparable & (column != column[first])).tolist():
                ours, theirs = (shown(field.shown(column[at])) for at in (index, first[index]))
                message = f'differs from "{theirs}" in row {rows[first[index]]}, which is the same record'
                self._refuse(rows[index], message, remedy, field.name, ours)
                sound[index] = False

    def _add_up(self, values: dict[str, Array], first: Array, sound: Array, findings: Findings) -> None:
        """A row that is the total of a record's others is checked against them, and not added to them."""
        rows, roles = values["source_row"], values["repeat role"]
        is_whole = np.bincount(first[~sound], minlength=len(first))[first] == 0
        for field in self.added:
            assert isinstance(field.type, Number)
            given, sums = values[f"given {field.name}"], np.zeros(len(first), object)
            amounts, parts = values[field.column], given & (roles != _TOTAL)
            np.add.at(sums, first[parts], amounts[parts].astype(object))
            has_parts = np.bincount(first[parts], minlength=len(first)).astype(bool)
            for index in np.flatnonzero(given & is_whole & (roles != _PART)).tolist():
                record, amount = first[index], int(amounts[index])
                if roles[index] == _MAY_BE_TOTAL:
                    if amount and sums[record] == 2 * amount:
                        findings.doubt(self._may_be_a_total(values, index, field))
                elif not has_parts[record]:
                    sums[record], has_parts[record] = amount, True
                elif sums[record] != amount:
                    message = f"is the total, but the record's other rows add up to {field.shown(sums[record])}"
                    remedy = "Rows may be missing or changed. If the total is of something else, leave it out by keep."
                    self._refuse(rows[index], message, remedy, field.name, field.shown(amount))
                    sound[index] = False
            beyond = abs(sums) > field.type.most * 10**field.type.places
            for index in np.flatnonzero(beyond).tolist():
                self._refuse(values["source_row"][index], "adds up to too much", "Check the amounts.", field.name)
            sound &= ~beyond
            is_summed = np.bincount(first[given], minlength=len(first)).astype(bool) & ~beyond
            values[field.column] = np.where(is_summed, sums, values[field.column]).astype(np.int64)

    def _may_be_a_total(self, values: Mapping[str, Array], index: int, field: Field) -> Problem:
        label = max((seen(values[f"repeat {at}"][index]) for at in self.columns), key=self._role)
        message = f'is for "{shown(label)}", and may be the total of the record\'s other rows, to which it is added'
        remedy = f"If it is, leave such rows out by keep. {totals.way_to_pass([label])}"
        return Problem(message, remedy, self.label, int(values["source_row"][index]), field.name, kind="doubt")

    def _refuse(self, row: int, message: str, remedy: str, column: str = "", value: str | None = None) -> None:
        self._problems.append(Problem(message, remedy, self.label, int(row), column, value, "repeat"))
        if len(self._problems) > limits.PROBLEMS:
            first = self._problems[0]
            raise limits.refusal(self.label, f"has over {limits.PROBLEMS:,} problems, such as {first}", "", "limit")
