"""Working a checked formula out, exactly, for one row or for whole columns.

Every part is worked for all rows at once, but a row fails only by what it needs: the branch that IF or BAND takes, and
the tests of AND and OR up to the one that decides.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial, reduce
from math import log10
from typing import Any, NamedTuple

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array
from treatybook.core.exact import Number
from treatybook.core.money import round_cents
from treatybook.formulas.check import written_number
from treatybook.formulas.syntax import Among, Call, Chain, Constant, Node, Operand, Prefix
from treatybook.formulas.texts import CUTS, MOST_COUNTED, in_digits

MOST_DIGITS = 20_000
_MOST_BITS = int(MOST_DIGITS / log10(2))
_ZERO, _ONE = Fraction(0), Fraction(1)
_DAYS = (-25_567, 2_932_896)  # from 1900 to 9999, as in a spreadsheet
_COMPARE = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}

# Numbers and dates, tests, and text: each as one value for every row, or as a column.
Value = Number | bool | str | Array


class Missing(str):
    """Says why a row has no value: a table lacks its cell, or its formula divides by zero."""

    __slots__ = ()


class Result(NamedTuple):
    """`missing` is None, one Missing for every row, or a Missing or None for each. Such rows' values mean nothing."""

    value: Any
    missing: Any = None


def first_missing(first: Any, second: Any) -> Any:
    """Joins two of `Result.missing`."""
    if first is None or second is None or isinstance(first, str):
        return second if first is None else first
    return np.where(first.astype(bool), first, _boxed(second))


def _boxed(missing: Any) -> Any:
    """NumPy would turn a lone Missing into plain text."""
    return np.array([missing], object) if isinstance(missing, str) else missing


class Effort:
    """Bounds the work that users' formulas may take in all, by counting it, so that the same input always fares alike.

    Arithmetic on long numbers costs as the square of their length in bits, which is the unit here. The whole allowance
    is some seconds' work, and more than twenty times what a long worksheet needs for thirty years of months.
    """

    WHY = Missing("the formulas take too much work, so shorten them or ROUND their longest values")
    ORDINARY_BITS, _STEP = 2_000, 10**6

    def __init__(self) -> None:
        self._left = 5 * 10**12

    def allows(self, steps: int = 0, bits: int = 0, rows: int = 1) -> bool:
        self._left -= steps * self._STEP + rows * bits * bits
        return self._left >= 0


class _Run:
    """One evaluation. `needed` marks the rows that need the part being worked: True for all of them."""

    __slots__ = ("effort", "missing", "needed", "read", "size")

    def __init__(self, read: Callable[[str], Result], size: int, effort: Effort | None) -> None:
        self.read, self.size, self.effort = read, size, effort
        self.needed: Any = True
        self.missing: Any = None

    def fail(self, rows: Any, missing: Any) -> None:
        rows = rows & self.needed
        if rows is not True:
            if rows is False or not rows.any():
                return
            missing = np.where(rows, _boxed(missing), np.array(None))
        self.missing = first_missing(self.missing, missing)

    def only(self, rows: Array, part: "_Part") -> Any:
        before = self.needed
        self.needed = rows if before is True else rows & before
        value = part(self)
        self.needed = before
        return value


_Part = Callable[[_Run], Any]
Evaluator = Callable[[Callable[[str], Result], int, Effort | None], Result]


def evaluator(text: str, tree: Node) -> Evaluator:
    """A function that takes a way to read each operand, the number of rows, and any bound on the work."""
    whole, steps = _compiled(text, tree), sum(1 for _ in tree.walk())

    def evaluate(read: Callable[[str], Result], size: int, effort: Effort | None) -> Result:
        if effort and not effort.allows(steps):
            return Result(_ZERO, Effort.WHY)
        run = _Run(read, size, effort)
        return Result(whole(run), run.missing)

    return evaluate


