"""Exact arithmetic on whole columns of fractions.

A column is held in 64-bit integers over one denominator for as long as that fits. Past that it is held as floats with a
bound on their error, beside the recipe for its exact value. Floats settle a rounding or a comparison only where their
error provably cannot change it, and the rows that come close are worked again in whole numbers of any size.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import gcd, lcm
from typing import Any, NamedTuple

import numpy as np

from treatybook.core.columns import Array

_FITS = 2**62
_ROUNDING = 2.0**-52  # twice the most that one float step errs by, as a part of its result
_SMALLEST, _LARGEST = Fraction(1, 10**290), 10**290

# Numerators and positive denominators as Python's integers, not reduced.
_Pair = tuple[Any, Any]


class _Recipe(NamedTuple):
    """Gives exact values: `make` takes the pairs of its parts, or, if it has none, the rows wanted."""

    make: Callable[..., _Pair]
    parts: tuple["_Recipe", ...] = ()

    def follow(self, rows: Array) -> _Pair:
        # A long sum is a deep recipe, so this keeps its own stack.
        made: dict[int, _Pair] = {}
        stack = [self]
        while stack:
            recipe = stack[-1]
            if waiting := [part for part in recipe.parts if id(part) not in made]:
                stack += waiting
            elif id(stack.pop()) not in made:
                given = [made[id(part)] for part in recipe.parts] if recipe.parts else [rows]
                made[id(recipe)] = recipe.make(*given)
        return made[id(self)]


class _Scaled:
    """`units` / `per`, where no unit is further from 0 than `most`. A constant has one integer for all rows."""

    __slots__ = ("most", "per", "units")

    def __init__(self, units: Any, per: int, most: int) -> None:
        self.units, self.per, self.most = units, per, most

    @property
    def bits(self) -> tuple[int, int]:
        return self.most.bit_length(), self.per.bit_length()


class _Estimated:
    """The true value is within `relative` × |value| + `slack` of `value`. `bits` bounds its pair's two lengths."""

    __slots__ = ("bits", "recipe", "relative", "slack", "value")

    def __init__(self, value: Any, relative: float, slack: Any, recipe: _Recipe, bits: tuple[int, int]) -> None:
        self.value, self.relative, self.slack, self.recipe, self.bits = value, relative, slack, recipe, bits

    def error(self) -> Any:
        error = np.abs(self.value) * self.relative
        return error if self.slack is None else error + self.slack


Numbers = _Scaled | _Estimated
Number = Fraction | Numbers  # one value for every row, or a column


def whole(values: Array, per: int = 1) -> Numbers:
    """Integers over a denominator: cents are `whole(cents, 100)`."""
    units = values.astype(np.int64, casting="safe", copy=False)
    return _Scaled(units, per, max(int(units.max()), -int(units.min())) if len(units) else 0)


