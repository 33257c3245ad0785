"""Dates as people write them."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta

from treatybook.intake.marks import held
from treatybook.intake.sheets import NUMBER_CELL
from treatybook.intake.values.conventions import Conventions, Unreadable, Unsettled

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
# With colons; with points, as DB2 and Oracle have it; or run on after eight digits.
_TIME = re.compile(
    r"(?:(?:t|,? |:)\d\d?:\d\d(?::\d\d(?:[.,:]\d+)?)?|(?<=\d\d)[- ][012]\d\.[0-5]\d\.[0-5]\d(?:\.\d+)?"
    r"|(?<=^\d{8})[t ]?[012]\d[0-5]\d[0-5]\d) ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d(?::?\d\d)?)?$"
)
_NO_DATE = re.compile(
    r"0+|0+([-/.])0+\1 ?0+|9{6,8}|9{2,4}([-/.])99\2(99){1,2}|9999([-/.]?)12\4(31|99)|(31[-/.]?12|12[-/.]?31)[-/.]?9999"
    r"|31[- ]?dec[- ]?9999|0001-01-01|00010101|0?1[/.]0?1[/.]0001|9999365|[-/. ]+"
)
FORMS = ("cyymmdd", "yyyyddd")  # those that seven digits are tried as, unless the layout names another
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
    text = unicodedata.normalize("NFKD", held(text).removeprefix(NUMBER_CELL).lower())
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


def is_no_date(text: str) -> bool:
    """Zeros, nines, or the first or last day that a database can hold."""
    return len(text) < 80 and bool(_NO_DATE.fullmatch(_TIME.sub("", held(text).removeprefix(NUMBER_CELL).lower())))


def in_form(text: str, form: str) -> date | None:
    """C counts centuries from 1900, and may have been dropped where it is 0. DDD is the day of the year."""
    digits = held(text).removeprefix(NUMBER_CELL)
    if not re.fullmatch(r"[0-9]{4,9}", digits):
        return None
    count, rest = divmod(int(digits), 10_000 if form == "cyymmdd" else 1000)
    year = count + 1900 * form.startswith("c")
    with suppress(ValueError):
        if 1850 <= year <= (2099 if form.startswith("c") else 2199):
            day = date(year, *divmod(rest, 100)) if form == "cyymmdd" else date(year, 1, 1) + timedelta(rest - 1)
            return day if day.year == year else None
    return None


def _in_forms(text: str, forms: tuple[str, ...]) -> date | None:
    found = {form: day for form in forms if (day := in_form(text, form) if form else _as_usual(text))}
    if len(set(found.values())) > 1:
        choices = " or ".join(f"{day.day} {day:%B %Y}" for day in found.values())
        example = f'date_forms = {{ issue_date = "{list(found)[-1]}" }}'
        raise Unsettled(
            f"could be {choices}, and no other date in the file says which",
            f"Give the column's form under [layout] in the company's file, such as {example}"
            f"{', or set date_order' * ('' in found)}.",
        )
    return next(iter(found.values()), None)


def _as_usual(text: str) -> date | None:
    return next(iter(readings(text, None).values()), None)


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
    return held(text).removeprefix(NUMBER_CELL).isdigit()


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
    forms, digits = conventions.date_forms, held(text).removeprefix(NUMBER_CELL)
    if forms is None:
        forms = FORMS if len(digits) == 7 and not found else ()
    if forms and digits.isdigit() and (len(digits) < 8 or digits[0] == "0"):
        if day := _in_forms(text, forms):
            return day
        raise Unreadable(f"is not a date in the form {forms[-1].upper()}, as this column has them", _HOW)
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
