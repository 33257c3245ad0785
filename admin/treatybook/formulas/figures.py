"""Figures that are declared once, and then both worked out and explained from that declaration."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array
from treatybook.core.money import round_cents
from treatybook.core.periods import as_date
from treatybook.formulas import printing
from treatybook.formulas.check import Vocabulary
from treatybook.formulas.evaluate import Result, first_missing, to_places
from treatybook.formulas.formula import Formula, names_in
from treatybook.formulas.syntax import Kind, Name, Node

_HUNDRED = Fraction(100)


class Unit(StrEnum):
    money = "money"  # in currency units, rounded to the cent as soon as it is worked out
    amount = "amount"  # in currency units, not rounded
    number = "number"
    percent = "percent"  # held as a part of 1
    test = "test"
    text = "text"
    date = "date"

    @property
    def kind(self) -> Kind:
        return Kind[self.name] if self.name in Kind.__members__ else Kind.number

    def shown(self, value: Any) -> str:
        if self.kind is not Kind.number:
            return (
                str(as_date(value)) if self is Unit.date else str(value) if self is Unit.text else ("no", "yes")[value]
            )
        if self is Unit.percent:
            return printing.percent(value)
        return printing.number(value, 0 if self is Unit.number else 2)

    def in_formula(self, value: Any) -> str:
        return self.shown(value) if self.kind is Kind.number else printing.constant(value, self.kind)


@dataclass(frozen=True)
class Figure:
    """A figure has a formula over earlier ones, or else it is given.

    `clause` says where the rule stands, or what a given figure is. An `optional` figure is left out of the workings
    where it makes no difference. An `inline` one has no step of its own, and shows only in the formulas that read it.
    `found_by` names the figures by which a given one is looked up, so that their steps come before it. `read` takes
    a given one from whatever is being worked on, unless the caller supplies it by name.
    """

    name: str
    label: str
    unit: Unit
    formula: str = ""
    clause: str = ""
    optional: bool = False
    inline: bool = False
    found_by: tuple[str, ...] = ()
    read: Callable[[Any], Any] | None = field(default=None, compare=False, repr=False)


class Step(NamedTuple):
    """How one figure came out for one row. `rule` is its formula in words, and `formula` the same with the values."""

    figure: str
    label: str
    value: str
    rule: str = ""
    formula: str = ""
    source: object = None  # what a given figure was read from, such as a table's cell
    clause: str = ""

    @property
    def working(self) -> str:
        """The formula with its values, and then in words."""
        both = self.formula and self.rule not in ("", self.formula)
        return f"{self.formula} ({self.rule})" if both else self.formula or self.rule

    @property
    def sentence(self) -> str:
        if self.formula == self.value:
            return f"{self.label} {self.value}{f' ({self.rule})' * (self.rule != self.value)}."
        return f"{self.label} {self.value} = {self.working}."


class Origin(NamedTuple):
    """Where a given figure was found."""

    note: str
    source: object = None


class Given(NamedTuple):
    """A given figure's value, with the rows that lack one.

    `origin` says, for a row, where its value was found; or gives the steps of the calculation that worked it out.
    """

    value: Any
    missing: Any = None
    origin: Callable[[int], Origin | list[Step]] | None = None


def money(cents: int | Array) -> exact.Number:
    return exact.whole(cents, 100) if isinstance(cents, np.ndarray) else Fraction(int(cents), 100)


def as_given(value: Any) -> Given:
    """Whole numbers, decimals and columns of whole numbers are taken as they are."""
    if isinstance(value, Given):
        return value
    if isinstance(value, np.ndarray):
        return Given(exact.whole(value) if value.dtype.kind == "i" else value)
    return Given(Fraction(value) if isinstance(value, int | Decimal) and not isinstance(value, bool) else value)


def at_row(result: Result, row: int) -> Result:
    value, missing = result
    if isinstance(value, np.ndarray):
        value = value[row : row + 1].tolist()[0]
    elif isinstance(value, exact.Numbers):
        (value,) = exact.at_rows(value, np.array([row]))
    return Result(value, missing[row] if isinstance(missing, np.ndarray) else missing)


class Calculation:
    """Figures in order. Formulas are parsed as they are first needed, which keeps start-up quick."""

    def __init__(self, *figures: Figure) -> None:
        self.figures: dict[str, Figure] = {}
        for figure in figures:
            if self.figures.setdefault(figure.name, figure) != figure:
                raise ValueError(f"two figures are named {figure.name}")
        self.optional = {figure.name for figure in figures if figure.optional}
        self.amounts = {figure.name for figure in figures if figure.unit in (Unit.money, Unit.amount)}
        self._formulas: dict[str, Formula] = {}

    def __iter__(self) -> Iterator[Figure]:
        return iter(self.figures.values())

    def formula(self, name: str) -> Formula:
        if name not in self._formulas:
            names, place, figure = list(self.figures), list(self.figures).index(name), self.figures[name]
            earlier = {one: self.figures[one].unit.kind for one in names[:place]}
            later = dict.fromkeys(names[place:], f"A formula reads only the figures above it: move it above {name}.")
            self._formulas[name] = Formula(figure.formula, Vocabulary(earlier, later), figure.unit.kind)
        return self._formulas[name]

    def check(self) -> None:
        """Raises FormulaError for the first formula that is not sound."""
        for figure in self:
            if figure.formula:
                self.formula(figure.name)

    def work(self, given: Mapping[str, Any], size: int = 1, on: object = None, rounding: bool = True) -> "Working":
        """A figure that is not in `given` is read from `on`. Nothing is read or worked out until it is needed.

        Only an estimate goes without `rounding`.
        """

        def give(name: str) -> Any:
            read = self.figures[name].read
            return given[name] if name in given or read is None else read(on)

        return Working(self, give, size, rounding)


class Working:
    """A calculation on one row or on columns of them."""

    def __init__(self, calculation: Calculation, give: Callable[[str], Any], size: int, rounding: bool) -> None:
        self.calculation, self.size = calculation, size
        self._give, self._rounding = give, rounding
        self._results: dict[str, Result] = {}
        self._given: dict[str, Given] = {}
        self._applied: dict[str, Node] = {}
        self._steps: dict[str, Step] = {}
        self._rows: dict[int, Working] = {}

    def read(self, name: str) -> Result:
        if name not in self._results:
            figure = self.calculation.figures[name]
            if figure.formula:
                self._results[name] = self._worked(figure)
            else:
                value, missing, _ = self._given[name] = as_given(self._give(name))
                self._results[name] = Result(value, missing)
        return self._results[name]

    def _worked(self, figure: Figure) -> Result:
        value, missing = self.calculation.formula(figure.name).evaluate(self.read, self.size)
        return Result(to_places(value, 2) if figure.unit is Unit.money and self._rounding else value, missing)

    def value(self, name: str) -> Any:
        return self.read(name).value

    def cents(self, name: str) -> Array:
        return self.integers(name, _HUNDRED)

    def integers(self, name: str, scale: Fraction = Fraction(1)) -> Array:
        """A column of the figure times a scale, to the nearest whole number."""
        return exact.integers(exact.multiplied(self.value(name), scale), self.size)

    def amount(self, name: str) -> int:
        """The cents of a figure that is the same in every row."""
        return round_cents(self.value(name) * 100)

    def floats(self, name: str) -> Array:
        return exact.to_floats(self.value(name), self.size)

    def missing(self, *names: str) -> Any:
        """As `Result.missing`: the first reason that any of the figures has."""
        return reduce(first_missing, (self.read(name).missing for name in names), None)

    def passed_on(self, name: str, rows: Array | None = None) -> Given:
        """A figure as given to another calculation, each of whose rows takes one of these: its own, without `rows`."""
        value, missing = self.read(name)
        if rows is None:
            return Given(value, missing, lambda row: self._ending_in(name, row))
        lacking = missing[rows] if isinstance(missing, np.ndarray) else missing
        value = value[rows] if isinstance(value, np.ndarray) else exact.taken(value, rows)
        return Given(value, lacking, lambda row: self._ending_in(name, int(rows[row])))

    def _ending_in(self, name: str, row: int) -> list[Step]:
        working = self.row(row)
        return working.steps(working.stands_for(name))

    def row(self, row: int) -> "Working":
        """The same calculation on the same given figures, for one of the rows."""

        def give(name: str) -> Given:
            one, origin = at_row(self.read(name), row), self._given[name].origin
            return Given(*one, origin and (lambda _: origin(row)))

        return self._rows.setdefault(row, type(self)(self.calculation, give, 1, self._rounding))

    def step(self, name: str) -> Step:
        """For a working of one row."""
        if name not in self._steps:
            self._steps[name] = self._step(name)
        return self._steps[name]

    def _step(self, name: str) -> Step:
        figure = self.calculation.figures[name]
        step = Step(name, figure.label, self.shown(name), clause=figure.clause)
        if not figure.formula:
            return step
        tree = self._as_applied(name)
        return step._replace(
            rule=printing.written(tree, self._called), formula=printing.written(tree, self._in_formula)
        )

    def steps(self, *names: str) -> list[Step]:
        """All that leads to these figures in a working of one row, each after what it reads."""
        steps: list[Step] = []
        for name in names:
            for one in self._leading_to(name):
                figure, given = self.calculation.figures[one], self._given.get(one)
                origin = given.origin(0) if given and given.origin else None
                if isinstance(origin, list):
                    steps += origin
                elif origin:
                    steps.append(self.step(one)._replace(rule=origin.note, source=origin.source))
                elif one == name or not (figure.inline or self.stands_for(one) != one):
                    steps.append(self.step(one))
        return list(dict.fromkeys(steps))

    def workings(self, *names: str) -> list[Step]:
        """The steps that have a formula."""
        return [step for step in self.steps(*names) if step.formula]

    def sentences(self, *names: str) -> str:
        return " ".join(step.sentence for step in self.workings(*names))

    def shown(self, name: str) -> str:
        return self.calculation.figures[name].unit.shown(self.value(name))

    def _in_formula(self, name: str) -> str:
        return self.calculation.figures[name].unit.in_formula(self.value(name))

    def _called(self, name: str) -> str:
        label = self.calculation.figures[self.stands_for(name)].label
        return label[0].lower() + label[1:]

    def stands_for(self, name: str) -> str:
        """An optional figure that merely repeats another is shown as that one."""
        figure = self.calculation.figures[name]
        if figure.formula and figure.optional and isinstance(tree := self._as_applied(name), Name):
            return self.stands_for(tree.name) if self.value(tree.name) == self.value(name) else name
        return name

    def _as_applied(self, name: str) -> Node:
        """A figure that merely repeats an optional one takes over its formula."""
        if name not in self._applied:
            figures = self.calculation.figures
            tree = self.calculation.formula(name).as_applied(
                self.read, self.calculation.optional, self.calculation.amounts
            )
            if isinstance(tree, Name) and not figures[name].optional:
                other = figures[tree.name]
                if other.formula and other.optional and self.value(other.name) == self.value(name):
                    tree = self._as_applied(other.name)
            self._applied[name] = tree
        return self._applied[name]

    def reads(self, name: str) -> list[str]:
        """What a figure comes straight from, in a working of one row."""
        self.read(name)
        figure = self.calculation.figures[name]
        return list(names_in(self._as_applied(name)) if figure.formula else figure.found_by)

    def _leading_to(self, name: str) -> list[str]:
        return list(dict.fromkeys([*(one for earlier in self.reads(name) for one in self._leading_to(earlier)), name]))


def relabelled(steps: Iterable[Step], life: int) -> list[Step]:
    """For the steps of one life of a joint policy."""
    return [
        step._replace(figure=f"{step.figure}_{life}", label=f"Life {life}: {step.label[0].lower()}{step.label[1:]}")
        for step in steps
    ]
