"""Working a layout's formula over the columns of a block of rows."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from decimal import ROUND_DOWN, Context
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array
from treatybook.core.periods import as_date, day_number
from treatybook.formulas.evaluate import Effort, Missing, Result, first_missing
from treatybook.formulas.on_cells import READS_AS, WRITES, RowFormula, column_of, columns_in, within
from treatybook.formulas.syntax import Kind, Lookup, Node, Operand
from treatybook.intake.arrays import Cells, cells_of, distinct_cells, lengths, matching
from treatybook.intake.marks import MARK, seen, unmarked
from treatybook.intake.rows.their_columns import NULLS, TheirColumns, number_in
from treatybook.intake.sheets import NUMBER_CELL, Chunk
from treatybook.intake.values.conventions import Conventions, Unreadable
from treatybook.intake.values.dates import is_no_date, read_date
from treatybook.intake.values.fields import Code

# Far more digits than any column keeps, and cut off, so that the column's own rounding is the only one.
_LONG = Context(prec=60, rounding=ROUND_DOWN)


class CellFault(Missing):
    """A cell that is not what a formula needs."""

    fault: Unreadable
    cell: str
    at: int | None


class SheetFormula:
    """`key` is the layout's key for it. `places` are the implied decimals of a number that it gives."""

    def __init__(self, key: str, formula: RowFormula, theirs: TheirColumns, places: int | None = None) -> None:
        self.key, self.formula, self.theirs = key, formula, theirs
        self.columns = {column: theirs.find(column, key) for column in formula.columns}
        nodes = [node for node in within(formula.tree) if isinstance(node, Operand)]
        self.operands = {node.key: node for node in nodes}
        self.readings = [node for node in nodes if isinstance(node, Lookup) and node.function in READS_AS]
        self.places = places

    def place_of(self, node: Node) -> int | None:
        column = column_of(node)
        return None if column is None else self.columns[column]

    def copied(self) -> int | None:
        """The column that is the whole of the formula."""
        tree = self.formula.tree
        return self.place_of(tree.arguments[0]) if isinstance(tree, Lookup) else None

    def source(self, node: Node) -> int:
        """A column's place, or a number below 0 for text that the formula makes."""
        return -2 - node.start if (at := self.place_of(node)) is None else at

    def numbers(self) -> set[int]:
        """The columns that it reads as numbers."""
        places = (self.place_of(node.arguments[0]) for node in self.readings if node.function == "VALUE")
        return {at for at in places if at is not None}


