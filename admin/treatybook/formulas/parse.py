"""From a formula's text to its tree. Nothing in the text is ever run."""

import re
from datetime import date
from fractions import Fraction
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from treatybook.core.periods import day_number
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
    Operand,
    Prefix,
)

if TYPE_CHECKING:
    from lark import Lark, Token, Tree
    from lark.exceptions import UnexpectedInput

MOST_CHARACTERS = 4_000
MOST_LEVELS = 50
# Each level of brackets can hold operators of several strengths, and every walk of the tree recurses through them all.
_MOST_NODES_DEEP = 180

_GRAMMAR = r"""
    ?start: EQUALS? either                      -> whole
    ?either: both (OR both)*                    -> chain
    ?both: negation (AND negation)*             -> chain
    ?negation: NOT negation                     -> prefix
        | comparison
    ?comparison: text ((EQUALS | COMPARE) text)* -> chain
        | text NOT? IN _OPEN arguments CLOSE    -> among
    ?text: sum (JOIN sum)*                      -> chain
    ?sum: product ((PLUS | MINUS) product)*     -> chain
    ?product: signed (TIMES signed)*            -> chain
    ?signed: (PLUS | MINUS) signed              -> prefix
        | power
    ?power: atom (POWER exponent)*              -> chain
    ?exponent: MINUS atom                       -> prefix
        | atom
    ?atom: NUMBER | TEXT | NAME
        | (NAME | AND | OR) _OPEN arguments? CLOSE -> call
        | _OPEN either CLOSE                    -> brackets
    arguments: either ("," either)*

    OR: "or"i
    AND: "and"i
    NOT: "not"i
    IN: "in"i
    EQUALS: "="
    COMPARE: "<>" | "<=" | ">=" | "<" | ">"
    JOIN: "&"
    PLUS: "+"
    MINUS: "-"
    TIMES: "*" | "/"
    POWER: "^"
    _OPEN: "("
    CLOSE: ")"
    NUMBER: /([0-9]+(_[0-9]+)*(\.[0-9]+(_[0-9]+)*)?|\.[0-9]+)%?/
    TEXT: /"([^"]|"")*"/
    NAME: /[^\W\d]\w*/i
    %ignore /\s+/
"""

_INSTEAD = {
    "'": 'Write text between double quotes, as in "WL".',
    "“": 'Write text between straight double quotes, as in "WL".',
    ";": "Separate a function's arguments with commas.",
    "!": 'Write <> for "is not", or NOT before a test.',
    "|": "Join tests with OR.",
    "%": "A percent sign goes straight after a number, as in 50%.",
    "×": "Write * to multiply.",
    "÷": "Write / to divide.",
    "−": "Write the keyboard's - to subtract.",
    "–": "Write the keyboard's - to subtract.",
    "$": "Leave out the currency's sign.",
    "[": "Use round brackets.",
    "{": "Use round brackets.",
    ".": "Write a digit on both sides of a decimal point, and no dots in a name.",
}
_THOUSANDS = "Write thousands as 1_000_000 or 1000000, and put a space after a comma between arguments."


@cache
def _parser() -> "Lark":
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", lexer="basic", propagate_positions=True, maybe_placeholders=False)


@lru_cache(maxsize=1024)
def parse(text: str) -> Node:
    """Raises FormulaError, which points at the first place that is wrong."""
    from lark.exceptions import UnexpectedInput

    if len(text) > MOST_CHARACTERS:
        message = f"it runs past {MOST_CHARACTERS:,} characters"
        raise FormulaError(text, MOST_CHARACTERS, len(text), message, "Split it into several formulas.")
    _check_brackets_and_commas(text)
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        raise _unexpected(text, error) from None
    return _Builder(text).node(tree, 0, 0)


def _too_deep(text: str, start: int) -> FormulaError:
    return FormulaError(
        text, start, start + 1, f"it nests more than {MOST_LEVELS} levels", "Split it into several formulas."
    )


def _check_brackets_and_commas(text: str) -> None:
    bare, opened = re.sub(r'"[^"]*("|$)', lambda quoted: '"' * len(quoted[0]), text), []
    for bracket in re.finditer(r"[()]", bare):
        if bracket[0] == "(":
            opened.append(bracket.start())
            if len(opened) > MOST_LEVELS:
                raise _too_deep(text, bracket.start())
        elif opened:
            opened.pop()
        else:
            raise FormulaError(
                text, *bracket.span(), "this bracket closes nothing", "Remove it, or open one before it."
            )
    if opened and not text.count('"') % 2:
        raise FormulaError(text, opened[-1], opened[-1] + 1, "this bracket is never closed", "Add its closing bracket.")
    # MIN(face, 250,000) is a sound formula of three arguments, and never what was meant.
    for digits in re.finditer(r"(?<![\w.])\d{1,3}(,\d{3})+(?![\d_])", bare):
        if ",0" in digits[0] or re.search(r",\s", bare) or "(" not in bare:
            raise FormulaError(text, *digits.span(), f"{digits[0]} would be read as separate numbers", _THOUSANDS)


