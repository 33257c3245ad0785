"""A formula as a spreadsheet's cell has it, made from the parsed tree.

A spreadsheet works in binary floats, where half a cent can come out as 0.004999…. So whatever is rounded or compared is
first rounded to as many places as its floats can be trusted with. Each part is worked here in floats too, as the
spreadsheet will work it, so that the caller can see whether the cell will give the exact answer.
"""

import math
import operator
import re
from calendar import monthrange
from collections.abc import Callable, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

from treatybook.core.periods import as_date
from treatybook.formulas.check import written_number
from treatybook.formulas.syntax import COMPARISONS, Among, Call, Chain, Constant, Kind, Node, Operand, Prefix
from treatybook.formulas.texts import CUTS
from treatybook.reports.cells import EXCEL_EPOCH, FIRST_EXCEL_DAY

# Excel allows 8,192 characters, 64 levels and 255 arguments. These leave room, and keep a cell readable.
_LONGEST, _DEEPEST, _MOST_ARGUMENTS, _LONGEST_REPEATED = 1500, 24, 30, 60
_COMPARISON, _JOIN, _SUM, _PRODUCT, _MINUS, _ATOM = range(6)
_ROUNDING = 2.0**-53  # the most that one step in floats is out by, as a part of its result
_SPARE_PLACES, _COMPARED_PLACES = 6, 10
_WIDE = Context(prec=700, rounding=ROUND_HALF_UP)
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}
_TESTS = dict(
    zip(COMPARISONS, (operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge), strict=True)
)


class Term(NamedTuple):
    """A part of a cell's formula."""

    text: str
    value: Any  # a float, a bool or text; NaN where the spreadsheet would show an error
    error: float = 0.0  # how far from the exact value a float may be
    places: float = math.inf  # the most decimals that the exact value can have
    is_clean: bool = True  # it was typed or rounded, so two that are equal have the same float
    may_fail: bool = False
    strength: int = _ATOM
    depth: int = 0

    def at(self, address: str) -> "Term":
        """As another cell reads it, once it is in this one."""
        return self._replace(text=address, strength=_ATOM, depth=0)

    @property
    def accuracy(self) -> dict[str, Any]:
        """What a change of sign leaves as it is."""
        return {"error": self.error, "places": self.places, "is_clean": self.is_clean}

    @property
    def fails(self) -> bool:
        return isinstance(self.value, float) and not math.isfinite(self.value)


# An empty cell would be read as 0.
NO_VALUE = Term("NA()", math.nan, may_fail=True, depth=1)


def typed(value: Decimal | Fraction | date | bool) -> Term:
    """A value as it stands in a cell or a formula, to the 15 digits that a spreadsheet keeps."""
    if isinstance(value, bool):
        return Term(str(value).upper(), value)
    if isinstance(value, date):
        return typed(Decimal((value - as_date(EXCEL_EPOCH)).days))
    numerator, denominator = value.as_integer_ratio()
    kept = Context(prec=15).divide(numerator, denominator).normalize()
    number, lost = float(kept), float(abs(Fraction(kept) - Fraction(value))) if kept.adjusted() < 300 else math.inf
    text = f"{kept:f}" if abs(kept.adjusted()) < 15 else f"{kept:E}"
    places = max(-int(kept.as_tuple().exponent), 0)
    return Term(text, number, abs(number) * _ROUNDING + lost, places, strength=_MINUS if number < 0 else _ATOM)


def _as_kept(number: float) -> float:
    return float(f"{number:.15g}")


def _rounded(number: float, places: int) -> float:
    if not math.isfinite(number):
        return math.nan
    return float(Decimal(f"{number:.15g}").quantize(Decimal(1).scaleb(-places), context=_WIDE))