def fractions(values: Sequence[Fraction], which: Array | None = None) -> Numbers:
    """A column of fractions; or one that takes few distinct values, with `which` of them each row has."""
    rows, per = np.arange(len(values)) if which is None else which, 1
    pairs = [value.as_integer_ratio() for value in values]
    for denominator in {bottom for _, bottom in pairs}:
        if (per := lcm(per, denominator)) >= _FITS:
            break
    else:
        units = [top * (per // bottom) for top, bottom in pairs]
        if (most := max(map(abs, units), default=0)) < _FITS:
            return _Scaled(np.array(units, np.int64)[rows], per, most)
    tops, bottoms = [top for top, _ in pairs], [bottom for _, bottom in pairs]
    bits = max(map(int.bit_length, tops)), max(map(int.bit_length, bottoms))
    numerators, denominators = np.array(tops, object), np.array(bottoms, object)
    recipe = _Recipe(lambda wanted: (numerators[rows[wanted]], denominators[rows[wanted]]))
    if any(abs(top.bit_length() - bottom.bit_length()) > 950 for top, bottom in zip(tops, bottoms, strict=True)):
        return _unknown(rows, recipe, bits)
    return _Estimated((numerators / denominators).astype(np.float64)[rows], _ROUNDING, None, recipe, bits)


def from_floats(values: Array) -> Numbers:
    """For estimates. Each float is taken as the fraction that it is."""

    def exactly(rows: Array) -> _Pair:
        pairs = np.array([value.as_integer_ratio() for value in values[rows].tolist()], object).reshape(-1, 2)
        return pairs[:, 0], pairs[:, 1]

    return _Estimated(values, 0.0, None, _Recipe(exactly), (64, 128))


def _column(number: Number) -> Numbers:
    if isinstance(number, _Scaled | _Estimated):
        return number
    return _Scaled(number.numerator, number.denominator, abs(number.numerator))


def _estimated(number: Numbers) -> _Estimated:
    if isinstance(number, _Estimated):
        return number
    units, per = number.units, number.per
    if isinstance(units, np.ndarray):
        recipe = _Recipe(lambda rows: (units[rows].astype(object), np.full(len(rows), per, object)))
        return _Estimated(units / float(per), 2 * _ROUNDING, None, recipe, number.bits)
    recipe = _Recipe(lambda rows: (np.full(len(rows), units, object), np.full(len(rows), per, object)))
    if units and not _SMALLEST < Fraction(abs(units), per) < _LARGEST:
        return _unknown(0, recipe, number.bits)
    return _Estimated(np.float64(units / per), _ROUNDING, None, recipe, number.bits)


def _unknown(like: Any, recipe: _Recipe, bits: tuple[int, int]) -> _Estimated:
    """Beyond the range of floats, so that every decision on it is worked exactly."""
    return _Estimated(np.ones(np.shape(like)), 0.0, np.full(np.shape(like), np.inf), recipe, bits)


def _step(
    estimate: Callable[..., tuple[Any, float, Any]],
    make: Callable[..., _Pair],
    bits: tuple[int, int],
    *operands: Numbers,
) -> _Estimated:
    parts = [_estimated(operand) for operand in operands]
    recipe = _Recipe(make, tuple(part.recipe for part in parts))
    try:
        with np.errstate(over="raise", under="raise", invalid="ignore", divide="ignore"):
            return _Estimated(*estimate(*parts), recipe, bits)
    except FloatingPointError:
        return _unknown(max((part.value for part in parts), key=np.ndim), recipe, bits)


def _aligned(first: Numbers, second: Numbers) -> tuple[Any, Any, int, int, int] | None:
    """Both columns' units over one denominator, that denominator, and their bounds; None if they would not fit."""
    if not (isinstance(first, _Scaled) and isinstance(second, _Scaled)):
        return None
    per = lcm(first.per, second.per)
    up, over = per // first.per, per // second.per
    if per >= _FITS or first.most * up + second.most * over >= _FITS:
        return None
    one, other = first.units if up == 1 else first.units * up, second.units if over == 1 else second.units * over
    return one, other, per, first.most * up, second.most * over


def negated(number: Number) -> Number:
    if isinstance(number, _Scaled):
        return _Scaled(-number.units, number.per, number.most)
    if isinstance(number, _Estimated):
        return _step(lambda a: (-a.value, a.relative, a.slack), lambda a: (-a[0], a[1]), number.bits, number)
    return -number


def added(first: Number, second: Number) -> Number:
    if type(second) is Fraction and (type(first) is Fraction or not second):
        return first + second if type(first) is Fraction else first
    if type(first) is Fraction and not first:
        return second
    one, other = _column(first), _column(second)
    if common := _aligned(one, other):
        return _Scaled(common[0] + common[1], common[2], common[3] + common[4])
    (top, bottom), (other_top, other_bottom) = one.bits, other.bits
    return _step(
        lambda a, b: (a.value + b.value, _ROUNDING, a.error() + b.error()),
        lambda a, b: (a[0] * b[1] + b[0] * a[1], a[1] * b[1]),
        (max(top + other_bottom, other_top + bottom) + 1, bottom + other_bottom),
        one,
        other,
    )


def multiplied(first: Number, second: Number) -> Number:
    if type(first) is Fraction:
        if type(second) is Fraction:
            return first * second
        first, second = second, first
    if type(second) is Fraction and second.denominator == 1 and second.numerator in (0, 1):
        return first if second else second
    one, other = _column(first), _column(second)
    if isinstance(one, _Scaled) and isinstance(other, _Scaled):
        shared = gcd(one.per, other.units) if isinstance(other.units, int) else 1
        per, most = one.per // shared * other.per, other.most // shared
        if per < _FITS and max(one.most, 1) * most < _FITS:
            factor = other.units // shared if shared > 1 else other.units
            return _Scaled(
                one.units if isinstance(factor, int) and factor == 1 else one.units * factor, per, one.most * most
            )
    bits = one.bits[0] + other.bits[0], one.bits[1] + other.bits[1]
    return _step(_product, lambda a, b: (a[0] * b[0], a[1] * b[1]), bits, one, other)


def _product(first: _Estimated, second: _Estimated) -> tuple[Any, float, Any]:
    slack = None
    for one, other in ((first, second), (second, first)):
        if one.slack is not None:
            part = one.slack * (np.abs(other.value) + other.error())
            slack = part if slack is None else slack + part
    return first.value * second.value, (first.relative + second.relative) * 1.0001 + _ROUNDING, slack


def reciprocal(number: Number) -> Number:
    """No row may be 0."""
    if isinstance(number, Fraction):
        return 1 / number
    return _step(_inverse, lambda a: (np.where(a[0] < 0, -a[1], a[1]), abs(a[0])), number.bits[::-1], number)


def _inverse(number: _Estimated) -> tuple[Any, float, Any]:
    if number.slack is None:
        return 1 / number.value, number.relative * 1.0001 + _ROUNDING, None
    size, error = np.abs(number.value), number.error()
    clear = size > 4 * error
    value = 1 / np.where(clear, number.value, 1.0)
    return value, _ROUNDING, np.where(clear, 2 * error * value * value, np.inf)


def chosen(test: Array, first: Number, second: Number) -> Numbers:
    """The first where the test holds, and the second elsewhere."""
    one, other = _column(first), _column(second)
    if common := _aligned(one, other):
        return _Scaled(np.where(test, common[0], common[1]), common[2], max(common[3:]))
    a, b = _estimated(one), _estimated(other)
    slack = None
    if a.slack is not None or b.slack is not None:
        slack = np.where(test, *(0.0 if part.slack is None else part.slack for part in (a, b)))
    recipe = _Recipe(_either, (_Recipe(lambda rows: (test[rows], None)), a.recipe, b.recipe))
    return _Estimated(np.where(test, a.value, b.value), max(a.relative, b.relative), slack, recipe, _longer(a, b))


def _either(test: _Pair, first: _Pair, second: _Pair) -> _Pair:
    return np.where(test[0], first[0], second[0]), np.where(test[0], first[1], second[1])


def _longer(first: Numbers, second: Numbers) -> tuple[int, int]:
    return max(first.bits[0], second.bits[0]), max(first.bits[1], second.bits[1])


def extreme(first: Number, second: Number, greatest: bool) -> Number:
    """The greater of two, or the lesser. Where floats cannot tell which that is, either is near enough to it."""
    if type(first) is Fraction and type(second) is Fraction:
        return max(first, second) if greatest else min(first, second)
    one, other, pick = _column(first), _column(second), np.maximum if greatest else np.minimum
    if common := _aligned(one, other):
        return _Scaled(pick(common[0], common[1]), common[2], max(common[3:]))

    def estimate(a: _Estimated, b: _Estimated) -> tuple[Any, float, Any]:
        slack = b.slack if a.slack is None else a.slack if b.slack is None else np.maximum(a.slack, b.slack)
        return pick(a.value, b.value), max(a.relative, b.relative), slack

    def make(a: _Pair, b: _Pair) -> _Pair:
        return _either(((a[0] * b[1] > b[0] * a[1]) == greatest, None), a, b)

    return _step(estimate, make, _longer(one, other), one, other)


def signed(number: Numbers) -> Array:
    """Values that are negative, zero or positive exactly where the number is."""
    if isinstance(number, _Scaled):
        units: Array = number.units
        return units
    signs: Array = number.value
    if number.slack is not None:
        error = number.error()
        doubtful = np.flatnonzero(~(np.abs(signs) > 2 * error) & (error != 0))
        if len(doubtful):
            signs, numerators = signs.copy(), number.recipe.follow(doubtful)[0]
            signs[doubtful] = (numerators > 0).astype(np.int64) - (numerators < 0)
    return signs


def nearest(number: Number) -> Number:
    """The nearest whole number, halves away from zero."""
    if isinstance(number, _Scaled):
        units, per = number.units, number.per
        if per == 1:
            return number
        shifted = units + per // 2
        return _Scaled((shifted if per % 2 else shifted - (units < 0)) // per, 1, number.most // per + 1)
    if isinstance(number, _Estimated):
        closest = np.rint(number.value)
        return _settled(number, closest, 0.5 - np.abs(number.value - closest), _nearest)
    return Fraction(_nearest(number.numerator, number.denominator))


def _nearest(numerator: Any, denominator: Any) -> Any:
    return (2 * numerator + denominator - (numerator < 0) * 1) // (2 * denominator)


def floored(number: Number) -> Number:
    if isinstance(number, _Scaled):
        return _Scaled(number.units // number.per, 1, number.most // number.per + 1)
    if isinstance(number, _Estimated):
        margin = np.abs(number.value - np.rint(number.value))
        return _settled(number, np.floor(number.value), margin, lambda top, bottom: top // bottom)
    return Fraction(number.numerator // number.denominator)


def _settled(number: _Estimated, guess: Array, margin: Array, exactly: Callable[[Any, Any], Any]) -> Numbers:
    """Whole numbers: the guess where the margin is wider than the error, and worked exactly elsewhere."""
    sure = (margin > 2 * number.error()) & (np.abs(guess) < 2.0**50)
    if sure.all():
        return whole(guess.astype(np.int64))
    doubtful = np.flatnonzero(~sure)
    units, worked = np.where(sure, guess, 0).astype(np.int64), exactly(*number.recipe.follow(doubtful))
    if max(worked.max(), -worked.min()) < _FITS:
        units[doubtful] = worked
        return whole(units)
    large = units.astype(object)
    large[doubtful] = worked
    return fractions([*map(Fraction, large.tolist())])


def integers(number: Number, size: int) -> Array:
    """The nearest whole numbers, as int64. One too large for that raises OverflowError."""
    rounded = nearest(number)
    if isinstance(rounded, _Estimated) or _column(rounded).bits[0] > 62:
        raise OverflowError("an amount is too large to hold in cents")
    units: Array = rounded.units if isinstance(rounded, _Scaled) else np.full(size, rounded.numerator, np.int64)
    return units


def to_floats(number: Number, size: int) -> Array:
    """For estimates only."""
    if isinstance(number, Fraction):
        return np.full(size, float(number))
    estimate = _estimated(number)
    values: Array = estimate.value
    if estimate.slack is not None and len(unknown := np.flatnonzero(~np.isfinite(estimate.error()))):
        values = values.copy()
        values[unknown] = [*map(float, at_rows(number, unknown))]
    return values


def at_rows(number: Number, rows: Array) -> list[Fraction]:
    if isinstance(number, Fraction):
        return [number] * len(rows)
    if isinstance(number, _Scaled):
        return [Fraction(units, number.per) for units in number.units[rows].tolist()]
    return [*map(Fraction, *number.recipe.follow(rows))]


def taken(number: Number, rows: Array) -> Number:
    """The rows picked by their numbers."""
    if isinstance(number, _Scaled):
        return _Scaled(number.units[rows], number.per, number.most)
    if isinstance(number, _Estimated):
        recipe = number.recipe
        slack = number.slack if np.ndim(number.slack) == 0 else number.slack[rows]
        picked = _Recipe(lambda wanted: recipe.follow(rows[wanted]))
        return _Estimated(number.value[rows], number.relative, slack, picked, number.bits)
    return number


def most_bits(number: Number) -> int:
    """No row's numerator or denominator is longer."""
    if isinstance(number, _Scaled | _Estimated):
        return max(number.bits)
    return max(number.numerator.bit_length(), number.denominator.bit_length())
