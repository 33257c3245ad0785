"""Rates, reserves and other values per 1,000."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple


class Cell(NamedTuple):
    """A row's keys. A blank sex or class fits everyone; None is a key that the row does not have."""

    sex: str = ""
    risk_class: str = ""
    issue_age: int | None = None
    duration: int | None = None
    attained_age: int | None = None

    def __str__(self) -> str:
        keys = [f"{key} {value}" for key, value in self._asdict().items() if value not in ("", None)]
        return ", ".join(keys) or "any life"


@dataclass(frozen=True, eq=False)
class RateTable:
    name: str
    cells: Mapping[Cell, Decimal]

    def find(self, sex: str, risk_class: str, issue_age: int, year: int) -> Cell | None:
        """The row for a policy year: select, ultimate, by duration, by issue age, then one for all ages.

        Among the rows of one kind the most specific wins, sex before class.
        """
        kinds = (
            (issue_age, year, None),
            (None, None, issue_age + year - 1),
            (None, year, None),
            (issue_age, None, None),
            (None, None, None),
        )
        for ages in kinds:
            for who in ((sex, risk_class), (sex, ""), ("", risk_class), ("", "")):
                if (*who, *ages) in self.cells:
                    return Cell(*who, *ages)
        return None

    def rate(self, sex: str, risk_class: str, issue_age: int, year: int) -> Decimal | None:
        """The value per 1,000, or None where the table has no cell: never zero, clamped or extrapolated."""
        cell = self.find(sex, risk_class, issue_age, year)
        return None if cell is None else self.cells[cell]


Tables = Mapping[str, RateTable]