class CellFormula:
    """`read` gives an operand by its key. `set_aside` puts a term in a cell of its own, and gives that cell's address.

    Without `steadied`, nothing has the first rounding, which would hide a value that is only very near a half cent.
    """

    def __init__(self, read: Callable[[str], Term], set_aside: Callable[[Term], str], steadied: bool = True) -> None:
        self._read, self._set_aside, self._steadied = read, set_aside, steadied

    def of(self, node: Node) -> Term:
        if isinstance(node, Operand):
            return self._read(node.key)
        if isinstance(node, Constant):
            return self._constant(node)
        parts = [self.of(child) for child in node.children]
        if isinstance(node, Prefix):
            return self._negated(parts[0]) if node.operator == "-" else self._not(parts[0])
        if isinstance(node, Among):
            subject = self._short(parts[0])
            return self._of_all("OR", any, [self._compared(subject, "=", choice) for choice in parts[1:]])
        if isinstance(node, Call):
            return self._function(node, parts)
        assert isinstance(node, Chain)
        if node.operators[0] in ("AND", "OR"):
            return self._joined(node.operators[0], parts)
        if node.operators[0] == "&":
            return reduce(self._followed_by, parts)
        whole = parts[0]
        for symbol, part in zip(node.operators, parts[1:], strict=True):
            step = self._compared if symbol in COMPARISONS else self._power if symbol == "^" else self._arithmetic
            whole = step(whole, symbol, part)
        return whole

    def rounded(self, term: Term, places: int) -> Term:
        """Halves go away from zero, as in a spreadsheet."""
        if term.places > places and not term.is_clean:
            term = self._steady(term, places + _SPARE_PLACES, places + 1)
        return self._round(term, places)

    def _round(self, term: Term, places: int) -> Term:
        value = _rounded(term.value, places)
        error = abs(value) * _ROUNDING + (term.error if 2 * term.error > 10.0**-places else 0.0)
        return self._built(f"ROUND({{}},{places})", [term], value, error=error, places=max(places, 0))

    def _steady(self, term: Term, most: int, fewest: int) -> Term:
        """Rounded to the most places at which its error cannot show, if there are enough of them."""
        if not self._steadied or not term.error < 1:
            return term
        places = min(most, math.floor(-math.log10(2 * term.error))) if term.error else most
        return self._round(term, places) if places >= fewest else term

    def _aside(self, term: Term) -> Term:
        return term.at(self._set_aside(term))

    def _short(self, term: Term) -> Term:
        """For one that is written more than once."""
        return self._aside(term) if len(term.text) > _LONGEST_REPEATED else term

    def _built(self, form: str, parts: Sequence[Term], value: Any, least: Sequence[int] = (), **known: Any) -> Term:
        """`least` is how tightly each part must bind to go without brackets."""
        parts = [self._aside(part) if part.depth >= _DEEPEST else part for part in parts]
        while sum(len(part.text) for part in parts) > _LONGEST:
            longest = max(range(len(parts)), key=lambda place: len(parts[place].text))
            parts[longest] = self._aside(parts[longest])
        texts, depth = [], 0
        for part, needed in zip(parts, least or [_COMPARISON] * len(parts), strict=True):
            texts.append(part.text if part.strength >= needed else f"({part.text})")
            depth = max(depth, part.depth + (part.strength < needed or not least))
        known = {"may_fail": any(part.may_fail for part in parts), **known}
        return Term(form.format(*texts), value, depth=depth, **known)

    def _constant(self, node: Constant) -> Term:
        value = node.value
        if isinstance(value, str):
            # Any other text goes in a cell, where nothing in it can be read as part of a formula.
            term = Term(f'"{value}"', value)
            return term if re.fullmatch(r"[A-Za-z0-9 ]{0,50}", value) else self._aside(term._replace(text=""))
        if node.kind is not Kind.date:
            return typed(value)
        day = as_date(int(value))
        # Spreadsheets disagree about the first two months of 1900, and agree about the plain number.
        text = f"DATE({day.year},{day.month},{day.day})"
        return typed(day)._replace(text=text, depth=1) if value >= FIRST_EXCEL_DAY else typed(day)

    def _negated(self, term: Term) -> Term:
        """A spreadsheet reads -2^2 as 4, so a power is never left bare after a minus."""
        return self._built("-{}", [term], -term.value, [_ATOM], strength=_MINUS, **term.accuracy)

    def _not(self, test: Term) -> Term:
        return self._built("NOT({})", [test], math.nan if test.fails else not test.value)

    def _arithmetic(self, left: Term, symbol: str, right: Term) -> Term:
        value, a, b = _worked(symbol, left.value, right.value), abs(left.value), abs(right.value)
        known: dict[str, Any] = {"strength": _SUM if symbol in "+-" else _PRODUCT, "is_clean": False}
        if symbol in "+-":
            error, known["places"] = left.error + right.error, max(left.places, right.places)
        elif symbol == "*":
            error, known["places"] = left.error * b + right.error * a, left.places + right.places
        else:
            error, known["may_fail"] = (left.error + right.error * abs(value)) / b if b else math.inf, True
        least = [known["strength"], _ATOM if right.strength == _MINUS else known["strength"] + 1]
        error += abs(value) * _ROUNDING
        return self._built(f"{{}}{symbol}{{}}", [left, right], value, least, error=error, **known)

    def _followed_by(self, left: Term, right: Term) -> Term:
        parts = [one if one.is_clean else self._steady(one, _COMPARED_PLACES, 0) for one in (left, right)]
        texts = (one.value if isinstance(one.value, str) else f"{one.value + 0.0:.15g}" for one in parts)
        value = math.nan if left.fails or right.fails else "".join(texts)
        return self._built("{}&{}", parts, value, [_JOIN, _SUM], strength=_JOIN)

    def _cut(self, function: str, text: Term, *counts: Term) -> Term:
        parts = [text, *(one if one.is_clean else self._round(one, 0) for one in counts)]
        fails = any(one.fails for one in parts) or any(one.value < 0 for one in parts[1:])
        value = math.nan if fails else CUTS[function](text.value, *(int(one.value) for one in parts[1:]))
        return self._built(f"{function}({','.join(['{}'] * len(parts))})", parts, value, may_fail=True)

    def _power(self, base: Term, symbol: str, exponent: Term) -> Term:
        """A negative base needs an exponent that is exactly whole, and Excel has no 0^0."""
        is_counted = exponent.text.isdecimal() and exponent.value > 0
        if not is_counted:
            exponent = self._short(exponent if exponent.is_clean else self._round(exponent, 0))
        value = _worked(symbol, base.value, exponent.value)
        error = abs(value) * (abs(exponent.value * base.error / base.value) + 2 * _ROUNDING) if base.value else 0.0
        known = {"error": error, "is_clean": False, "may_fail": base.may_fail or not is_counted}
        power = self._built("{}^{}", [base, exponent], value, [_ATOM, _ATOM], strength=_PRODUCT, **known)
        if is_counted:
            return power
        return self._if(self._compared(exponent, "=", typed(Decimal(0))), typed(Decimal(1)), power)

    def _compared(self, left: Term, symbol: str, right: Term) -> Term:
        if isinstance(left.value, str) or isinstance(right.value, str):
            # A spreadsheet's = takes no notice of capitals.
            value = math.nan if left.fails or right.fails else left.value == right.value
            same = self._built("EXACT({},{})", [left, right], value)
            return same if symbol == "=" else self._not(same)
        if self._steadied and not (left.is_clean and right.is_clean):
            gap = left if right.text == "0" else self._arithmetic(left, "-", right)
            left, right = self._steady(gap, _COMPARED_PLACES, 2), typed(Decimal(0))
        value = math.nan if left.fails or right.fails else _TESTS[symbol](_as_kept(left.value), _as_kept(right.value))
        return self._built(f"{{}}{symbol}{{}}", [left, right], value, [_SUM, _SUM], strength=_COMPARISON)

    def _if(self, test: Term, then: Term, otherwise: Term) -> Term:
        taken = NO_VALUE if test.fails else then if test.value else otherwise
        known: dict[str, Any] = {
            "places": max(then.places, otherwise.places),
            "is_clean": then.is_clean and otherwise.is_clean,
        }
        return self._built("IF({},{},{})", [test, then, otherwise], taken.value, error=taken.error, **known)

    def _joined(self, function: str, tests: list[Term]) -> Term:
        """A spreadsheet's AND and OR work out every test, so one that might fail is reached through IF."""
        if not any(test.may_fail for test in tests[1:]):
            return self._of_all(function, all if function == "AND" else any, tests)
        *earlier, rest = tests
        for test in reversed(earlier):
            rest = self._if(test, rest, typed(False)) if function == "AND" else self._if(test, typed(True), rest)
        return rest

    def _of_all(self, function: str, pick: Callable[[list[Any]], Any], parts: list[Term]) -> Term:
        while len(parts) > _MOST_ARGUMENTS:
            starts = range(0, len(parts), _MOST_ARGUMENTS)
            parts = [self._of_all(function, pick, parts[start : start + _MOST_ARGUMENTS]) for start in starts]
        if len(parts) == 1:
            return parts[0]
        value = math.nan if any(part.fails for part in parts) else pick([part.value for part in parts])
        known: dict[str, Any] = {name: max(getattr(part, name) for part in parts) for name in ("error", "places")}
        form = f"{function}({','.join(['{}'] * len(parts))})"
        return self._built(form, parts, value, is_clean=all(part.is_clean for part in parts), **known)

    def _function(self, node: Call, parts: list[Term]) -> Term:
        first = parts[0]
        match node.function:
            case "IF":
                return self._if(*parts)
            case "MIN" | "MAX":
                return self._of_all(node.function, min if node.function == "MIN" else max, parts)
            case "ABS":
                return self._built("ABS({})", parts, abs(first.value), **first.accuracy)
            case "ROUND":
                return self.rounded(first, int(written_number(node.arguments[1]) or 0))
            case "FLOOR":
                # INT goes down for a negative number too, which not every spreadsheet's FLOOR does.
                first = first if first.is_clean else self._steady(first, _COMPARED_PLACES, 1)
                value = math.nan if first.fails else float(math.floor(_as_kept(first.value)))
                return self._built("INT({})", [first], value, error=abs(value) * _ROUNDING, places=0)
            case "EDATE" | "YEAR" | "MONTH":
                parts = [part if part.is_clean else self._round(part, 0) for part in parts]
                form = f"{node.function}({','.join(['{}'] * len(parts))})"
                return self._built(form, parts, _of_date(node.function, *parts), places=0, may_fail=True)
            case "LEFT" | "MID" | "RIGHT" | "TRIM":
                return self._cut(node.function, *parts)
            case "BAND":
                subject, whole = self._short(first), parts[1]
                for start, then in zip(parts[2::2], parts[3::2], strict=True):
                    whole = self._if(self._compared(subject, ">=", start), then, whole)
                return whole
        return first  # AND or OR of one test


def _of_date(function: str, day: Term, months: Term | None = None) -> float:
    try:
        given = as_date(EXCEL_EPOCH + int(day.value))
        if months is None:
            return float(given.year if function == "YEAR" else given.month)
        year, month = divmod(given.year * 12 + given.month - 1 + int(months.value), 12)
        return float(typed(date(year, month + 1, min(given.day, monthrange(year, month + 1)[1]))).value)
    except (OverflowError, ValueError):
        return math.nan


def _worked(symbol: str, left: float, right: float) -> float:
    try:
        value: float = _ARITHMETIC[symbol](left, right)
    except (ZeroDivisionError, OverflowError, ValueError):
        return math.nan
    return value if math.isfinite(value) and math.isfinite(left) and math.isfinite(right) else math.nan