def _compiled(text: str, node: Node) -> _Part:
    if isinstance(node, Constant):
        value = node.value
        return lambda _: value
    if isinstance(node, Operand):
        return partial(_read, node.key)
    parts = [_compiled(text, child) for child in node.children]
    if isinstance(node, Prefix):
        turn, operand = _not if node.operator == "NOT" else exact.negated, parts[0]
        return lambda run: turn(operand(run))
    if isinstance(node, Among):
        return partial(_among, parts[0], parts[1:])
    if isinstance(node, Call):
        return _function(node, parts)
    assert isinstance(node, Chain)
    if node.operators[0] in ("AND", "OR"):
        return partial(_joined, node.operators[0] == "OR", parts)
    if node.operators[0] == "&":
        return lambda run: reduce(operator.add, [_as_text(run, part(run)) for part in parts])
    quoted = [" ".join(text[one.start : one.end].split())[:80] for one in node.operands[1:]]
    return partial(_chain, parts[0], list(zip(node.operators, parts[1:], quoted, strict=True)))


def _function(node: Call, parts: list[_Part]) -> _Part:
    first = parts[0]
    match node.function:
        case "IF":
            return lambda run: _choose(run, first(run), parts[1], parts[2])
        case "BAND":
            return partial(_band, parts)
        case "MIN" | "MAX":
            pick = partial(exact.extreme, greatest=node.function == "MAX")
            return lambda run: reduce(pick, [part(run) for part in parts])
        case "ABS":
            return lambda run: exact.extreme(value := first(run), exact.negated(value), greatest=True)
        case "FLOOR":
            return lambda run: exact.floored(first(run))
        case "EDATE":
            return lambda run: _months_later(run, first(run), parts[1](run))
        case "YEAR":
            return lambda run: _as_numbers(_month_of(_day_of(run, first(run))) // 12 + 1970)
        case "MONTH":
            return lambda run: _as_numbers(_month_of(_day_of(run, first(run))) % 12 + 1)
        case "LEFT" | "MID" | "RIGHT" | "TRIM":
            return partial(_cut, node.function, parts)
        case "ROUND":
            places = int(written_number(node.arguments[1]) or 0)
            return lambda run: to_places(first(run), places)
    return first  # AND or OR of one test


def _cut(function: str, parts: list[_Part], run: _Run) -> Any:
    values = [parts[0](run)]
    for place, part in enumerate(parts[1:]):
        least = int(function == "MID" and not place)
        why = f"a count of characters in {function} is not a whole number from {least}"
        values.append(_whole_between(run, part(run), (least, MOST_COUNTED), why))
    if any(map(np.ndim, values[1:])) or not isinstance(values[0], str):
        return np.frompyfunc(CUTS[function], len(values), 1)(_boxed(values[0]), *values[1:])
    return CUTS[function](*values)


def _as_text(run: _Run, value: Any) -> Any:
    if isinstance(value, str | np.ndarray):
        return value.astype(object, copy=False) if isinstance(value, np.ndarray) else value
    why = Missing("a number that is joined to text has too many digits, so ROUND it")
    if isinstance(value, Fraction):
        run.fail((text := in_digits(value)) is None, why)
        return text or ""
    written = cache(in_digits)
    texts = np.array([written(one) or "" for one in exact.at_rows(value, np.arange(run.size))], object)
    run.fail(texts == "", why)
    return texts


def _whole_between(run: _Run, number: Number, bounds: tuple[int, int], why: str) -> Any:
    """One integer, or a column of them."""
    low, high = map(Fraction, bounds)
    unfit = compared("<>", number, exact.floored(exact.extreme(exact.extreme(number, low, True), high, False)))
    number = _replaced(run, number, unfit, why, _ZERO)
    return np.int64(int(number)) if isinstance(number, Fraction) else exact.integers(number, run.size)


def _day_of(run: _Run, number: Number) -> Any:
    return _whole_between(run, number, _DAYS, "a date is not a whole day from 1900 to 9999")


def _month_of(days: Any) -> Any:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_day(months: Any) -> Any:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _as_numbers(values: Any) -> Number:
    return exact.whole(values) if np.ndim(values) else Fraction(int(values))


def _months_later(run: _Run, day: Number, months: Number) -> Number:
    """If that month has no such day, its last."""
    days, why = _day_of(run, day), "the months in EDATE are not a whole number, up to 12,000 either way"
    month = _month_of(days)
    later = month + _whole_between(run, months, (-12_000, 12_000), why)
    found = np.minimum(_first_day(later) + days - _first_day(month), _first_day(later + 1) - 1)
    return _as_numbers(_day_of(run, _as_numbers(found)))


def to_places(number: Number, places: int) -> Number:
    """Halves go away from zero."""
    if places == 2 and type(number) is Fraction:
        return Fraction(round_cents(number, 100), 100)
    scale, unit = _SCALES[places]
    return exact.multiplied(exact.nearest(exact.multiplied(number, scale)), unit)


_SCALES = {places: (Fraction(10) ** places, Fraction(10) ** -places) for places in range(-30, 31)}


def _read(name: str, run: _Run) -> Any:
    value, missing = run.read(name)
    if missing is not None:
        run.fail(True if isinstance(missing, str) else missing.astype(bool), missing)
    return value


def _not(test: Any) -> Any:
    return ~test if isinstance(test, np.ndarray) else not test


def _joined(decisive: bool, parts: list[_Part], run: _Run) -> Any:
    """AND is decided by the first test that fails, and OR by the first that holds."""
    undecided: Any = True
    for part in parts:
        test = part(run) if undecided is True else run.only(undecided, part)
        undecided = undecided & (_not(test) if decisive else test)
        if undecided is False or (undecided is not True and not undecided.any()):
            return decisive
    return _not(undecided) if decisive else undecided


def _choose(run: _Run, test: Any, then: _Part, otherwise: _Part) -> Any:
    if not isinstance(test, np.ndarray):
        return then(run) if test else otherwise(run)
    count = np.count_nonzero(test)
    if count in (0, len(test)):
        return then(run) if count else otherwise(run)
    return _merged(test, run.only(test, then), run.only(~test, otherwise))


def _merged(test: Array, first: Any, second: Any) -> Any:
    if isinstance(first, bool | str | np.ndarray):
        return np.where(test, _boxed(first), _boxed(second))
    return exact.chosen(test, first, second)


def _band(parts: list[_Part], run: _Run) -> Any:
    number, values = parts[0](run), parts[1::2]
    band: Any = 0
    for place, part in enumerate(parts[2::2], 1):
        reached = compared(">=", number, part(run))
        band = (place if reached else band) if isinstance(reached, bool) else np.where(reached, place, band)
    taken = [band] if isinstance(band, int) else np.unique(band).tolist() or [0]
    if len(taken) == 1:
        return values[taken[0]](run)
    value = run.only(band == taken[0], values[taken[0]])
    for place in taken[1:]:
        value = _merged(band == place, run.only(band == place, values[place]), value)
    return value


def _among(operand: _Part, choices: list[_Part], run: _Run) -> Any:
    value = operand(run)
    return reduce(operator.or_, [compared("=", value, choice(run)) for choice in choices])


def compared(symbol: str, first: Any, second: Any) -> Any:
    if isinstance(first, exact.Numbers) or isinstance(second, exact.Numbers):
        difference = exact.added(first, exact.negated(second))
        assert not isinstance(difference, Fraction)
        return _COMPARE[symbol](exact.signed(difference), 0)
    return _COMPARE[symbol](first, second)


_SHORT = 2 ** (Effort.ORDINARY_BITS // 2 - 1)


def _chain(first: _Part, steps: list[tuple[str, _Part, str]], run: _Run) -> Any:
    """A worksheet works on single values, thousands of times over. While they are short, they go as plain integers."""
    value, rest = first(run), iter(steps)
    if type(value) is Fraction and steps[0][0] in "+-*/":
        top, bottom = value.as_integer_ratio()
        for symbol, part, said in rest:
            other = part(run)
            over, under = other.as_integer_ratio() if type(other) is Fraction else (0, 0)
            if not under or (abs(top) | abs(bottom) | abs(over) | under) > _SHORT or (symbol == "/" and not over):
                value = _OPERATIONS[symbol](run, Fraction(top, bottom), other, said)
                break
            if symbol == "*":
                top, bottom = top * over, bottom * under
            elif symbol == "/":
                top, bottom = top * under, bottom * over
            else:
                top, bottom = top * under + (over if symbol == "+" else -over) * bottom, bottom * under
        else:
            return Fraction(top, bottom)
    for symbol, part, said in rest:
        value = _OPERATIONS[symbol](run, value, part(run), said)
    return value


def _replaced(run: _Run, number: Number, rows: Any, why: str, stand_in: Fraction) -> Number:
    """Fails some rows, and gives them a value on which the rest of the formula can do no harm."""
    if rows is False or (rows is not True and not rows.any()):
        return number
    run.fail(rows, Missing(why))
    return stand_in if rows is True else exact.chosen(rows, stand_in, number)


def _within_limit(run: _Run, number: Number, times: Any = 1) -> Number:
    """Fails the rows whose value, raised to the power `times`, would be too long to hold."""
    bits = exact.most_bits(number) * (times if isinstance(times, int) else int(times.max(initial=0)))
    if bits <= Effort.ORDINARY_BITS:
        return number
    rows = 1 if isinstance(number, Fraction) and isinstance(times, int) else run.size
    if run.effort and not run.effort.allows(bits=min(bits, _MOST_BITS), rows=rows):
        return _replaced(run, number, True, Effort.WHY, _ONE)
    if bits <= _MOST_BITS:
        return number
    why = f"a value in the formula would pass {MOST_DIGITS:,} digits"
    if isinstance(number, Fraction):
        return _replaced(run, number, _digits(number) * times >= MOST_DIGITS, why, _ONE)
    # The bound is loose, so each row is looked at.
    values = exact.at_rows(number, np.arange(run.size))
    too_long = np.array([*map(_digits, values)]) * times >= MOST_DIGITS
    run.fail(too_long, Missing(why))
    return exact.fractions([_ONE if bad else value for value, bad in zip(values, too_long.tolist(), strict=True)])


def _digits(number: Fraction) -> float:
    return log10(max(abs(number.numerator), number.denominator))


def _divisor(run: _Run, number: Number, said: str) -> Number:
    is_zero = not number if isinstance(number, Fraction) else exact.signed(number) == 0
    return exact.reciprocal(_replaced(run, number, is_zero, f"the formula divides by zero, as {said} is 0", _ONE))


def _power(run: _Run, base: Number, exponent: Number, said: str) -> Number:
    why = f"the power {said} is not a whole number (for part of a year, write 1 + rate * days / 365)"
    broken = compared("<>", exponent, exact.floored(exponent))
    exponent = _replaced(run, exponent, broken, why, _ZERO)
    huge = compared(">", exact.extreme(exponent, exact.negated(exponent), greatest=True), Fraction(_MOST_BITS))
    exponent = _replaced(run, exponent, huge, f"a value in the formula would pass {MOST_DIGITS:,} digits", _ZERO)
    powers: Any = int(exponent) if isinstance(exponent, Fraction) else exact.integers(exponent, run.size)
    if np.any(powers < 0):
        zero = compared("=", base, _ZERO) & (powers < 0)
        base = _replaced(run, base, zero, f"the formula divides by zero, as 0 is raised to {said}", _ONE)
        if isinstance(powers, int):
            base = exact.reciprocal(base)
        else:
            base = exact.chosen(powers < 0, exact.reciprocal(exact.chosen(powers < 0, base, _ONE)), base)
    powers = abs(powers)
    base = _within_limit(run, base, powers)
    if isinstance(base, Fraction) and isinstance(powers, int):
        return base**powers
    result: Number = _ONE
    while np.any(powers):
        if isinstance(powers, int):
            result = exact.multiplied(result, base) if powers & 1 else result
        else:
            result = exact.multiplied(result, exact.chosen(powers & 1 > 0, base, _ONE))
        powers = powers >> 1
        if np.any(powers):
            base = base if isinstance(powers, int) else exact.chosen(powers > 0, base, _ONE)
            base = exact.multiplied(base, base)
    return _within_limit(run, result)


_OPERATIONS: dict[str, Callable[[_Run, Any, Any, str], Any]] = {
    "+": lambda run, first, second, _: _within_limit(run, exact.added(first, second)),
    "-": lambda run, first, second, _: _within_limit(run, exact.added(first, exact.negated(second))),
    "*": lambda run, first, second, _: _within_limit(run, exact.multiplied(first, second)),
    "/": lambda run, first, second, said: _within_limit(run, exact.multiplied(first, _divisor(run, second, said))),
    "^": _power,
    **{
        symbol: partial(lambda symbol, _, first, second, __: compared(symbol, first, second), symbol)
        for symbol in _COMPARE
    },
}
