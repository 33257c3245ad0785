"""A formula that has been parsed and checked: the way in to the language."""

from collections.abc import Callable, Container
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from treatybook.formulas.check import Checker, Vocabulary, written_number
from treatybook.formulas.evaluate import Effort, Evaluator, Result, evaluator
from treatybook.formulas.parse import parse
from treatybook.formulas.printing import written
from treatybook.formulas.syntax import Call, Chain, Constant, Kind, Name, Node, Operand, Prefix, operands_in

Read = Callable[[str], Result]


class Formula:
    """Making one raises FormulaError unless the text is sound, keeps to its vocabulary, and gives the `wanted` kind.

    With no vocabulary, the text is taken to have been checked when it was loaded.
    """

    def __init__(self, text: str, vocabulary: Vocabulary | None = None, wanted: Kind | None = None) -> None:
        self.text, self.tree = text, parse(text)
        if vocabulary:
            Checker(text, vocabulary).expect(self.tree, *([wanted] if wanted else Kind))
        self._parts: dict[int, Evaluator] = {}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return names_in(self.tree)

    @cached_property
    def operands(self) -> dict[str, Operand]:
        return operands_in(self.tree)

    def evaluate(self, read: Read, size: int = 1, effort: Effort | None = None, part: Node | None = None) -> Result:
        """`read` gives each operand's value by its key: one for every row, or a column of `size` rows.

        With `part`, only that part of the tree is worked out, such as an argument of a lookup.
        """
        node = part or self.tree
        if id(node) not in self._parts:
            self._parts[id(node)] = evaluator(self.text, node)
        return self._parts[id(node)](read, size, effort)

    def written(self, show: Callable[[str], str] = str) -> str:
        return written(self.tree, show)

    def as_applied(self, read: Read, optional: Container[str], amounts: Container[str]) -> Node:
        """What is left of the formula for one row: the branches taken, without what made no difference to it.

        That is a constant bound that did not bite, or an optional name that adds 0, multiplies by 1 or did not bite.
        One of the `amounts` that happens to be 1.00 stays in its product.
        """

        def value(node: Node) -> Any:
            return self.evaluate(read, part=node).value

        def may_go(node: Node) -> bool:
            return isinstance(node, Name) and node.name in optional

        def applied(node: Node) -> Node:
            if isinstance(node, Prefix):
                return replace(node, operand=applied(node.operand))
            if isinstance(node, Chain):
                return chain(node)
            if not isinstance(node, Call):
                return node
            first, *rest = node.arguments
            if node.function == "IF":
                return applied(rest[0] if value(first) else rest[1])
            if node.function == "BAND":
                reached = [
                    then for start, then in zip(rest[1::2], rest[2::2], strict=True) if value(first) >= value(start)
                ]
                return applied(reached[-1] if reached else rest[0])
            kept = [applied(one) for one in node.arguments]
            if node.function in ("MIN", "MAX"):
                decisive = [value(one) for one in node.arguments].index(value(node))
                bounds = [may_go(one) or written_number(one) is not None for one in kept]
                kept = [one for place, one in enumerate(kept) if place == decisive or not bounds[place]]
                return replace(node, arguments=tuple(kept)) if len(kept) > 1 else kept[0]
            return replace(node, arguments=tuple(kept))

        def chain(node: Chain) -> Node:
            neutral = _NEUTRAL.get(node.operators[0])
            operators, operands = ["", *node.operators], [applied(one) for one in node.operands]
            for place in reversed(range(len(operands) if neutral is not None else 0)):
                operand = operands[place]
                is_amount = isinstance(operand, Name) and operand.name in amounts
                idle = isinstance(operand, Constant) or (may_go(operand) and not (neutral and is_amount))
                can_lead = place > 0 or operators[1:2] in (["+"], ["*"])
                if idle and can_lead and len(operands) > 1 and value(node.operands[place]) == neutral:
                    del operands[place], operators[max(place, 1)]
            return (
                replace(node, operators=tuple(operators[1:]), operands=tuple(operands))
                if operators[1:]
                else operands[0]
            )

        return applied(self.tree)


_NEUTRAL = {"+": Fraction(0), "-": Fraction(0), "*": Fraction(1), "/": Fraction(1)}


def names_in(tree: Node) -> tuple[str, ...]:
    """Each once, in the order that they are read."""
    return tuple(dict.fromkeys(node.name for node in tree.walk() if isinstance(node, Name)))
