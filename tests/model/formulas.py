"""Formulas, worked in fractions. Python's own parser reads them, once their few differences are rewritten."""

import ast
import operator
import re
from datetime import date
from fractions import Fraction
from functools import cache
from math import floor

from tests.model.arithmetic import add_months, rounded

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: lambda top, bottom: Fraction(top) / bottom,
    ast.Pow: lambda base, power: Fraction(base) ** int(power),
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.In: lambda value, choices: value in (choices if isinstance(choices, list) else [choices]),
}


def to_places(value, places):
    return Fraction(rounded(value * 10**places), 10**places)


def as_date(value):
    """Inside a formula, a date is its number."""
    return date.fromordinal(int(value))


def _band(x, first, *rest):
    return [first, *(value for start, value in zip(rest[::2], rest[1::2], strict=True) if x >= start)][-1]


_FUNCTIONS = {
    "BAND": _band,
    "MIN": min,
    "MAX": max,
    "ABS": abs,
    "FLOOR": floor,
    "ROUND": lambda value, places: to_places(value, int(places)),
    "DATE": lambda *parts: date(*map(int, parts)).toordinal(),
    "EDATE": lambda day, months: add_months(as_date(day), int(months)).toordinal(),
    "YEAR": lambda day: as_date(day).year,
    "MONTH": lambda day: as_date(day).month,
}


@cache
def _exact(constant):
    return constant if isinstance(constant, str) else Fraction(str(constant))


@cache
def parsed(formula):
    text = re.sub(r"([\d.]+)%", r"(\1 / 100)", formula).replace("^", "**")
    text = re.sub(r"\b(AND|OR|NOT|IN)\b", lambda word: word[0].lower(), text)
    return ast.parse(re.sub(r"(?<![<>])=", "==", text).replace("<>", "!="), mode="eval").body


def worked(node, name, function=None):
    """`name` gives a name's value. `function` is given the name and unworked arguments of any other function."""

    def value(node):
        match node:
            case ast.Constant(value=constant):
                return _exact(constant)
            case ast.Name(id="TRUE" | "FALSE" as word):
                return word == "TRUE"
            case ast.Name(id=word):
                return found.toordinal() if isinstance(found := name(word), date) else found
            case ast.Tuple(elts=choices):
                return [value(one) for one in choices]
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](value(operand))
            case ast.BinOp(left=left, op=op, right=right) | ast.Compare(left=left, ops=[op], comparators=[right]):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.BoolOp(op=op, values=tests):
                return (all if isinstance(op, ast.And) else any)(map(value, tests))
            case ast.Call(func=ast.Name(id="IF"), args=[test, then, otherwise]):
                return value(then if value(test) else otherwise)
            case ast.Call(func=ast.Name(id=word), args=arguments):
                return _FUNCTIONS[word](*map(value, arguments)) if word in _FUNCTIONS else function(word, *arguments)
        raise NotImplementedError(ast.unparse(node))

    return value(node)
