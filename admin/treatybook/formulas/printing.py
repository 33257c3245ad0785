"""A formula written out for people: with its names, or with their values in their places."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

from treatybook.core.periods import as_date
from treatybook.formulas.syntax import COMPARISONS, Among, Call, Chain, Constant, Kind, Node, Operand, Prefix

_DIGITS = 14
_SIGNS = {"*": "×", "-": "−"}
_STRENGTHS = {"OR": 1, "AND": 2, "NOT": 3, **dict.fromkeys(COMPARISONS, 4), "&": 5}
_STRENGTHS |= {"+": 6, "-": 6, "*": 7, "/": 7, "^": 9}
_MINUS, _ATOM = 8, 10


def number(value: Fraction | Decimal | int, places: int = 0) -> str:
    """In full where it ends soon enough, with at least `places` decimals; otherwise rounded, with an ellipsis."""
    numerator, denominator = value.as_integer_ratio()
    size = abs(numerator)
    # Decimal has no limit on the digits that it will write, as int has.
    most = max(_DIGITS - 1 - Decimal(size // denominator).adjusted(), 4)
    while size and size * 10**most < denominator * 10**10 and most < 2 * _DIGITS:
        most += 1
    scaled, remainder = divmod(size * 10**most, denominator)
    whole, part = divmod(scaled + (2 * remainder >= denominator), 10**most)
    head, decimals = f"{'-' * (numerator < 0)}{Decimal(whole):,}", f"{part:0{most}d}"
    if remainder:
        return f"{head}.{decimals}…"
    decimals = decimals.rstrip("0").ljust(places, "0")
    return f"{head}.{decimals}" if decimals else head


def percent(part: Fraction) -> str:
    return f"{number(part * 100)}%"


def constant(value: Fraction | str | bool, kind: Kind) -> str:
    if isinstance(value, Fraction):
        if kind is Kind.number or value.denominator != 1 or not -700_000 < value < 2_900_000:
            return number(value)
        day = as_date(int(value))
        return f"date({day.year}, {day.month}, {day.day})"
    return '"{}"'.format(value.replace('"', '""')) if isinstance(value, str) else str(value).upper()


def written(tree: Node, show: Callable[[str], str]) -> str:
    """With only the brackets that are needed. `show` gives what stands for each operand, by its key."""
    return _written(tree, show)[0]


def _written(node: Node, show: Callable[[str], str]) -> tuple[str, int]:
    """The text, and how tightly it binds."""

    def part(child: Node, least: int) -> str:
        text, strength = _written(child, show)
        return text if strength >= least else f"({text})"

    def negative(child: Node) -> str:
        """The size of a value that is negative, so that two signs can be written as one."""
        return show(child.key)[1:] if isinstance(child, Operand) and show(child.key).startswith("-") else ""

    def listed(children: tuple[Node, ...]) -> str:
        return ", ".join(part(child, 0) for child in children)

    if isinstance(node, Constant):
        in_percent = node.percent and isinstance(node.value, Fraction)
        return percent(Fraction(node.value)) if in_percent else constant(node.value, node.kind), _ATOM
    if isinstance(node, Operand):
        text = show(node.key)
        return text, _MINUS if text.startswith("-") else _ATOM
    if isinstance(node, Prefix):
        if node.operator == "NOT":
            return f"not {part(node.operand, _STRENGTHS['NOT'])}", _STRENGTHS["NOT"]
        if size := negative(node.operand):
            return size, _ATOM
        return f"−{part(node.operand, _MINUS + 1)}", _MINUS
    if isinstance(node, Among):
        return f"{part(node.operand, _STRENGTHS['&'])} in ({listed(node.choices)})", _STRENGTHS["="]
    if isinstance(node, Call):
        return f"{node.function.lower()}({listed(node.arguments)})", _ATOM
    assert isinstance(node, Chain)
    strength = _STRENGTHS[node.operators[0]]
    if node.operators[0] == "^":
        return f"{part(node.operands[0], _ATOM)}^{part(node.operands[1], _ATOM)}", strength
    text = part(node.operands[0], strength + (node.operators[0] in COMPARISONS))
    for operator, operand in zip(node.operators, node.operands[1:], strict=True):
        after = part(operand, strength + 1)
        if operator in "+-" and (size := negative(operand)):
            operator, after = "+" if operator == "-" else "-", size
        elif strength > _STRENGTHS["="] and after[0] in "-−":
            after = f"({after})"
        text += f" {_SIGNS.get(operator, operator.lower())} {after}"
    return text, strength