def _unexpected(text: str, error: "UnexpectedInput") -> FormulaError:
    token: Token | None = getattr(error, "token", None)
    if token is None:
        at = error.pos_in_stream or 0
        if text[at] == '"':
            return FormulaError(text, at, len(text), "this text is never closed", "End it with a double quote.")
        shown = text[at] if text[at].isprintable() else f"character {ord(text[at])}"
        return FormulaError(text, at, at + 1, f"{shown} has no meaning here", _INSTEAD.get(text[at], "Remove it."))
    if token.type == "$END":
        end = len(text.rstrip())
        return FormulaError(text, end, end + 1, "it ends too soon" if end else "it is empty", "Add a value or a name.")
    start, end = token.start_pos or 0, token.end_pos or 0
    if "NUMBER" in getattr(error, "expected", ()):
        doubled = {"==": "Write = to compare.", "**": "Write ^ for a power.", "=>": "Write >=.", "=<": "Write <=."}
        doubled["&&"] = "Join tests with AND."
        remedy = doubled.get(text[max(start - 1, 0) : end], "Put a value or a name before it, or remove it.")
        return FormulaError(text, start, end, f"a value is needed before {token}", remedy)
    if text[:start].rstrip().upper().endswith(" IN"):
        return FormulaError(text, start, end, "IN needs a list", 'Put it in brackets, as in plan IN ("WL", "T20").')
    if token == ",":
        return FormulaError(text, start, end, "a comma belongs only between arguments", "Write decimals with a point.")
    return FormulaError(text, start, end, f"{token} cannot follow here", "Put an operator or a comma before it.")


class _Builder:
    def __init__(self, text: str) -> None:
        self.text = text

    def node(self, tree: "Tree[Token] | Token", levels: int, depth: int) -> Node:
        while not isinstance(tree, str) and (
            tree.data == "whole" or (tree.data == "chain" and len(tree.children) == 1)
        ):
            tree = tree.children[-1]
        if isinstance(tree, str):
            return self._leaf(tree)
        start, end, parts = tree.meta.start_pos, tree.meta.end_pos, tree.children
        levels += tree.data in ("brackets", "call", "prefix")
        if levels > MOST_LEVELS:
            raise _too_deep(self.text, start)
        if depth > _MOST_NODES_DEEP:
            raise FormulaError(
                self.text, start, start + 1, "its operators nest too deeply", "Split it into several formulas."
            )

        def build(part: "Tree[Token] | Token") -> Node:
            return self.node(part, levels, depth + 1)

        if tree.data == "brackets":
            return build(parts[0])
        if tree.data == "prefix":
            operand = build(parts[1])
            return operand if parts[0] == "+" else Prefix(start, end, str(parts[0]).upper(), operand)
        if tree.data == "chain":
            self._refuse_ambiguous(parts[1::2])
            return Chain(start, end, tuple(str(one).upper() for one in parts[1::2]), tuple(map(build, parts[::2])))
        listed = parts[-2]
        arguments = () if isinstance(listed, str) else tuple(map(build, listed.children))
        if tree.data == "among":
            among = Among(start, end, build(parts[0]), arguments)
            return Prefix(start, end, "NOT", among) if str(parts[1]).upper() == "NOT" else among
        return self._call(start, end, str(parts[0]).upper(), arguments)

    def _refuse_ambiguous(self, operators: list[Any]) -> None:
        """Spreadsheets and mathematics read each of these in different ways."""
        if len(operators) > 1 and operators[1] in ("^", *COMPARISONS):
            message, remedy = ("two comparisons cannot be chained", "Join them with AND, as in 1 < x AND x < 5.")
            if operators[1] == "^":
                message, remedy = "a power of a power can be read in two ways", "Add brackets to say which."
            raise FormulaError(self.text, operators[1].start_pos, operators[1].end_pos, message, remedy)

    def _leaf(self, token: "Token") -> Node:
        start, end, word = token.start_pos or 0, token.end_pos or 0, str(token)
        if token.type == "NUMBER":
            value = Fraction(word.rstrip("%").replace("_", ""))
            return Constant(start, end, value / 100 if word[-1] == "%" else value, Kind.number, word[-1] == "%")
        if token.type == "TEXT":
            return Constant(start, end, word[1:-1].replace('""', '"'), Kind.text)
        if word.upper() in ("TRUE", "FALSE"):
            return Constant(start, end, word.upper() == "TRUE", Kind.test)
        return Name(start, end, word.lower())

    def _key(self, node: Node) -> str:
        if isinstance(node, Operand):
            return node.key
        return re.sub(r'("[^"]*")|\s+', lambda found: found[1] or " ", self.text[node.start : node.end])

    def _call(self, start: int, end: int, function: str, arguments: tuple[Node, ...]) -> Node:
        if function in ("AND", "OR") and len(arguments) > 1:
            return Chain(start, end, (function,) * (len(arguments) - 1), arguments)
        if function in ("TRUE", "FALSE") and not arguments:
            return Constant(start, end, function == "TRUE", Kind.test)
        if function in FUNCTIONS:
            return Call(start, end, function, arguments)
        if function != "DATE":
            return Lookup(start, end, function, arguments, f"{function}({', '.join(map(self._key, arguments))})")
        parts = [one.value for one in arguments if isinstance(one, Constant) and one.kind is Kind.number]
        whole = [int(part) for part in parts if isinstance(part, Fraction) and part.denominator == 1]
        try:
            if len(whole) != len(arguments) or len(whole) != 3 or not 1900 <= whole[0] <= 2199:
                raise ValueError
            return Constant(start, end, Fraction(day_number(date(*whole))), Kind.date)
        except (ValueError, OverflowError):
            remedy = "Give the year, month and day as plain numbers, as in DATE(2020, 1, 31)."
            raise FormulaError(self.text, start, end, "this is not a date from 1900 to 2199", remedy) from None
