"""Warnings of formulas on policies that can be worked, but that are seldom what was meant."""

from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from fractions import Fraction

from treatybook.core.money import round_cents
from treatybook.core.problems import Problem
from treatybook.core.text import money
from treatybook.formulas.check import written_number
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import formula_of
from treatybook.formulas.syntax import Among, Call, Chain, Constant, FormulaError, Lookup, Name, Node
from treatybook.terms.names import OF_ANY_POLICY
from treatybook.terms.treaty import Treaty, policy_formulas

# A limit is often some times the retention, but these are parts of what they read.
_PARTS = ("cede", "at_risk", "rate", "rated", "flat_extra_on", "amount", "share", "premium_share")
_AMOUNTS = {"cede": "kept", "at_risk": "ceded", "amount": "ceded"}  # each with what it is usually a part of
_LEAST, _MONTHS, _MOST = 10, 12, 100


def formula_doubts(treaty: Treaty) -> Iterator[Problem]:
    for section, key, text in policy_formulas(treaty):
        with suppress(FormulaError):
            for node in list(_without_percent(formula_of(text).tree, key) if key in _PARTS else ())[:1]:
                said = text[node.start : node.end]
                remedy = f"For {said}%, write that. If {said} times is meant, nothing need change."
                yield Problem("multiplies by that much", remedy, column=f"{section}.{key}", value=said, kind="terms")
            yield from _no_amount(section, key, text)
            if key == "when" and section.startswith("recapture.parts"):
                yield from _other_plans(treaty, f"{section}.{key}", text)
    yield from _misspelt_charges(treaty)


def _no_amount(section: str, key: str, text: str) -> Iterator[Problem]:
    """A percentage of nothing. A charge may well be a small sum, but nobody recaptures one."""
    is_part = section.startswith("recapture.parts")
    for node in _values(formula_of(text).tree) if key in _AMOUNTS else ():
        number = written_number(node) or 0
        if isinstance(node, Constant) and number and (node.percent or (is_part and number <= _MOST)):
            message = f"is an amount of {money(round_cents(Fraction(number) * 100))} on each policy"
            remedy = f'For a part of something, say of what, as in "25% * {_AMOUNTS[key]}".'
            yield Problem(message, remedy, column=f"{section}.{key}", value=text[node.start : node.end], kind="terms")
            return


def _other_plans(treaty: Treaty, key: str, text: str) -> Iterator[Problem]:
    covered, fitting = treaty.plans_covered(), _plans_fitting(formula_of(text).tree)
    if covered and fitting is not None and not fitting & {plan.casefold() for plan in covered}:
        remedy = f"The treaty covers {', '.join(sorted(covered))}."
        yield Problem("fits no plan that the treaty covers", remedy, column=key, value=text, kind="terms")


def _plans_fitting(test: Node) -> set[str] | None:
    """The only plans that can pass a test. None if its form does not show that."""
    if isinstance(test, Chain) and test.operators[0] in ("AND", "OR"):
        each = [_plans_fitting(one) for one in test.operands]
        known = [plans for plans in each if plans is not None]
        if test.operators[0] == "AND":
            return set.intersection(*known) if known else None
        return set.union(*known) if known == each else None
    if isinstance(test, Among) or (isinstance(test, Chain) and test.operators == ("=",)):
        first, *others = test.children
        texts = [one.value.casefold() for one in others if isinstance(one, Constant) and isinstance(one.value, str)]
        if isinstance(first, Name) and first.name == "plan" and len(texts) == len(others):
            return set(texts)
    return None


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
