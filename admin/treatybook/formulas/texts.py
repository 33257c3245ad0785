"""The functions of text, each on one value. They count characters from 1, as a spreadsheet's do."""

from collections.abc import Callable
from decimal import Context, Inexact
from fractions import Fraction

MOST_COUNTED = 32_767
_DIGITS = 40

CUTS: dict[str, Callable[..., str]] = {
    "LEFT": lambda text, count=1: text[:count],
    "RIGHT": lambda text, count=1: text[max(len(text) - count, 0) :],
    "MID": lambda text, start, count: text[start - 1 : start - 1 + count],
    "TRIM": lambda text: " ".join(filter(None, text.split(" "))),
}


def in_digits(number: Fraction) -> str | None:
    """As 1250.5, with no spare zero. None if that would not end soon."""
    context = Context(prec=_DIGITS, traps=[Inexact])
    try:
        value = context.divide(number.numerator, number.denominator).normalize(context)
    except Inexact:
        return None
    return f"{value:f}" if abs(value.adjusted()) < _DIGITS else None
