"""A worksheet's values as they are stored: text that says its own unit, such as 1234.50, 12, 5.5% or 2025-03-31."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from treatybook.core.money import round_cents
from treatybook.core.periods import as_date, day_number
from treatybook.formulas import printing
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import formula_of
from treatybook.formulas.syntax import Kind

# Only for showing. The next period reads the exact value, which every close works out afresh.
_PLACES = 24
# The fewest and most decimals, what the value is multiplied by to give its digits, and what follows them.
_FORMS = {
    Unit.amount: (2, _PLACES, 10**_PLACES, ""),
    Unit.number: (0, _PLACES, 10**_PLACES, ""),
    Unit.percent: (0, _PLACES, 10 ** (_PLACES + 2), "%"),
}


def cents_as_stored(cents: int) -> str:
    return f"{'-' * (cents < 0)}{abs(cents) // 100}.{abs(cents) % 100:02}"


def as_stored(value: Fraction | bool, unit: Unit) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if unit is Unit.date:
        return str(as_date(int(value)))
    if unit is Unit.money or (unit is Unit.amount and not 100 % value.denominator):
        return cents_as_stored(round_cents(value, 100))
    least, places, scale, sign = _FORMS[unit]
    units = round_cents(value, scale)
    digits = str(abs(units)).zfill(places + 1)
    decimals = digits[-places:].rstrip("0").ljust(least, "0")
    return f"{'-' * (units < 0)}{digits[:-places]}{'.' * bool(decimals)}{decimals}{sign}"


def read_stored(text: str) -> Decimal | date | bool:
    """A percentage is given as a part of 1."""
    if text in ("TRUE", "FALSE"):
        return text == "TRUE"
    if "-" in text[1:]:
        return date.fromisoformat(text)
    return Decimal(f"{text[:-1]}E-2") if text.endswith("%") else Decimal(text)


def shown(text: str) -> str:
    """For people, and as it stands in a formula."""
    value = read_stored(text)
    if isinstance(value, bool):
        return text
    if isinstance(value, date):
        return printing.constant(Fraction(day_number(value)), Kind.date)
    if text.endswith("%"):
        return printing.percent(Fraction(value))
    return printing.number(value, min(len(text.partition(".")[2]), 2))


def working(formula_text: str, values: dict[str, str]) -> tuple[str, str]:
    """The formula with its names, and with their values. One that had no value, and was not needed, keeps its name."""
    formula = formula_of(formula_text)
    return formula.written(), formula.written(lambda key: shown(values[key]) if key in values else key)
