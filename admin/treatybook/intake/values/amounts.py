"""What accountants and mainframes put round a number: a currency, a scale, CR and DR, or a sign in its last digit."""

import re
import unicodedata
from decimal import Context, Decimal
from functools import lru_cache
from typing import NamedTuple

from treatybook.intake.marks import held, mark_of
from treatybook.intake.sheets import NUMBER_CELL
from treatybook.intake.values.conventions import Conventions, Unreadable, Unsettled
from treatybook.intake.values.currencies import meant_by
from treatybook.intake.values.numbers import read_number, readings
from treatybook.intake.values.units import Factors, in_header, scale_meant_by

# Wide enough that no product of a cell and a scale is rounded.
EXACTLY = Context(prec=500)
_DASH = "[-‐‑‒–—―−]"
_PARTS = re.compile(
    rf"(\D*?(?:(?i:kr|fr|rs)\.)?)((?:(?<!(?i:kr|fr|rs))[.,])?\d(?:[\d.,'’ ]*\d)?[.,]?|{_DASH}{{1,2}}(?!.*\d))(\D*)",
    re.DOTALL,
)
_PUNCHED = re.compile(r"(\d+)([{}A-R])", re.ASCII)
_SIDE = re.compile(r"(?i)(?<![a-z])(cr|dr|db)(?![a-z])\.?")
_SIGN = re.compile("[-−+()]")


class Dressed(NamedTuple):
    number: str  # with its sign or brackets; empty for an accountant's dash
    currency: str = ""
    scale: str = ""
    side: str = ""  # cr, dr or db


def dressed(text: str) -> Dressed:
    """A text that is not made of those parts is given back whole, as its number."""
    if mark := mark_of(text):
        return Dressed(held(text), mark.currency)
    if text.startswith(NUMBER_CELL) or len(text) >= 80 or (text[-1:] == "R" and _PUNCHED.fullmatch(text)):
        return Dressed(text)
    tidy = (
        text if text.isascii() else "".join(one if one in "²³¹" else unicodedata.normalize("NFKC", one) for one in text)
    )
    parts = _PARTS.fullmatch(tidy)
    around = _around(parts[1], parts[3]) if parts else None
    if not parts or not around:
        return Dressed(text)
    form, *rest = around
    if re.match(_DASH, parts[2]):
        return Dressed("", *rest) if form == "{}" else Dressed(text)
    return Dressed(form.format(parts[2]), *rest)


@lru_cache(maxsize=1024)
def _around(before: str, after: str) -> tuple[str, str, str, str] | None:
    sides = _SIDE.findall(f"{before} {after}")
    left, right = (" ".join(_SIGN.sub(" ", _SIDE.sub(" ", one)).split()) for one in (before, after))
    scale, _, more = right.partition(" ")
    if scale_meant_by(scale.removesuffix(".")):
        scale, right = scale.removesuffix("."), more
    elif right and not meant_by(right) and not (found := in_header(right))[0].strip() and found[1][0].factors:
        scale, right = right, right if found[1][0].currencies else ""
    else:
        scale = ""
    currency = f"{left} {right}".strip()
    if len(sides) > 1 or (currency and not currencies_in(currency)):
        return None
    form = "{}".join("".join(_SIGN.findall(one)) for one in (before, after))
    if sides and form != "{}":
        return None
    return "{}" if form == "{}+" else form, currency, scale, sides[0].lower() if sides else ""


def currencies_in(words: str) -> frozenset[str]:
    """What a cell's currency can mean. It may be said twice, as in $500 CAD."""
    if found := meant_by(words):
        return found
    rest, units = in_header(f"({words})")
    return units[0].currencies if len(units) == 1 and not rest.strip("(). ") else frozenset()


def _factors(scale: str) -> Factors:
    return scale_meant_by(scale) or in_header(scale)[1][0].factors


def shows_overpunch(text: str) -> bool:
    """250K may be a quarter of a million, but 00250K and 250{ cannot be."""
    return bool(_PUNCHED.fullmatch(text)) and (text[0] == "0" or text[-1] in "{}")


def is_dash(text: str) -> bool:
    return not dressed(text).number


def is_amount(text: str) -> bool:
    return bool(text) and (shows_overpunch(text) or bool(readings(dressed(text).number or "0")))


def read_amount(
    text: str, conventions: Conventions, is_money: bool = False, implied: int = 0, scale: int = 1, signed: bool = True
) -> Decimal:
    """Exactly. `implied` and `scale` are the column's, and `signed` is whether it can be negative."""
    parts = dressed(text)
    if punched := _PUNCHED.fullmatch(text):
        if shows_overpunch(text) or conventions.overpunch or implied:
            place = "{ABCDEFGHI}JKLMNOPQR".index(punched[2])
            parts = Dressed(f"{'-' * (place > 9)}{punched[1]}{place % 10}")
        elif punched[2] == "R" and "ZAR" in conventions.currencies:
            parts = Dressed(punched[1], "R")
        elif signed or punched[2] not in "KM":
            remedy = "If its last character is a digit with a sign, set overpunch = true under [layout]."
            raise Unreadable("is not a number", f"Write it as 1234.50. {remedy}")
    # A currency, a scale or a mark in the cell shows that its decimals are not implied.
    has_implied = implied and not (parts.scale or parts.currency) and re.fullmatch(r"[-+(\0]*\d+[-)]?", parts.number)
    value = read_number(parts.number or "0", conventions, is_money)
    if parts.scale:
        factors = _factors(parts.scale)
        if scale != 1 and scale not in factors:
            raise Unreadable(f"has a scale of its own, and the layout's is {scale}", "Write all the column alike.")
        if scale == 1 and len(factors) > 1:
            remedy = "Write it in full, or with k or million after it."
            raise Unreadable("is not a number that is plain: it could be in thousands or in millions", remedy)
        value = value if scale != 1 else EXACTLY.multiply(value, min(factors))
    value = EXACTLY.multiply(value.scaleb(-implied, EXACTLY) if has_implied else value, scale)
    return value.copy_negate() if value and _is_negative(parts, conventions) else value


def _is_negative(parts: Dressed, conventions: Conventions) -> bool:
    remedy = 'Set credit = "negative" or credit = "positive" under [layout], or write it with a plain sign.'
    if conventions.credit is None and parts.side == "db":
        raise Unsettled("has DB, which is a minus in some systems and a plus in others", remedy)
    if conventions.credit is None and parts.side == "cr" and "INR" in conventions.currencies:
        raise Unsettled("could be a credit or a number of crores", remedy)
    return bool(parts.side) and (parts.side == "cr") != (conventions.credit == "positive")
