"""Settling a file's date order and decimal mark from the values that can be read in only one way."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.columns import Array
from treatybook.intake.arrays import Cells, chosen, distinct_cells, matching
from treatybook.intake.conventions import Conventions, Witness
from treatybook.intake.dates import ISO, ORDERS, is_compact, is_year_first_compact, orders_allowed_by
from treatybook.intake.limits import refusal
from treatybook.intake.numbers import decimal_shown_by
from treatybook.intake.sheets import Sheet, shown
from treatybook.terms.layout import FileLayout

_PLAIN_DECIMAL = r"^\d+\.(\d\d?|\d{4,20})$"
_SAYS_NO_MORE = r"^([^.,]*|\d+\.(\d\d?|\d{4,20})|\x00.*)$"


class Evidence:
    def __init__(self) -> None:
        self.marks: dict[str, Witness] = {}
        self.orders: dict[frozenset[str], Witness] = {}
        self._compact: dict[bool, Witness] = {}  # by whether the year is first
        self._dates_seen: set[str] = set()

    def see_dates(self, cells: Cells, rows: Array) -> None:
        for text, row in _firsts(cells, rows, ~matching(cells, f"{ISO}|^$")):
            if text not in self._dates_seen:
                self._dates_seen.add(text)
                if is_year_first_compact(text):
                    self._compact.setdefault(True, Witness(row, shown(text)))
                elif allowed := orders_allowed_by(text):
                    self.orders.setdefault(frozenset(allowed), Witness(row, shown(text)))
                    if is_compact(text):
                        self._compact.setdefault(False, Witness(row, shown(text)))

    def see_numbers(self, cells: Cells, rows: Array, percentages: bool = False) -> None:
        if "." not in self.marks and (plain := matching(cells, _PLAIN_DECIMAL)).any():
            self.marks["."] = Witness(int(rows[plain.argmax()]), cells[int(plain.argmax())].as_py())
        for text, row in _firsts(cells, rows, ~matching(cells, _SAYS_NO_MORE)):
            self.see_number(text, row, percentages)

    def see_number(self, text: str, row: int, percentages: bool = False) -> None:
        if mark := decimal_shown_by(text, percentages):
            self.marks.setdefault(mark, Witness(row, shown(text)))

    def conventions(self, sheet: Sheet, layout: FileLayout) -> Conventions:
        """A file that contradicts itself is refused, since any of its doubtful values could be either."""
        if len(self.marks) > 1 and not layout.decimal:
            message = f"has both decimal points ({self.marks['.']}) and decimal commas ({self.marks[',']})"
            raise refusal(sheet.label, message, "Write all its numbers one way.", "convention")
        if len(self._compact) > 1:
            message = f"has dates with the year first ({self._compact[True]}) and otherwise ({self._compact[False]})"
            raise refusal(sheet.label, message, "Write all its dates one way.", "convention")
        orders = set(ORDERS).intersection(*self.orders)
        if not orders and not layout.date_order:
            ways = (f"{' or '.join(ORDERS[one] for one in sorted(fit))} ({cell})" for fit, cell in self.orders.items())
            message = f"has dates in more than one order: {', '.join(ways)}"
            raise refusal(sheet.label, message, "Write all its dates one way.", "convention")
        return Conventions(
            layout.date_order or (orders.pop() if len(orders) == 1 else None),
            layout.decimal or next(iter(self.marks), None),
            layout.two_digit_years_from,
            sheet.delimiter,
            sheet.pads_numbers,
        )


def _firsts(cells: Cells, rows: Array, wanted: Array) -> Iterator[tuple[str, int]]:
    """Each distinct text among the wanted cells, with the row where it first appears."""
    if wanted.any():
        found, which = distinct_cells(chosen(cells, wanted))
        firsts = rows[wanted][np.unique(which, return_index=True)[1]]
        yield from zip(found.to_pylist(), firsts.tolist(), strict=True)
