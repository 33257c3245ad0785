"""How a file writes its dates and numbers, settled once from all its values."""

from dataclasses import dataclass
from typing import NamedTuple


class Unreadable(Exception):
    """A cell is not a value of its column's kind."""

    def __init__(self, message: str, remedy: str = "") -> None:
        self.message, self.remedy = message, remedy


class Unsettled(Unreadable):
    """A cell has two readings, and nothing in the file says which. It is told once for the file."""


class Witness(NamedTuple):
    """A cell that can be read in only one way."""

    row: int
    text: str

    def __str__(self) -> str:
        return f'"{self.text}" in row {self.row}'


@dataclass(frozen=True)
class Conventions:
    """None is a convention that neither the layout nor the file settles."""

    date_order: str | None = None
    decimal: str | None = None
    two_digit_years_from: int | None = None
    delimiter: str = ""
    overpunch: bool = False  # whether a letter at the end of a number is its last digit and its sign
    credit: str | None = None
    currencies: frozenset[str] = frozenset()  # those of the books: beside rupees Cr may be a scale, and R is a rand
    ratings: str | None = None
    # The mainframe forms that one column's dates may have. None leaves each cell to speak for itself.
    date_forms: tuple[str, ...] | None = None
