"""Warnings of formulas on policies that can be worked, but that are seldom what was meant."""

from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches

from treatybook.core.problems import Problem
from treatybook.formulas.check import written_number
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import formula_of
from treatybook.formulas.syntax import Call, Chain, Constant, FormulaError, Lookup, Name, Node
from treatybook.terms.names import OF_ANY_POLICY
from treatybook.terms.treaty import Treaty, policy_formulas

# A limit is often some times the retention, but these are parts of what they read.
_PARTS = ("cede", "at_risk", "rate", "rated", "flat_extra_on", "amount")
_LEAST, _MONTHS, _MOST = 10, 12, 100


def formula_doubts(treaty: Treaty) -> Iterator[Problem]:
    for section, key, text in policy_formulas(treaty):
        with suppress(FormulaError):
            for node in list(_without_percent(formula_of(text).tree, key) if key in _PARTS else ())[:1]:
                said = text[node.start : node.end]
                remedy = f"For {said}%, write that. If {said} times is meant, nothing need change."
                yield Problem("multiplies by that much", remedy, column=f"{section}.{key}", value=said, kind="terms")
    yield from _misspelt_charges(treaty)


def _without_percent(tree: Node, key: str) -> Iterator[Node]:
    """The keys take 50 for 50%, and so people write that in a formula too. A product that divides may be per 100."""
    for node in tree.walk():
        is_product = isinstance(node, Chain) and set(node.operators) == {"*"}
        if is_product and any(_is_sized(one, key) for one in node.children):
            for one in (value for factor in node.children for value in _values(factor)):
                number = written_number(one) or 0
                if isinstance(one, Constant) and _LEAST <= number <= _MOST and number != _MONTHS:
                    yield one


def _values(node: Node) -> Iterator[Node]:
    if isinstance(node, Call) and node.function in ("IF", "BAND"):
        yield from (value for one in node.arguments[1 :: 1 if node.function == "IF" else 2] for value in _values(one))
    else:
        yield node


def _is_sized(node: Node, key: str) -> bool:
    """Whether it is an amount or a rate, of which a part might be taken."""
    if isinstance(node, Name):
        figure = OF_ANY_POLICY.get(node.name)
        is_rate = node.name == "rate" or (node.name == "table_rating" and key == "rated")
        return is_rate or (figure is not None and figure.unit in (Unit.money, Unit.amount))
    if isinstance(node, Chain):
        return node.operators[0] in "+-" and any(_is_sized(one, key) for one in node.operands)
    if isinstance(node, Call):
        parts = node.arguments if node.function in ("MIN", "MAX") else [one for one in _values(node) if one is not node]
        return any(_is_sized(one, key) for one in parts)
    return isinstance(node, Lookup)


def _misspelt_charges(treaty: Treaty) -> Iterator[Problem]:
    editions = treaty.editions() if any(one.charges for one in treaty.amendments) else []
    for number, (before, amendment) in enumerate(zip(editions, treaty.amendments, strict=False), 1):
        given = {one.name for one in amendment.charges}
        left = {one.name: one.item.label for one in before.charges if one.name not in given}
        for one in (one for one in amendment.charges if one.name not in (old.name for old in before.charges)):
            like = [name for name, label in left.items() if label == one.item.label]
            for name in (like or get_close_matches(one.name, left, cutoff=0.85))[:1]:
                message = f"is a new charge, and will be billed as well as {name}"
                remedy = f'To replace that one, write name = "{name}".'
                yield Problem(message, remedy, column=f"amendments[{number}].charges", value=one.name, kind="terms")