class Working:
    """`conventions_at` gives the conventions of a column by its `source`."""

    def __init__(self, formula: SheetFormula, block: Chunk, conventions_at: Callable[[int], Conventions]) -> None:
        self.of, self.block, self.conventions_at, self.size = formula, block, conventions_at, len(block.rows)
        self.conventions = conventions_at(-1)
        self._read = cache(self._operand)

    def result(self, part: Node | None = None) -> tuple[Any, Array | None]:
        """The values, and for each row why it has none."""
        value, missing = self.of.formula.evaluate(self._read, self.size, Effort(), part)
        return value, None if missing is None else self._for_all(missing)

    def test(self) -> tuple[Array, Array | None]:
        value, missing = self.result()
        return np.broadcast_to(value, self.size), missing

    def cells(self, part: Node | None = None) -> tuple[Cells, Array | None]:
        """A row that has no value has an empty cell."""
        if part and (at := self.of.place_of(part)) is not None:
            return self.block.columns[at], None
        value, missing = self.result(part)
        texts = self._for_all(value)
        return cells_of((texts if missing is None else np.where(missing.astype(bool), "", texts)).tolist()), missing

    def _for_all(self, value: Any) -> Array:
        return np.broadcast_to(np.array([value], object) if isinstance(value, str) else value, self.size)

    def _operand(self, key: str) -> Result:
        node = self.of.operands[key]
        if (at := self.of.place_of(node)) is not None:
            values, which, faults = _each(self.block.columns[at], self._text, "", at)
            return Result(np.array(values, object)[which], faults)
        assert isinstance(node, Lookup)
        argument = node.arguments[0]
        if node.function in WRITES:
            return self._as_cells(argument, WRITES[node.function])
        (cells, missing), at = self.cells(argument), self.of.place_of(argument)
        implied = 0 if at is None else self.of.theirs.implied.get(at, 0)
        conventions = self.conventions_at(self.of.source(argument))

        def read(text: str) -> Fraction:
            if text.casefold() in NULLS or (node.function == "DATEVALUE" and is_no_date(text)):
                raise Unreadable("is empty", 'Fill it in, or allow for it in the formula, as IF(x = "", 0, x).')
            if node.function == "VALUE":
                return Fraction(number_in(text, self.conventions, implied)[0])
            return Fraction(day_number(read_date(unmarked(text, as_text=False), conventions)))

        values, which, faults = _each(cells, read, Fraction(0), at)
        return Result(exact.fractions(values, which), first_missing(missing, faults))

    def _text(self, cell: str) -> str:
        """What a spreadsheet has damaged must not become part of an identifier."""
        if cell.startswith((MARK, '="')) or (cell[:1].isdigit() and "E+" in cell.upper()):
            cell = unmarked(cell, as_text=True)
            return seen(cell) if cell.endswith("%") else Code().read(cell, self.conventions)
        return cell

    def _as_cells(self, node: Node, kind: Kind) -> Result:
        if (at := self.of.place_of(node)) is not None:
            return Result(np.array(self.block.columns[at].to_pylist(), object))
        value, missing = self.result(node)
        if kind is Kind.text:
            texts = self._for_all(value)
        elif kind is Kind.test:
            texts = np.where(np.broadcast_to(value, self.size), "yes", "no").astype(object)
        else:
            write = cache(_date if kind is Kind.date else self._number)
            texts = np.array([write(one) for one in exact.at_rows(value, np.arange(self.size))], object)
        empty = self._all_empty((self.of.columns[column] for column in columns_in(node)), kind)
        return Result(np.where(empty, "", texts), None if missing is None else np.where(empty, np.array(None), missing))

    def _all_empty(self, places: Iterable[int], kind: Kind) -> Array:
        """What is made only of empty cells is empty, and not 0 or a bare prefix."""
        columns = [self.block.columns[at] for at in places if kind is not Kind.test]
        empty = [lengths(one) == 0 if kind is Kind.text else matching(one, r"(?i)^(null|n/a|\\n)?$") for one in columns]
        return np.all(empty, axis=0) if empty else np.zeros(self.size, bool)

    def _number(self, value: Fraction) -> str:
        number = _LONG.divide(value.numerator, value.denominator).scaleb(-(self.of.places or 0), _LONG)
        text = f"{number:f}" if abs(number.adjusted()) < 60 else f"{number:e}"
        # With a decimal mark, implied decimals are not applied to it again.
        return NUMBER_CELL + text + ".0" * (self.of.places is not None and text.lstrip("-").isdigit())


def _date(day: Fraction) -> str:
    with suppress(OverflowError, ValueError):
        if day.denominator == 1:
            return str(as_date(int(day)))
    return "not a whole day"


def _each(cells: Cells, read: Callable[[str], Any], blank: Any, at: int | None) -> tuple[list[Any], Array, Any]:
    """The value of each distinct cell, which of them each row has, and the rows' faults."""
    found, which = distinct_cells(cells)
    values: list[Any] = []
    faults: dict[int, CellFault] = {}
    for text in found.to_pylist():
        try:
            values.append(read(text))
        except Unreadable as fault:
            faults[len(values)] = told = CellFault(fault.message)
            told.fault, told.cell, told.at = fault.with_traceback(None), text, at
            values.append(blank)
    return values, which, _by_row(faults, len(values), which)


def _by_row(faults: Mapping[int, CellFault], size: int, which: Array) -> Array | None:
    if not faults:
        return None
    each = np.full(size, None, object)
    for place, fault in faults.items():
        each[place] = fault
    return each[which]
