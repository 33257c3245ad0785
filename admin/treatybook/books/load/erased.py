"""Keeping erased people's names and free text out of a load."""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from treatybook.books.erasure.cells import (
    QUOTING,
    cells_left,
    gone,
    is_theirs,
    may_have_slipped,
    misplaced,
    personal_fields,
    without_marked,
)
from treatybook.books.erasure.erased import TEXTS, Erased
from treatybook.books.erasure.needs import names_in
from treatybook.books.erasure.quoting import ERASED, Quotes
from treatybook.books.load.work import Cedant, Load
from treatybook.core.columns import Array, Columns, marked

if TYPE_CHECKING:
    from treatybook.books.load.suspense.pool import Line

KIND = "erased"
_MESSAGE = "has the name or free text of a person who was erased, and that is left out"
_REMEDY = "Remove it from the file too."


def without_erased(cedant: Cedant, kind: str, rows: Columns) -> Columns:
    """Rows that have their keys. They then compare with the stored versions as they did before the erasure."""
    if kind not in TEXTS or not (erased := Erased.so_far(cedant.connection, cedant.key)):
        return rows
    places = np.flatnonzero(erased.may_concern(kind, rows))
    left, changed = {column: rows[column].copy() for column in TEXTS[kind][1]}, []
    for at, row in zip(places.tolist(), rows.take(places).rows(), strict=True):
        for column, text in erased.left(kind, row).items():
            left[column][at] = text
            changed += [at] * (row[column] not in (text, "", ERASED))
    if kind == "policies":
        cedant.load.erased_names.update(rows["name"][left["name"] != rows["name"]].tolist())
    told = rows.take(marked(len(rows), np.array(changed, np.int64))).sorted_by("source_key", "source_row")
    cedant.load.warn(told, KIND, lambda _: _MESSAGE, _REMEDY)
    return rows.plus(**left)


def cannot_be_checked(cedant: Cedant, formula: str, policy_keys: Array) -> Array:
    """Marks the policies that have had a field erased which one of the company's checks reads."""
    erased = Erased.so_far(cedant.connection, cedant.key)
    read = erased.needs.free & names_in(formula) if erased else set()
    keys = [*erased.policies, *(key for key, names in erased.fields.items() if names & read)] if erased and read else []
    return np.isin(policy_keys, keys)


class Discreet:
    """For the rows of a load that go into suspense, or are compared with those that are there."""

    def __init__(self, load: Load) -> None:
        self.load, self._gone = load, dict["Line", set[str]]()
        self._erased = cache(lambda key: Erased.so_far(load.connection, key))

    def _candidates(self, line: "Line") -> list[Erased]:
        """A row whose company cannot be told may be anyone's."""
        cedants = self.load.cedants
        theirs = [cedants[line["company"]]] if line["company"] in cedants else cedants.values()
        return [erased for cedant in theirs if (erased := self._erased(cedant.key))]

    def cells(self, line: "Line", cells: list[str]) -> list[str]:
        before, kind = cells, line.kind.name
        for erased in self._candidates(line):
            reading = self.load.readings[line.source_key]
            header = reading.sheet.head[max(reading.header.row, 1) - 1]
            if is_theirs(erased, kind, line.values, header, cells):
                cells = cells_left(erased, kind, line.values, reading, line.row, header, cells)
            else:
                cells = without_marked(erased, kind, line.in_words, header, cells)
        if cells != before:
            self._gone.setdefault(line, set()).update(gone(before, cells))
        return cells

    def forget(self, lines: list["Line"]) -> None:
        """Once the rows are settled, their values and problems lose what their cells did."""
        for line in (one for one in lines if one in self._gone):
            quotes, kind = Quotes([line["name"]], self._gone[line], by_word=True), line.kind.name
            self.load.erased_names.add(line["name"])
            line.problems = [
                replace(one, **{name: quotes.removed(text) for name in QUOTING if (text := getattr(one, name))})  # type: ignore[arg-type]
                for one in line.problems
            ]
            personal = set().union(*(personal_fields(one, kind, line.values) for one in self._candidates(line)))
            reading = self.load.readings[line.source_key]
            for field in reading.fields:
                if field.name in personal:
                    line.values.pop(field.column, None)
            if may_have_slipped(reading, line.row) or any(one.kind == "row" for one in line.problems):
                line.values |= misplaced(line.kind.fields, line.values, self._gone[line])
            place = {"source_key": np.array([line.source_key]), "source_row": np.array([line.row])}
            self.load.warn(Columns(place), KIND, lambda _: _MESSAGE, _REMEDY)
