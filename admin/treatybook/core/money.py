"""Whole cents: rounding to them once, and dividing them without losing one."""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import Array


def round_cents(cents: Fraction, scale: int = 1) -> int:
    """Cents × scale to the nearest whole number, halves away from zero."""
    numerator, denominator = cents.as_integer_ratio()
    whole = (2 * scale * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def in_proportion(amounts: Array, part: Array, whole: Array) -> Array:
    """amounts × part / whole, rounded once. No whole may be 0."""
    share = exact.multiplied(exact.whole(part), exact.reciprocal(exact.whole(whole)))
    return exact.integers(exact.multiplied(exact.whole(amounts), share), len(amounts))


def parts_of(amount: int, shares: Sequence[Fraction]) -> list[int]:
    """`divided` for one amount of either sign, without the cost of arrays."""
    common = lcm(*(share.denominator for share in shares))
    exact = [divmod(abs(amount) * share.numerator * (common // share.denominator), common) for share in shares]
    odd = sorted(range(len(exact)), key=lambda at: -exact[at][1])[: abs(amount) - sum(whole for whole, _ in exact)]
    return [(whole + (at in odd)) * (-1 if amount < 0 else 1) for at, (whole, _) in enumerate(exact)]


def divided(amounts: Array, shares: Sequence[Fraction]) -> Array:
    """A column for each share: whole cents first, then the odd cents to the largest remainders, ties to the first."""
    if len(shares) == 1:
        return amounts[:, None]
    common = int(np.lcm.reduce(np.array([share.denominator for share in shares], dtype=object)))
    kind = np.int64 if common * (int(amounts.max(initial=0)) + 1) < 2**62 else object
    exact = amounts.astype(kind)[:, None] * np.array([int(share * common) for share in shares], dtype=kind)
    parts: Array = (exact // common).astype(np.int64)
    remainders = exact % common
    odd = amounts - parts.sum(axis=1)
    uneven = np.flatnonzero(odd)
    places = np.argsort(np.argsort(-remainders[uneven], axis=1, kind="stable"), axis=1)
    parts[uneven] += places < odd[uneven, None]
    return parts
