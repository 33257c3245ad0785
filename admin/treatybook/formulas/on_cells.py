"""A formula on the rows of a file, whose names are the file's columns.

A cell has no kind of its own. It is text, unless it stands where only a number or a date can, and there the tree gains
the VALUE or DATEVALUE that its writer could have typed.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from treatybook.formulas.check import Checker, Function, Vocabulary
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import (
    COMPARISONS,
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
from treatybook.formulas.texts import CUTS

READS_AS = {"VALUE": Kind.number, "DATEVALUE": Kind.date}
# Lookups that nobody can type. Each turns one of the values that a formula can give into a cell.
WRITES = {f"as {kind.name}": kind for kind in Kind}
_HEADERS = 'Write a header without its spaces and signs, as Policy_No, or in full, as COLUMN("Policy No.").'


def column_of(node: Node) -> str | int | None:
    """The header or the position, counted from 1, of the column that a node is."""
    if isinstance(node, Name):
        return node.name
    if isinstance(node, Lookup) and node.function == "COLUMN" and len(node.arguments) == 1:
        value = node.arguments[0].value if isinstance(node.arguments[0], Constant) else None
        if isinstance(value, Fraction):
            return int(value) if value >= 1 and not value % 1 else None
        return value if value and isinstance(value, str) else None
    return None


def within(tree: Node) -> Iterator[Node]:
    """Every node, with those inside lookups."""
    for node in tree.walk():
        yield node
        for argument in node.arguments if isinstance(node, Lookup) else ():
            yield from within(argument)


def columns_in(tree: Node) -> list[str | int]:
    return list(dict.fromkeys(column for node in within(tree) if (column := column_of(node))))


def _a_column(checker: Checker, node: Lookup) -> Kind:
    if not column_of(node):
        checker.refuse(node, "this is neither a header nor a position", 'Write COLUMN("Face (USD)") or COLUMN(3).')
    return Kind.text


def _a_reading(checker: Checker, node: Lookup) -> Kind:
    checker.expect(node.arguments[0], Kind.text)
    return READS_AS[node.function]


_FUNCTIONS = {
    "COLUMN": Function('COLUMN("header") or COLUMN(position)', 1, 1, _a_column),
    **{name: Function(f"{name}(text)", 1, 1, _a_reading) for name in READS_AS},
}


class _Checker(Checker):
    def kind(self, node: Node) -> Kind:
        return Kind.text if isinstance(node, Lookup) and node.function in WRITES else super().kind(node)


class RowFormula(Formula):
    """A test of a row, or else what gives the text of a cell. Making one raises FormulaError unless it is sound."""

    def __init__(self, text: str, is_test: bool = False, for_dates: bool = False) -> None:
        try:
            super().__init__(text)
        except FormulaError as error:
            if text[error.start : error.end] in ("[", ".", "#") or "cannot follow" in error.message:
                raise FormulaError(text, error.start, error.end, error.message, _HEADERS) from None
            raise
        self.columns = columns_in(self.tree)
        names = {node.name: Kind.text for node in within(self.tree) if isinstance(node, Name)}
        self._checker = _Checker(text, Vocabulary(names, functions=_FUNCTIONS))
        self.tree = self._typed(self.tree, Kind.test) if is_test else self._as_cell(self.tree, for_dates)
        self._checker.expect(self.tree, Kind.test if is_test else Kind.text)

    def _as_cell(self, node: Node, for_dates: bool) -> Node:
        """Each branch becomes a cell by itself, so that one may be a number and another empty."""
        if isinstance(node, Call) and node.function in ("IF", "BAND"):
            values, others = _values(node), iter(self._deciding(node))
            parts = (self._as_cell(one, for_dates) if at in values else next(others) for at, one in _numbered(node))
            return replace(node, arguments=tuple(parts))
        typed = self._typed(node, Kind.date if for_dates and not _is_open(node) else None)
        return _lookup(f"as {self._checker.kind(typed).name}", typed)

    def _typed(self, node: Node, wanted: Kind | None) -> Node:
        if isinstance(node, Prefix):
            return replace(node, operand=self._typed(node.operand, _kind(node)))
        if isinstance(node, Among):
            operand, *choices = self._alike(node.children)
            return replace(node, operand=operand, choices=tuple(choices))
        if isinstance(node, Chain):
            return replace(node, operands=self._operands(node, wanted))
        if isinstance(node, Call):
            node = replace(node, arguments=self._arguments(node, wanted))
        elif isinstance(node, Lookup) and node.function in READS_AS:
            return replace(node, arguments=tuple(self._typed(one, None) for one in node.arguments))
        reader = next((name for name, kind in READS_AS.items() if kind is wanted), None)
        return _lookup(reader, node) if reader and _is_open(node) else node

    def _alike(self, nodes: tuple[Node, ...], otherwise: Kind | None = None) -> tuple[Node, ...]:
        kind = _common(nodes) or otherwise
        return tuple(self._typed(node, kind) for node in nodes)

    def _operands(self, node: Chain, wanted: Kind | None) -> tuple[Node, ...]:
        operator, (first, *rest) = node.operators[0], node.operands
        if operator in COMPARISONS:
            if operator not in ("=", "<>") and not _common(node.operands):
                remedy = "Put VALUE(…) round one for numbers, or DATEVALUE(…) for dates."
                self._checker.refuse(node, "nothing says whether these are numbers or dates", remedy)
            return self._alike(node.operands)
        if operator not in ("+", "-"):
            return tuple(self._typed(one, None if operator == "&" else _kind(node)) for one in node.operands)
        kinds = [Kind.number] * len(node.operands)
        if operator == "-" and wanted is not Kind.date and _common((first, rest[0])) is Kind.date:
            kinds[:2] = Kind.date, Kind.date
        elif wanted is Kind.date and _common(rest) is not Kind.date:
            kinds[0] = Kind.date
        return tuple(map(self._typed, node.operands, kinds))

    def _deciding(self, node: Call) -> tuple[Node, ...]:
        """The arguments of IF or BAND that are not its values."""
        others = tuple(one for at, one in _numbered(node) if at not in _values(node))
        return self._alike(others, Kind.number if node.function == "BAND" else None)

    def _arguments(self, node: Call, wanted: Kind | None) -> tuple[Node, ...]:
        if node.function in ("IF", "BAND"):
            kind, values, others = wanted or _kind(node), _values(node), iter(self._deciding(node))
            return tuple(self._typed(one, kind) if at in values else next(others) for at, one in _numbered(node))
        if node.function in ("MIN", "MAX"):
            return self._alike(node.arguments, Kind.date if wanted is Kind.date else Kind.number)
        first = Kind.date if node.function in ("EDATE", "YEAR", "MONTH") else _kind(node)
        return tuple(self._typed(one, Kind.number if at else first) for at, one in _numbered(node))


def _lookup(function: str, node: Node) -> Lookup:
    return Lookup(node.start, node.end, function, (node,), f"{function} {node.start} {node.end}")


def _numbered(node: Call) -> Iterator[tuple[int, Node]]:
    return enumerate(node.arguments)


def _values(node: Call) -> range:
    return range(1, len(node.arguments), 1 if node.function == "IF" else 2)


def _is_open(node: Node) -> bool:
    """Whether it is a cell, or a part of one."""
    return bool(column_of(node)) or (isinstance(node, Call) and node.function in CUTS)


def _common(nodes: Iterable[Node]) -> Kind | None:
    kinds = [kind for node in nodes if (kind := _kind(node))]
    return Kind.date if Kind.date in kinds else next(iter(kinds), None)


def _kind(node: Node) -> Kind | None:
    """What a node is by itself. None if that depends on where it stands."""
    if isinstance(node, Constant):
        return node.kind
    if isinstance(node, Lookup):
        return READS_AS.get(node.function)
    if isinstance(node, Prefix):
        return Kind.test if node.operator == "NOT" else Kind.number
    if isinstance(node, Chain):
        operator = node.operators[0]
        if operator in ("+", "-"):
            first, second, *_ = kinds = [_kind(one) for one in node.operands]
            is_span = operator == "-" and {first, second} <= {Kind.date, None}
            return Kind.date if Kind.date in kinds and not is_span else Kind.number
        return Kind.text if operator == "&" else Kind.number if operator in "*/^" else Kind.test
    if not isinstance(node, Call) or node.function in CUTS:
        return Kind.test if isinstance(node, Among) else None
    if node.function in ("IF", "BAND"):
        return _common(node.arguments[at] for at in _values(node))
    if node.function in ("MIN", "MAX"):
        return _common(node.arguments) or Kind.number
    return {"EDATE": Kind.date, "AND": Kind.test, "OR": Kind.test}.get(node.function, Kind.number)
