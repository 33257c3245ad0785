"""The columns of a sample, and what their cells look like."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from statistics import median_low

from treatybook.intake.sheets import shown
from treatybook.intake.values import dates, numbers
from treatybook.intake.values.amounts import dressed, shows_overpunch

# A sample may have some bad rows.
_MOST = 0.8
YEARS_FROM = 1935


@dataclass(eq=False)
class Column:
    header: str  # empty in a file that has none
    cells: list[str]
    span: tuple[int, int] | None = None  # in a fixed-width record

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def values(self) -> list[str]:
        """The distinct texts, as they are shown and in the order that they come."""
        return list(dict.fromkeys(map(shown, dict.fromkeys(self.filled))))

    @property
    def example(self) -> str:
        return ", ".join(self.values[:3]) + ", …" * (len(self.values) > 3)

    def mostly(self, test: Callable[[str], object]) -> bool:
        some = self.filled[:200]
        return bool(some) and sum(bool(test(cell)) for cell in some) >= _MOST * len(some)

    @cached_property
    def day(self) -> date | None:
        """Its middle date, if it holds dates."""
        days = [day_of(cell) for cell in self.filled[:200] if not dates.is_no_date(cell)]
        real = [day for day in days if day]
        return median_low(real) if real and len(real) >= _MOST * len(days) else None

    @cached_property
    def size(self) -> Decimal | None:
        """Its middle number, if it holds numbers."""
        cells = [cell[:-1] + "0" if shows_overpunch(cell) else cell for cell in self.filled[:200]]
        found = [min(read.values()) for cell in cells if (read := numbers.readings(dressed(cell).number))]
        return median_low(found) if found and len(found) >= _MOST * len(cells) else None

    @property
    def is_unique(self) -> bool:
        return len(self.values) >= _MOST * len(self.cells)


def day_of(cell: str) -> date | None:
    """Any date that the cell could be. A round number is more likely an amount."""
    text = shown(cell)
    if re.fullmatch(r"\d+000", text):
        return None
    packed = (dates.in_form(cell, form) for form in dates.FORMS if re.fullmatch(r"\d{7}", text))
    return next(filter(None, (*dates.readings(cell, YEARS_FROM).values(), *packed)), None)
