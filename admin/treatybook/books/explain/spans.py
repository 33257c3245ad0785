"""Which of a treaty's periods an explanation is asked for."""

import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from treatybook.core.periods import DAWN, NEVER, Period, day_number
from treatybook.core.problems import Problem, Refused

_DATE = r"\d{4}-\d\d-\d\d"
_FORMS = "Write such as 2025, 2025H1, 2025Q1, 2025-01, 2024-07/2025-06 or 2025-03-31; or all."


class Span(NamedTuple):
    first_day: int
    last_day: int

    def holds(self, day: int) -> bool:
        return self.first_day <= day <= self.last_day

    def picks(self, first_day: int, last_day: int) -> bool:
        """The periods that end in it. A single day picks those that it falls in."""
        return self.holds(last_day) or first_day <= self.first_day == self.last_day <= last_day


EVERY_DAY = Span(DAWN, NEVER)


def span_named(text: str) -> Span:
    """A calendar period, a date, or two of them with a stroke between, which is how odd periods are named."""
    if text.strip().lower() == "all":
        return EVERY_DAY
    with suppress(ValueError, Refused):
        ends = [_one(part.strip()) for part in text.split("/", 1)]
        if ends[0].first_day <= ends[-1].last_day:
            return Span(ends[0].first_day, ends[-1].last_day)
    raise Refused(Problem("is not a period", _FORMS, value=text))


def _one(text: str) -> Span:
    if re.fullmatch(_DATE, text):
        day = day_number(date.fromisoformat(text))
        return Span(day, day)
    period = Period.named(text)
    return Span(period.first_day, period.last_day)
