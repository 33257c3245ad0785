"""Dates as people write them."""

import re
import unicodedata
from contextlib import suppress
from datetime import date

from treatybook.intake.conventions import Conventions, Unreadable, Unsettled
from treatybook.intake.sheets import NUMBER_CELL

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
ISO = r"^\d{4}-\d\d-\d\d$"
_MONTH_NAMES = (
    "january januar janvier enero janner",
    "february februar fevrier febrero",
    "march marz mars marzo mrz",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
_TIME = re.compile(r"(?:t|,? |:)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d(?::?\d\d)?)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_COUNT_OF_DAYS = re.compile(r"\d{5}(\.\d+)?")
_HOW = "Write it as 2025-12-31."

Parts = tuple[str, str, str]  # year, month, day


def _month(word: str) -> str | None:
    fitting = [at for at, names in enumerate(_MONTH_NAMES, 1) if any(name.startswith(word) for name in names.split())]
    return str(fitting[0]) if len(fitting) == 1 and len(word) > 2 else None


def _splits(text: str) -> dict[str, Parts]:
    """The parts under each order that could apply. The key is "" for a form that needs no convention."""
    text = unicodedata.normalize("NFKD", text.removeprefix(NUMBER_CELL).lower())
    text = "".join(one for one in text if not unicodedata.combining(one))
    text = _FILLER.sub(" ", _WEEKDAY.sub("", _TIME.sub("", text)))
    if not re.fullmatch(r"[a-z0-9][a-z0-9 ,./\-年月日]*", text):
        return {}
    parts = re.findall(r"[a-z]+|[0-9]+", text)
    if len(parts) == 1 and text.isdigit() and len(text) in (6, 7, 8):
        size = 2 if len(text) == 6 else 4
        text = text.zfill(size + 4)  # a spreadsheet drops the zero of 01022024
        year, first, second = text[4:], text[:2], text[2:4]
        return {
            "ymd": (text[:size], text[size:-2], text[-2:]),
            "dmy": (year, second, first),
            "mdy": (year, first, second),
        }
    if len(parts) != 3:
        return {}
    a, b, c = parts
    if a.isalpha():
        return {"": (c, month, b)} if (month := _month(a)) else {}
    if b.isalpha():
        return {"": (a, month, c) if len(a) == 4 else (c, month, a)} if (month := _month(b)) else {}
    if len(a) == 4:
        return {"": (a, b, c)}
    return {"dmy": (c, b, a), "mdy": (c, a, b)} | ({"ymd": (a, b, c)} if len(c) <= 2 and "-" in text else {})


def readings(text: str, years_from: int | None) -> dict[str, date]:
    """The real dates that the text could be. With no first year, two digits are taken as a year after 1999."""
    found = {}
    for order, (year, month, day) in _splits(text).items():
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            with suppress(ValueError):
                start = years_from or 2000
                number = int(year) if len(year) == 4 else start + (int(year) - start) % 100
                if not order or 1850 <= number <= 2199:
                    found[order] = date(number, int(month), int(day))
    return found


def orders_allowed_by(text: str) -> set[str] | None:
    """None where the text says nothing of the file's order."""
    found = readings(text, None)
    return None if not found or "" in found else set(found)


def is_shown_as_date(text: str) -> bool:
    """Whether a spreadsheet could have written a date so: in full, as Jan-25 or 25-Jan, or as its count of days."""
    text = text.removeprefix(NUMBER_CELL)
    if text.isdigit():
        return bool(_COUNT_OF_DAYS.fullmatch(text))
    completed = (f"1 {text}", f"{text} 2000") if any(map(str.isalpha, text)) else ()
    return any(readings(one, None) for one in (text, *completed))


def is_compact(text: str) -> bool:
    return text.removeprefix(NUMBER_CELL).isdigit()


def is_year_first_compact(text: str) -> bool:
    """Such as 20251231. It may stand beside dates with separators in any order, but not beside 31122025."""
    return _is_basic_iso(text, readings(text, None))


def _is_basic_iso(text: str, found: dict[str, date]) -> bool:
    return set(found) == {"ymd"} and len(_splits(text)["ymd"][0]) == 4


def read_date(text: str, conventions: Conventions) -> date:
    if re.match(ISO, text):
        with suppress(ValueError):
            return date.fromisoformat(text)
    splits, found = _splits(text), readings(text, conventions.two_digit_years_from)
    if not found and _COUNT_OF_DAYS.fullmatch(text.removeprefix(NUMBER_CELL)):
        remedy = "It may be a spreadsheet's count of days: format the column as dates and save again."
        raise Unreadable("is a number, not a date", remedy)
    if not found:
        raise Unreadable("is not a day of the calendar" if splits else "is not a date", _HOW)
    order = conventions.date_order
    if "" in found or _is_basic_iso(text, found) or (order is None and len(set(found.values())) == 1):
        order = next(iter(found))
    if order is None:
        choices = " or ".join(f"{day.day} {day:%B %Y}" for day in dict.fromkeys(found.values()))
        settings = " or ".join(f'date_order = "{one}"' for one in found)
        raise Unsettled(
            f"could be {choices}, and no other date in the file says which",
            f"Set {settings} under [layout] in the company's file, or write dates as 2025-12-31.",
        )
    if order not in found:
        raise Unreadable(f"is not a date with the {ORDERS[order]}, as this file has them", _HOW)
    if len(splits[order][0]) == 2 and conventions.two_digit_years_from is None:
        raise Unsettled(
            "has a year of two digits, which could be in either century",
            "Write years in full, or give the earliest year meant under [layout] in the company's file, "
            "such as two_digit_years_from = 1935.",
        )
    return found[order]
