"""Exact look-ups in tables, done once for each distinct case and spread back over a column."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import filterfalse
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array, distinct
from treatybook.core.text import words
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Given, Origin, Step
from treatybook.terms.table import Cell

T = TypeVar("T")


class TableCell(NamedTuple):
    table: str
    cell: Cell

    @property
    def origin(self) -> Origin:
        return Origin(f"table {self.table}: {words(str(self.cell))}", self)


def missing_cell(table: str, sex: str, risk_class: str, age: int, year: int) -> Missing:
    who = f"sex {sex}, class {risk_class}" if risk_class else f"sex {sex}"
    return Missing(
        f"table {table} has no cell for {who}, issue age {age}, policy year {year} (attained age {age + year - 1})"
    )


@dataclass(frozen=True)
class Found(Generic[T]):
    """What was found for each distinct case, and `which` case each row is."""

    values: list[T | Missing]
    which: Array

    def given(
        self,
        part: Callable[[T], Fraction],
        origin: Callable[[T], Origin | list[Step]] | None = None,
        stand_in: Fraction = Fraction(0),
    ) -> Given:
        """A part of each row's value, for a formula to read. A row that has none is marked, and gets the stand-in."""
        parts = [stand_in if isinstance(value, Missing) else part(value) for value in self.values]

        def origin_of(row: int) -> Origin | list[Step]:
            value = self.values[int(self.which[row])]
            assert origin
            return Origin(value) if isinstance(value, Missing) else origin(value)

        numbers = parts[0] if len(parts) == 1 else exact.fractions(parts, self.which)
        return Given(numbers, self.missing(), origin_of if origin else None)

    def missing(self) -> Array | None:
        reasons = [value if isinstance(value, Missing) else None for value in self.values]
        return np.array(reasons, object)[self.which] if any(reasons) else None


def look_up(memo: dict[Any, Any], find: Callable[..., T | Missing], *columns: Array) -> Found[T]:
    """`find` takes one value from each column. Its answers are kept in `memo`."""
    rows, which = distinct(*columns)
    cases = list(zip(*(column[rows].tolist() for column in columns), strict=True))
    for case in filterfalse(memo.__contains__, cases):
        memo[case] = find(*case)
    return Found(list(map(memo.__getitem__, cases)), which)


def as_column(missing: Any, size: int) -> Array:
    """A working's `missing`, as a reason or None for each row."""
    return missing if isinstance(missing, np.ndarray) else np.full(size, np.array([missing], object))
