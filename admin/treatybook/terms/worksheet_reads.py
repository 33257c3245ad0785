"""What a treaty's worksheets read, so that a close works out only that."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from treatybook.formulas.formula import Formula
from treatybook.formulas.own import formula_of
from treatybook.formulas.syntax import Constant, FormulaError, Lookup, Name, Node, Operand, operands_in
from treatybook.terms.clauses.profit_commission import CLAUSE as PROFIT_COMMISSION
from treatybook.terms.worksheet import Worksheet


class Reading(NamedTuple):
    """Something that a worksheet reads from outside itself, without any PREVIOUS around it."""

    operand: Operand
    formula: Formula  # that it stands in
    is_previous: bool


def readings(sheet: Worksheet) -> Iterator[Reading]:
    """A formula that is not sound reads nothing here. Loading refuses it."""
    names = [line.name for line in sheet.lines]
    for place, line in enumerate(sheet.lines):
        with suppress(FormulaError):
            formula = formula_of(line.formula)
            for operand in formula.operands.values():
                inner = previous_of(operand)
                if (inner or operand).key not in (names if inner else names[:place]):
                    yield Reading(inner or operand, formula, inner is not None)


def previous_of(operand: Operand) -> Operand | None:
    """What stands inside it, if it is a PREVIOUS."""
    inside = operand.arguments if isinstance(operand, Lookup) and operand.function == "PREVIOUS" else ()
    return inside[0] if inside and isinstance(inside[0], Name | Lookup) else None


def calls(sheet: Worksheet, function: str) -> Iterator[Lookup]:
    operands = (reading.operand for reading in readings(sheet))
    return (one for one in operands if isinstance(one, Lookup) and one.function == function)


def quoted(node: Node) -> str | None:
    return node.value if isinstance(node, Constant) and isinstance(node.value, str) else None


def texts_in(call: Lookup) -> list[str]:
    """The items of a TOTAL, the treaty of a NET, or the table of a TABLE."""
    return [text for one in call.arguments if (text := quoted(one)) is not None]


def items_in(total: Lookup) -> list[str]:
    return [text.lower() for text in texts_in(total)]


def test_in(total: Lookup) -> Node | None:
    return total.arguments[-1] if total.arguments and quoted(total.arguments[-1]) is None else None


def reads_profit_commission(sheet: Worksheet) -> bool:
    owned = {item.name for item in PROFIT_COMMISSION.items}
    return any(owned.intersection(items_in(total)) for total in calls(sheet, "TOTAL"))


def all_read(texts: Iterable[str]) -> Iterator[Operand]:
    """By some formulas of any kind, with what stands inside their lookups."""
    inside: list[Node] = []
    for text in texts:
        with suppress(FormulaError):
            inside.append(formula_of(text).tree)
    while inside:
        for operand in operands_in(inside.pop()).values():
            inside += operand.arguments if isinstance(operand, Lookup) else ()
            yield operand


def tables_read(texts: Iterable[str]) -> set[str]:
    # Every command reads the treaties, and most need not start the parser.
    read = all_read(text for text in texts if "table" in text.lower())
    return {name for one in read if isinstance(one, Lookup) and one.function == "TABLE" for name in texts_in(one)[:1]}
