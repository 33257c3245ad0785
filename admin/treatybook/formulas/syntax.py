"""A formula as a tree, and the error that points at a place in its text."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction

from treatybook.core.problems import Problem, Refused
from treatybook.core.text import printable

_SHOWN_AROUND = 45


class Kind(Enum):
    """What a value is. Each reads as the end of "this is ..."."""

    number = "a number"
    text = "text"
    test = "TRUE or FALSE"
    date = "a date"


@dataclass(frozen=True)
class Node:
    """`start` and `end` are its place in the text. Two nodes that say the same are equal, wherever they stand."""

    start: int = field(compare=False)
    end: int = field(compare=False)

    @property
    def children(self) -> tuple["Node", ...]:
        return ()

    def walk(self) -> Iterator["Node"]:
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += reversed(node.children)


@dataclass(frozen=True)
class Constant(Node):
    """A date is its day number."""

    value: Fraction | str | bool
    kind: Kind
    percent: bool = False


@dataclass(frozen=True)
class Name(Node):
    name: str  # in lower case

    @property
    def key(self) -> str:
        return self.name


@dataclass(frozen=True)
class Prefix(Node):
    operator: str  # "-" or "NOT"
    operand: Node

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.operand,)


@dataclass(frozen=True)
class Chain(Node):
    """Operands joined by operators that bind equally, from left to right. There is one operator fewer than operands."""

    operators: tuple[str, ...]
    operands: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.operands


@dataclass(frozen=True)
class Among(Node):
    operand: Node
    choices: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.operand, *self.choices)


@dataclass(frozen=True)
class Call(Node):
    function: str  # in capitals
    arguments: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.arguments


@dataclass(frozen=True)
class Lookup(Node):
    """A call of a function that is not the language's own, such as PREVIOUS. It is read by its `key`, as a name is.

    Its arguments belong to whoever supplies the function, so they are not its children.
    """

    function: str  # in capitals
    arguments: tuple[Node, ...]
    key: str  # as it was written, with the spacing evened out; keys are stored, so their form never changes


Operand = Name | Lookup


def operands_in(tree: Node) -> dict[str, Operand]:
    """Each once, by key, in the order that they are read."""
    return {node.key: node for node in tree.walk() if isinstance(node, Operand)}


# How each is written, and the fewest and most arguments that it takes.
FUNCTIONS = {
    "IF": ("IF(test, then, else)", 3, 3),
    "MIN": ("MIN(x, y, …)", 2, None),
    "MAX": ("MAX(x, y, …)", 2, None),
    "ABS": ("ABS(x)", 1, 1),
    "ROUND": ("ROUND(x, places)", 2, 2),
    "FLOOR": ("FLOOR(x)", 1, 1),
    "BAND": ("BAND(x, value, from, value, from, value, …)", 4, None),
    "EDATE": ("EDATE(date, months)", 2, 2),
    "YEAR": ("YEAR(date)", 1, 1),
    "MONTH": ("MONTH(date)", 1, 1),
    "LEFT": ("LEFT(text, characters)", 1, 2),
    "MID": ("MID(text, start, characters)", 3, 3),
    "RIGHT": ("RIGHT(text, characters)", 1, 2),
    "TRIM": ("TRIM(text)", 1, 1),
    "AND": ("AND(test, test, …)", 1, None),
    "OR": ("OR(test, test, …)", 1, None),
}

COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")


class FormulaError(Refused):
    """The text is not a formula that can be worked. The message shows the text, with the place marked under it."""

    def __init__(self, text: str, start: int, end: int, message: str, remedy: str = "") -> None:
        self.text, self.start, self.end, self.message, self.remedy = text, start, end, message, remedy
        super().__init__(Problem(f"At character {start + 1:,} of the formula: {message}", remedy, kind="formula"))

    def __str__(self) -> str:
        return f"{super().__str__()}\n{self.excerpt()}"

    def excerpt(self) -> str:
        low, end = max(self.start - _SHOWN_AROUND, 0), min(self.end, self.start + _SHOWN_AROUND)
        before = "…" * (low > 0) + self.text[low : self.start]
        rest = self.text[self.start : end + _SHOWN_AROUND] + "…" * (end + _SHOWN_AROUND < len(self.text))
        return f"    {printable(before + rest)}\n    {' ' * len(before)}{'^' * max(end - self.start, 1)}"
