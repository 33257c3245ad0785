"""Checking a formula's names and types before any value is known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, NoReturn

from treatybook.core.problems import suggestion
from treatybook.formulas.syntax import (
    COMPARISONS,
    FUNCTIONS,
    Among,
    Call,
    Chain,
    Constant,
    FormulaError,
    Kind,
    Lookup,
    Name,
    Node,
    Prefix,
)
from treatybook.formulas.texts import CUTS, MOST_COUNTED

MOST_PLACES = 30

_ORDERED = (Kind.number, Kind.date)
# What adding or subtracting gives. A number beside a date counts days.
_SUMS = {
    (Kind.number, "+", Kind.number): Kind.number,
    (Kind.number, "-", Kind.number): Kind.number,
    (Kind.date, "+", Kind.number): Kind.date,
    (Kind.number, "+", Kind.date): Kind.date,
    (Kind.date, "-", Kind.number): Kind.date,
    (Kind.date, "-", Kind.date): Kind.number,
}
_HOW_TO_GET = {
    (Kind.number, Kind.test): "Compare it with something, as in x > 0.",
    (Kind.text, Kind.test): 'Compare it with something, as in plan = "WL".',
    (Kind.test, Kind.number): "Write IF(test, 1, 0) for a number.",
    (Kind.test, Kind.text): 'Join tests with AND, or write IF(test, "Y", "N") for text.',
    (Kind.text, Kind.number): "Write a number without quotes.",
    (Kind.number, Kind.text): "Put text between double quotes.",
    (Kind.text, Kind.date): "Write a date as DATE(2020, 1, 31).",
    (Kind.number, Kind.date): "Write a date as DATE(2020, 1, 31).",
}


class Function(NamedTuple):
    """A function that only some formulas have. `check` refuses wrong arguments, and gives the kind of its value."""

    usage: str
    fewest: int
    most: int | None
    check: Callable[["Checker", Lookup], Kind]


@dataclass(frozen=True)
class Vocabulary:
    """What a formula may read.

    `barred` says why a name or function that exists elsewhere cannot be read here. `choices` has all the values that
    a name of text can have, so that a test against any other is known to be a slip.
    """

    names: Mapping[str, Kind]
    barred: Mapping[str, str] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=dict)
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


def written_number(node: Node) -> Fraction | None:
    """The value of a number or date that is written out, with or without a minus."""
    if isinstance(node, Prefix) and (value := written_number(node.operand)) is not None:
        return -value
    return node.value if isinstance(node, Constant) and isinstance(node.value, Fraction) else None


class Checker:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.text, self.vocabulary = text, vocabulary
        self.names, self.barred = vocabulary.names, vocabulary.barred

    def refuse(self, node: Node, message: str, remedy: str) -> NoReturn:
        raise FormulaError(self.text, node.start, node.end, message, remedy)

    def expect(self, node: Node, *wanted: Kind) -> Kind:
        kind = self.kind(node)
        if kind not in wanted:
            self._mismatch(node, kind, *wanted)
        return kind

    def _mismatch(self, node: Node, kind: Kind, *wanted: Kind) -> NoReturn:
        message = f"this is {kind.value}, where {' or '.join(one.value for one in wanted)} is needed"
        self.refuse(node, message, _HOW_TO_GET.get((kind, wanted[0]), "Check the name and the brackets."))

    def alike(self, nodes: tuple[Node, ...], *allowed: Kind) -> Kind:
        kind = self.expect(nodes[0], *(allowed or Kind))
        for node in nodes[1:]:
            self.expect(node, kind)
        return kind

    def kind(self, node: Node) -> Kind:
        if isinstance(node, Constant):
            return node.kind
        if isinstance(node, Name):
            return self.names[node.name] if node.name in self.names else self._unknown(node)
        if isinstance(node, Prefix):
            return self.expect(node.operand, Kind.test if node.operator == "NOT" else Kind.number)
        if isinstance(node, Among):
            self.alike(node.children)
            self._check_choices(node.operand, *node.choices)
            return Kind.test
        if isinstance(node, Lookup):
            return self._lookup(node)
        if isinstance(node, Chain):
            return self._chain(node)
        assert isinstance(node, Call)
        return self._call(node)

    def _unknown(self, node: Name) -> NoReturn:
        if node.name in self.barred:
            self.refuse(node, f"{node.name} cannot be read here", self.barred[node.name])
        if function := FUNCTIONS.get(node.name.upper()) or self.vocabulary.functions.get(node.name.upper()):
            self.refuse(node, f"{node.name.upper()} is a function", f"Write {function[0]}.")
        remedy = suggestion(node.name, [*self.names, *filter(str.islower, self.barred)])
        if not remedy.startswith("Did you mean"):
            remedy = f"If it is text, put it between double quotes. {suggestion(node.name, self.names)}".rstrip()
        self.refuse(node, f"nothing is named {self.text[node.start : node.end]}", remedy)

    def _check_choices(self, subject: Node, *others: Node) -> None:
        choices = self.vocabulary.choices.get(subject.name) if isinstance(subject, Name) else None
        for other in others if choices else ():
            if choices and isinstance(subject, Name) and isinstance(other, Constant) and other.value not in choices:
                self.refuse(other, f'{subject.name} is never "{other.value}"', suggestion(str(other.value), choices))

    def _lookup(self, node: Lookup) -> Kind:
        name, functions = node.function, self.vocabulary.functions
        place = Node(node.start, node.start + len(name))
        if name not in functions and name in self.barred:
            self.refuse(place, f"{name} cannot be used here", self.barred[name])
        if name not in functions:
            self.refuse(
                place, f"there is no function {name}", suggestion(name, [*FUNCTIONS, *functions, "DATE", "NOT"])
            )
        self._count(node, *functions[name][:3])
        return functions[name].check(self, node)

    def _count(self, node: Call | Lookup, usage: str, fewest: int, most: int | None) -> None:
        count = len(node.arguments)
        if not fewest <= count <= (most or count) or (node.function == "BAND" and count % 2):
            self.refuse(node, f"{node.function} cannot take {count} argument{'s' * (count != 1)}", f"Write {usage}.")

    def _chain(self, node: Chain) -> Kind:
        operator = node.operators[0]
        if operator in ("AND", "OR"):
            return self.alike(node.operands, Kind.test)
        if operator in COMPARISONS:
            self.alike(node.operands, *(() if operator in ("=", "<>") else _ORDERED))
            self._check_choices(*node.operands)
            self._check_choices(*reversed(node.operands))
            return Kind.test
        if operator == "&":
            for operand in node.operands:
                self.expect(operand, Kind.text, Kind.number)
            return Kind.text
        if operator not in ("+", "-"):
            self.alike(node.operands, Kind.number)
            if operator == "^" and (written_number(node.operands[1]) or 0) % 1:
                self.refuse(node.operands[1], "a power must be a whole number", "A root is not exact: write its value.")
            return Kind.number
        kind = self.expect(node.operands[0], *_ORDERED)
        for operator, operand in zip(node.operators, node.operands[1:], strict=True):
            other = self.kind(operand)
            if (kind, operator, other) not in _SUMS:
                self._mismatch(operand, other, Kind.number)
            kind = _SUMS[kind, operator, other]
        return kind

    def _call(self, node: Call) -> Kind:
        function, arguments = node.function, node.arguments
        self._count(node, *FUNCTIONS[function])
        if function == "IF":
            self.expect(arguments[0], Kind.test)
            return self.alike(arguments[1:])
        if function == "BAND":
            return self._band(arguments)
        if function in ("MIN", "MAX"):
            return self.alike(arguments, *_ORDERED)
        if function in ("EDATE", "YEAR", "MONTH"):
            for argument, kind in zip(arguments, (Kind.date, Kind.number), strict=False):
                self.expect(argument, kind)
            return Kind.date if function == "EDATE" else Kind.number
        if function in CUTS:
            return self._cut(node)
        if function == "ROUND":
            places = written_number(arguments[1])
            if places is None or places % 1 or abs(places) > MOST_PLACES:
                remedy = f"Write a whole number from -{MOST_PLACES} to {MOST_PLACES}, as in ROUND(x, 2)."
                self.refuse(arguments[1], "this is not a number of places", remedy)
        return self.alike(arguments, Kind.test if function in ("AND", "OR") else Kind.number)

    def _cut(self, node: Call) -> Kind:
        for place, argument in enumerate(node.arguments[1:]):
            self.expect(argument, Kind.number)
            count, least = written_number(argument), int(node.function == "MID" and not place)
            if count is not None and (count % 1 or not least <= count <= MOST_COUNTED):
                remedy = f"Write a whole number from {least}. The first character is number 1."
                self.refuse(argument, "this is not a count of characters", remedy)
        return self.expect(node.arguments[0], Kind.text)

    def _band(self, arguments: tuple[Node, ...]) -> Kind:
        self.alike(arguments[::2], *_ORDERED)
        written = [(value, node) for node in arguments[2::2] if (value := written_number(node)) is not None]
        for (lower, _), (higher, node) in pairwise(written):
            if higher <= lower:
                self.refuse(node, "the bands must rise, or an earlier one is never used", "Put the lowest first.")
        return self.alike(arguments[1::2])
