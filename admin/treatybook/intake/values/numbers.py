"""Numbers as people write them."""

import re
import unicodedata
from decimal import Decimal

from treatybook.intake.marks import held
from treatybook.intake.sheets import NUMBER_CELL
from treatybook.intake.values.conventions import Conventions, Unreadable, Unsettled

_CODES = "USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|HKD|SGD|INR|ZAR|SEK|NOK|DKK|PLN|CZK|BRL|MXN"
_CURRENCY = rf"(?:{_CODES}|(?:US|CA|AU|NZ|HK|[ACRS])?\$|[€£¥₹₩₪₦₱]|kr\.?|Fr\.|Rs\.?|zł|Kč|R)"
_DRESSED = re.compile(
    rf"([-+(]?) ?(?:{_CURRENCY} ?)?([-+(]?) ?([\d.,][\d.,' ]*?) ?(\)?)(?: ?{_CURRENCY})? ?([-)]?)", re.ASCII
)
_SCIENTIFIC = re.compile(r"-?\d(?:([.,])\d+)?[eE][-+]?\d{1,2}", re.ASCII)
_HELD = re.compile(r"[-+]?\d{0,400}\.?\d{1,400}(?:[eE][-+]?\d{1,3})?", re.ASCII)
# Most rates are so, and no mark of thousands has these digits after it.
_POINTED = re.compile(r"\d{1,30}\.(\d\d?|\d{4,30})", re.ASCII)
# Groups of three, or of two and then three as in India.
_FORMS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])(?:(?:\d{{3}}\2)*|(?<!\d{{3}}.)(?:\d\d\2)+)\d{{3}})(?:[{mark}](\d*))?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_LOOKALIKES = str.maketrans("−’０１２３４５６７８９．，", "-'0123456789.,")
_PERCENT = re.compile(r"(.*?)\s*[%％]\s*([-)]?)", re.DOTALL)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_HOW = "Write it as 1234.50."


def readings(text: str) -> dict[str, Decimal]:
    """The value under each decimal mark that the text could have been written with."""
    if _POINTED.fullmatch(text):
        return {".": Decimal(text)}
    text = held(text)
    if text.startswith(NUMBER_CELL):
        return dict.fromkeys(".,", Decimal(text[1:])) if _HELD.fullmatch(text[1:]) else {}
    if not text.isascii():
        text = "".join(" " if unicodedata.category(one) == "Zs" else one for one in text)
        text = text.translate(_LOOKALIKES)
    if scientific := _SCIENTIFIC.fullmatch(text):
        return dict.fromkeys(scientific[1] or ".,", Decimal(text.replace(",", ".")))
    dressed = _DRESSED.fullmatch(text) if len(text) < 80 else None
    sign = _SIGNS.get("".join(dressed.group(1, 2, 4, 5))) if dressed else None
    if not dressed or sign is None:
        return {}
    found = {}
    for mark, form in _FORMS.items():
        parts = form.fullmatch(dressed[3])
        if parts and (parts[1] or parts[3]):
            whole = parts[1].replace(parts[2], "") if parts[2] else parts[1]
            found[mark] = Decimal(f"{sign}{whole or 0}.{parts[3] or ''}")
    return found


def without_percent(text: str) -> tuple[str, bool]:
    """The number in such as 5,5 % or (5.5%), and whether it had the sign."""
    text = held(text)
    found = _PERCENT.fullmatch(text) if len(text) < 80 else None
    return (found[1] + found[2], True) if found else (text, False)


def decimal_shown_by(text: str, percentages: bool = False) -> str | None:
    """The decimal mark, if the text can be read with only one."""
    found = readings(without_percent(text)[0] if percentages else text)
    return next(iter(found)) if len(found) == 1 else None


def read_number(text: str, conventions: Conventions, is_money: bool = False) -> Decimal:
    found = readings(text)
    if not found:
        raise Unreadable("is not a number", _HOW)
    # Statistical programs write 1e+06 exactly. A spreadsheet's 1.23E+06 is only what fitted the column.
    if is_money and "E" in text and _SCIENTIFIC.fullmatch(text) and int(min(found.values()).as_tuple().exponent) > 0:
        raise Unreadable("is an amount that a spreadsheet has shortened", "Widen or format the column, and save again.")
    mark = conventions.decimal
    if mark is None and len(set(found.values())) == 1:
        return next(iter(found.values()))
    # Those who write decimal commas do not put commas between cells. Even so, nobody gives money three decimals.
    if mark is None and conventions.delimiter == "," and ("," in text) == is_money:
        mark = "."
    if mark is None:
        point, comma = (f"{found[one].normalize():f}" for one in ".,")
        raise Unsettled(
            f"could be {point} or {comma}, and no other number in the file says which",
            'Set decimal = "." or decimal = "," under [layout] in the company\'s file, or write one such number in '
            "a way that is plain, such as 1234.00 or 1.2340.",
        )
    if mark not in found:
        raise Unreadable(f'is not a number with "{mark}" as the decimal mark, which this file has', "Write all alike.")
    return found[mark]
