"""A term's value as a person types it in a form, and back."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import Any

from treatybook.books.drafting.text import written
from treatybook.core.problems import Problem, Refused

_NUMBER = r"[-+]?(\d+(_\d+)*|[1-9]\d{0,2}(,\d{3})+|(?=\.\d))(\.\d+)?"
HINTS = {
    "schedule": "One figure, or by policy year as 1: 50, 2: 100.",
    "schedules": "One class to a line, as PREF: 45, or by policy year as STD: 1: 60, 11: 80.",
    "tables": "One table, or by sex as M: soa:363, F: soa:361.",
    "amount_or_formula": "An amount or a formula.",
}


def _wrong(text: str, what: str, remedy: str) -> Refused:
    return Refused(Problem(f"is not {what}", remedy, value=text[:200], kind="terms"))


def _decimal(text: str, what: str, remedy: str) -> Decimal:
    if len(text) > 60 or not re.fullmatch(_NUMBER, text, re.ASCII):
        raise _wrong(text, what, remedy)
    return Decimal(text.replace(",", ""))


def _number(text: str) -> Decimal:
    return _decimal(text.removesuffix("%").strip(), "a number", "Write such as 25 or 13.5, with a point for decimals.")


def _amount(text: str) -> Decimal:
    remedy = "Write such as 250,000 or 1250.50, with no currency."
    # In much of the world 250.000 is a quarter of a million.
    if re.search(r"\.\d{3}", text):
        raise _wrong(text, "an amount", remedy)
    return _decimal(text, "an amount", remedy)


def _whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,9}", text, re.ASCII):
        raise _wrong(text, "a whole number", "Write only its digits.")
    return int(text)


def _amount_or_formula(text: str) -> Decimal | str:
    is_amount = re.fullmatch(r"[-+$£€]?[\d\s,._']+(%|[kKmM]|mm|MM)?", text)
    return _amount(text) if is_amount else text


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else "")
    except ValueError:
        raise _wrong(text, "a date", "Write the year first, as 2025-12-31.") from None


def _range(text: str) -> list[int]:
    if not (ends := re.fullmatch(r"(\d{1,9})(?:\s*(?:-|–|to|,)\s*(\d{1,9}))?", text)):
        raise _wrong(text, "a range", "Write both ends, as 18 to 65.")
    return [int(ends[1]), int(ends[2] or ends[1])]


def _pairs(text: str, parts: Iterable[str], key: str, read: Callable[[str], Any], what: str, remedy: str) -> Any:
    pairs = {}
    for part in filter(None, map(str.strip, parts)):
        if not (pair := re.fullmatch(rf"({key})\s*[:=]\s*(\S.*)", part)):
            raise _wrong(text, what, remedy)
        name = pair[1].strip() if key != r"\d{1,3}" else str(int(pair[1]))
        if name in pairs:
            raise Refused(Problem("is given twice", "Keep one.", value=name, kind="terms"))
        pairs[name] = read(pair[2])
    return pairs


def _schedule(text: str) -> Any:
    remedy = "Give one figure, or each first policy year with its figure, as 1: 50, 2: 100."
    if not re.search("[:=]", text):
        return _decimal(text.removesuffix("%").strip().replace(",", ", "), "a percentage", remedy)
    steps = _pairs(text, re.split("[,;]", text), r"\d{1,3}", _number, "a schedule", remedy)
    if min(map(int, steps)) != 1:
        raise _wrong(text, "a schedule that starts in policy year 1", remedy)
    return steps


def _schedules(text: str) -> Any:
    parts = re.split(r"[\n;]|,(?=\s*[^\W\d])", text)
    return _pairs(text, parts, "[^:=]+", _schedule, "a percentage for each class", HINTS["schedules"])


def _tables(text: str) -> Any:
    if not re.match(r"[MF](/[^:=]*)?\s*[:=]", text):
        return text
    return _pairs(text, re.split("[,;]", text), "[^:=]+", str, "a table for each sex", HINTS["tables"])


def _reserves(text: str) -> Any:
    basis = re.fullmatch(r"(.*[^\s,]),? at ([\d.,]+) ?%", text)
    return {"mortality": _tables(basis[1]), "interest_pct": _number(basis[2])} if basis else text


def _yes_no(text: str) -> bool:
    if text.lower() not in ("yes", "no", "true", "false"):
        raise _wrong(text, "yes or no", "Choose one.")
    return text.lower() in ("yes", "true")


_READERS: Mapping[str, Callable[[str], Any]] = {
    "number": _number,
    "amount": _amount,
    "whole": _whole,
    "amount_or_formula": _amount_or_formula,
    "date": _date,
    "range": _range,
    "names": lambda text: [name.strip() for name in re.split("[,;]", text) if name.strip()],
    "schedule": _schedule,
    "schedules": _schedules,
    "tables": _tables,
    "reserves": _reserves,
    "yes_no": _yes_no,
}
_WORDS = ("text", "name", "formula", "choice", "yes_no", "whole", "amount", "date", "amount_or_formula")


def read(kind: str, text: str) -> Any:
    """What the simple ways cannot say may be typed as a file has it, in brackets or braces."""
    if kind not in _WORDS and text.startswith(("{", "[")):
        with suppress(ValueError, RecursionError):
            value = tomllib.loads(f"value = {' '.join(text.splitlines())}", parse_float=Decimal)["value"]
            if _is_plain(value):
                return value
        raise _wrong(text, "understood", f"Leave out the brackets. {HINTS.get(kind, '')}")
    return _READERS.get(kind, str)(text)


def _is_plain(value: Any, depth: int = 4) -> bool:
    if isinstance(value, list | dict):
        inner = value.values() if isinstance(value, dict) else value
        return depth > 0 and all(_is_plain(one, depth - 1) for one in inner)
    if isinstance(value, Decimal):
        return value.is_finite() and abs(value.adjusted()) < 60
    return isinstance(value, str | int)


def shown(kind: str, value: Any) -> str:
    if value is None:
        return ""
    text = _simply(kind, value)
    text = text if kind in ("formula", "schedules") else re.sub(r"\s*[\r\n]\s*", " ", text)
    try:
        is_faithful = isinstance(value, str) or read(kind, text) == value
    except Refused:
        is_faithful = False
    return text.strip() if is_faithful else written(value)


def _simply(kind: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | Decimal):
        return f"{Decimal(value):,f}" if kind.startswith("amount") else f"{Decimal(value):f}"
    if isinstance(value, list):
        return (" to " if kind == "range" else ", ").join(_simply("", one) for one in value)
    if isinstance(value, dict) and kind == "reserves":
        return f"{_simply('', value.get('mortality'))} at {_simply('', value.get('interest_pct'))}%"
    if isinstance(value, dict):
        return ("\n" if kind == "schedules" else ", ").join(f"{key}: {_simply('', one)}" for key, one in value.items())
    return str(value)
