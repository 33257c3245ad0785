"""Multiplying, dividing and rounding once, exactly, on columns.

Floats do the bulk of the work, but only where their error provably cannot reach the nearest half. The rows that come
close to one are done again in whole numbers of any size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from treatybook.core.columns import Array

# Each float step errs by at most 2**-53 of the value, so this covers hundreds of them.
_DOUBT = 2.0**-44


@dataclass(frozen=True)
class Ratios:
    """A column of exact fractions that takes few distinct values, such as rates."""

    numerators: Array
    denominators: Array
    floats: Array
    which: Array

    @classmethod
    def of(cls, values: Sequence[Fraction], which: Array) -> Self:
        numerators, denominators = np.array([*map(Fraction.as_integer_ratio, values)], object).reshape(-1, 2).T
        return cls(numerators, denominators, (numerators / denominators).astype(np.float64), which)

    def at(self, row: int) -> Fraction:
        return Fraction(self.numerators[self.which[row]], self.denominators[self.which[row]])

    def approximately(self) -> Array:
        values: Array = self.floats[self.which]
        return values


Factor = Array | int | Fraction | Ratios


def rounded(amounts: Array, *times: Factor, over: Sequence[Array | int] = (), halves_in: bool = False) -> Array:
    """amounts x times / over, to the nearest whole number, halves away from zero.

    `halves_in` sends halves towards zero instead. That is what rounding `whole - x` does to x, and it lets such a
    difference be rounded without the float subtraction that would lose its digits.
    """
    estimate = amounts.astype(np.float64)
    for factor in times:
        estimate *= factor.approximately() if isinstance(factor, Ratios) else _floats(factor)
    for divisor in over:
        estimate /= _floats(divisor)
    size = np.abs(estimate)
    if len(size) and not size.max() < 2.0**62:
        raise OverflowError("an amount is too large to hold in cents")
    whole = np.floor(size)
    beyond_half = size - whole - 0.5
    result = whole.astype(np.int64) + (beyond_half > 0)
    doubtful = np.flatnonzero(np.abs(beyond_half) <= size * _DOUBT)
    if len(doubtful):
        numerator, denominator = _exactly(doubtful, (amounts, *times), over)
        result[doubtful] = (2 * abs(numerator) + abs(denominator) - int(halves_in)) // (2 * abs(denominator))
    return np.where(estimate < 0, -result, result)


def _floats(factor: Array | int | Fraction) -> Array | float:
    return factor if isinstance(factor, np.ndarray) else float(factor)


def _exactly(rows: Array, times: Sequence[Factor], over: Sequence[Array | int]) -> tuple[Array, Array]:
    numerator, denominator = np.ones(len(rows), dtype=object), np.ones(len(rows), dtype=object)
    for factor in times:
        if isinstance(factor, Ratios):
            numerator *= factor.numerators[factor.which[rows]]
            denominator *= factor.denominators[factor.which[rows]]
        elif isinstance(factor, np.ndarray):
            numerator *= factor[rows].astype(object)
        else:
            numerator *= factor.numerator
            denominator *= factor.denominator
    for divisor in over:
        denominator *= divisor[rows].astype(object) if isinstance(divisor, np.ndarray) else divisor
    return numerator, denominator


def round_cents(exact: Fraction) -> int:
    """`rounded` for one value."""
    whole = (2 * abs(exact.numerator) + exact.denominator) // (2 * exact.denominator)
    return whole if exact >= 0 else -whole


def divided(amounts: Array, shares: Sequence[Fraction]) -> Array:
    """A column for each share: whole cents first, then the odd cents to the largest remainders, ties to the first."""
    if len(shares) == 1:
        return amounts[:, None]
    common = int(np.lcm.reduce(np.array([share.denominator for share in shares], dtype=object)))
    kind = np.int64 if common * (int(amounts.max(initial=0)) + 1) < 2**62 else object
    exact = amounts.astype(kind)[:, None] * np.array([int(share * common) for share in shares], dtype=kind)
    parts: Array = (exact // common).astype(np.int64)
    remainders = exact % common
    odd = amounts - parts.sum(axis=1)
    uneven = np.flatnonzero(odd)
    places = np.argsort(np.argsort(-remainders[uneven], axis=1, kind="stable"), axis=1)
    parts[uneven] += places < odd[uneven, None]
    return parts
