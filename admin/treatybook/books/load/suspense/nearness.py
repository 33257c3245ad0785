"""Whether a cell that was at fault is a slip for a value that has been given since."""

import re
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta

from treatybook.core.periods import NEVER, as_date
from treatybook.intake.values.fields import Day, Field

_DAYS_APART = 3  # 31 February is 3 March, counted on


def is_near(field: Field, written: str, value: object) -> bool:
    if isinstance(field.type, Day):
        return isinstance(value, int) and value != NEVER and _is_near_day(written, as_date(value))
    ours, theirs = (Counter(filter(str.isalnum, text.casefold())) for text in (written, str(value)))
    return (ours & theirs).total() >= max(ours.total() - 1, theirs.total() - 1, 2)


def _parts_of_day(written: str) -> list[str]:
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", written.strip()):
        return list(compact.groups())
    return re.findall(r"\d{1,5}", written.replace("O", "0"))[:3]


def names_another_month(field: Field, written: str, value: object) -> bool:
    """As 2024-09-31 does beside a day in March, and "soon" does not."""
    if not (isinstance(field.type, Day) and isinstance(value, int) and value != NEVER):
        return False
    parts = _parts_of_day(written)
    return len(parts) == 3 and as_date(value).month not in map(int, parts)


def _is_near_day(written: str, day: date) -> bool:
    """A few days out, or with the day and the month exchanged, or wrong only in the year."""
    if len(parts := _parts_of_day(written)) < 3:
        return False
    year, *others = map(int, parts if len(parts[0]) > 2 else parts[::-1])
    year += day.year // 100 * 100 * (year < 100)
    for month, of_month in (others, others[::-1]):
        if (month, of_month) == (day.month, day.day):
            return True
        with suppress(ValueError, OverflowError):
            if abs((date(year, month, 1) + timedelta(min(of_month, 32) - 1) - day).days) <= _DAYS_APART:
                return True
    return False
