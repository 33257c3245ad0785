"""A formula that a user wrote, as a figure: worked over columns and explained like any other."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from treatybook.core import exact
from treatybook.core.text import printable
from treatybook.formulas import printing
from treatybook.formulas.evaluate import Effort, Missing, Result, compared, first_missing, to_places
from treatybook.formulas.figures import Calculation, Figure, Given, Step, Unit, Working, at_row
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import Kind, Operand, operands_in

# Leaves room in 64 bits for sums of cents over a large book.
MOST = 10**13
_QUOTED = 200

formula_of = lru_cache(maxsize=4096)(Formula)
Describe = Callable[[Operand], Figure]
Read = Callable[[Formula, Operand], Any]


class Failure(Missing):
    """Says which formula failed and why, alike for every row that it fails for. `values` are one row's own."""

    row: int
    operands: Mapping[str, tuple[Unit, Result]]

    @property
    def values(self) -> str:
        found = ((key, unit, at_row(result, self.row)) for key, (unit, result) in self.operands.items())
        return ", ".join(f"{key} = {unit.in_formula(one.value)}" for key, unit, one in found if not one.missing)

    def within(self, words: str) -> "Failure":
        """The same, told with {} standing for this."""
        other = Failure(words.replace("{}", self))
        other.row, other.operands = self.row, self.operands
        return other


def with_values(why: str) -> str:
    values = why.values if isinstance(why, Failure) else ""
    return f"{why}; it read {values}" if values else why


def own_working(own: Figure, describe: Describe, read: Read, size: int, signed: bool = True) -> "OwnWorking":
    """`own` is named by its key in the user's file. Unless it is `signed`, a value below 0 is a failure."""
    operands = formula_of(own.formula).operands
    calculation = _calculation(own, tuple(map(describe, operands.values())))
    working = OwnWorking(calculation, lambda key: read(calculation.formula(own.name), operands[key]), size, True)
    working.signed = signed
    return working


@lru_cache(maxsize=1024)
def _calculation(own: Figure, operands: tuple[Figure, ...]) -> Calculation:
    return _Checked(*operands, own)


class _Checked(Calculation):
    def formula(self, name: str) -> Formula:
        return formula_of(self.figures[name].formula)


class OwnWorking(Working):
    """Its last figure is the user's, and the rest are what that reads."""

    signed = True

    @property
    def own(self) -> Figure:
        return next(reversed(self.calculation.figures.values()))

    @property
    def result(self) -> Result:
        return self.read(self.own.name)

    def as_given(self) -> Given:
        return self.passed_on(self.own.name)

    def _worked(self, figure: Figure) -> Result:
        value, missing = self.calculation.formula(figure.name).evaluate(self.read, self.size, Effort())
        if figure.unit.kind is Kind.number:
            bounds = ((">", MOST, "too large to be real"), ("<", -MOST * self.signed, "too far below 0"))
            for symbol, bound, fault in bounds:
                if np.any(beyond := compared(symbol, value, Fraction(bound))):
                    beyond = np.broadcast_to(beyond, self.size)
                    why = np.array([None, Missing(f"its value is {fault if bound else 'below 0'}")], object)
                    value, missing = exact.chosen(beyond, Fraction(0), value), first_missing(missing, why[beyond * 1])
        value = to_places(value, 2) if figure.unit is Unit.money else value
        return Result(value, None if missing is None else self.failures(missing))

    def failures(self, missing: Any) -> Any:
        """Each reason, as a failure of this formula."""
        figures, text = self.calculation.figures, " ".join(printable(self.own.formula).split())
        text = text if len(text) <= _QUOTED else f"{text[:_QUOTED]}…"
        operands = {key: (figures[key].unit, one) for key, one in self._results.items() if key != self.own.name}
        reasons = missing.copy() if isinstance(missing, np.ndarray) else np.full(self.size, np.array([missing], object))
        for row in np.flatnonzero(reasons.astype(bool)).tolist():
            if not isinstance(why := reasons[row], Failure):
                reasons[row] = failure = Failure(f"{self.own.name} = {text} fails, since {why}")
                failure.row, failure.operands = row, operands
        return reasons

    def _step(self, name: str) -> Step:
        """The whole formula is shown as it was written, so that the reader sees why a branch was taken."""
        figure = self.calculation.figures[name]
        if not figure.formula:
            return super()._step(name)
        formula = self.calculation.formula(name)
        tree = formula.as_applied(self.read, (), ()) if self.missing(*formula.operands) else formula.tree
        known = {key: key if self.missing(key) else self._in_formula(key) for key in operands_in(tree)}
        with_values = printing.written(tree, known.__getitem__)
        return Step(name, figure.label, self.shown(name), formula.written(), with_values, clause=figure.name)

    def _leading_to(self, name: str) -> list[str]:
        """Only what counted, and has a source or workings of its own, needs a step. The formula shows the rest."""
        read = (
            operands_in(self.calculation.formula(name).as_applied(self.read, (), ())) if name == self.own.name else ()
        )
        return [*(key for key in read if not self.missing(key) and self._given[key].origin), name]

    def stands_for(self, name: str) -> str:
        return name
