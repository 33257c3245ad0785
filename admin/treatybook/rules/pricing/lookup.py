"""Exact look-ups in tables, done once for each distinct case and spread back over a column."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Generic, TypeVar

import numpy as np

from treatybook.core.columns import Array, distinct
from treatybook.core.money import Ratios
from treatybook.terms.base import Schedule, fraction_of

T = TypeVar("T")
_ZERO = Fraction(0)


class MissingRate(str):
    """Says which cell or term is missing. It stands where the value would."""

    __slots__ = ()


def missing_cell(table: str, sex: str, risk_class: str, age: int, year: int) -> MissingRate:
    who = f"sex {sex}, class {risk_class}" if risk_class else f"sex {sex}"
    return MissingRate(
        f"table {table} has no cell for {who}, issue age {age}, policy year {year} (attained age {age + year - 1})"
    )


@dataclass(frozen=True)
class Found(Generic[T]):
    values: list[T | MissingRate]
    which: Array

    def at(self, row: int) -> T | MissingRate:
        return self.values[int(self.which[row])]

    def ratios(self, part: Callable[[T], Fraction]) -> Ratios:
        """A gap counts as 0 here; `missing_rates` says which rows that makes meaningless."""
        return Ratios.of(
            [_ZERO if isinstance(value, MissingRate) else part(value) for value in self.values], self.which
        )

    def missing_rates(self) -> Array:
        """The MissingRate, or None, for each row."""
        missing_rates: Array = np.array(
            [value if isinstance(value, MissingRate) else None for value in self.values], object
        )[self.which]
        return missing_rates


def look_up(memo: dict[Any, Any], find: Callable[..., T | MissingRate], *columns: Array) -> Found[T]:
    """`find` takes one value from each column. Its answers are kept in `memo`."""
    rows, which = distinct(*columns)
    cases = zip(*(column[rows].tolist() for column in columns), strict=True)
    return Found([memo[case] if case in memo else memo.setdefault(case, find(*case)) for case in cases], which)


def scheduled(schedule: Schedule, years: Array) -> Ratios:
    """A schedule of percentages, as a fraction for each policy year."""
    values = [fraction_of(value) for value in schedule.root.values()]
    return Ratios.of(values, np.searchsorted(list(schedule.root), years, side="right") - 1)


def first_missing(first: Array, second: Array) -> Array:
    return np.where(first.astype(bool), first, second)
