"""Settling a file's date order and decimal mark from the values that can be read in only one way."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from treatybook.core.columns import Array
from treatybook.intake.arrays import Cells, chosen, distinct_cells, matching, usually_matching
from treatybook.intake.limits import refusal
from treatybook.intake.sheets import Sheet, shown
from treatybook.intake.values.amounts import dressed, shows_overpunch
from treatybook.intake.values.conventions import Conventions, Witness
from treatybook.intake.values.dates import (
    FORMS,
    ISO,
    ORDERS,
    in_form,
    is_compact,
    is_no_date,
    is_year_first_compact,
    orders_allowed_by,
)
from treatybook.intake.values.numbers import decimal_shown_by
from treatybook.terms.layout import FileLayout

_PLAIN_DECIMAL = r"^\d+\.(\d\d?|\d{4,20})$"
_SAYS_NO_MORE = r"^([^.,\n]*[^.,\n{}A-R]||\d+\.(\d\d?|\d{4,20})|\x00.*)$"


class Evidence:
    def __init__(self) -> None:
        self.marks: dict[str, Witness] = {}
        self.orders: dict[frozenset[str], Witness] = {}
        self._compact: dict[bool, Witness] = {}  # by whether the year is first
        self._dates_seen: set[str] = set()
        self._digits: dict[int, dict[str, int]] = defaultdict(dict)  # by column, the first row of each date in digits
        self._overpunch = False
        self.date_forms: dict[int, tuple[str, ...]] = {}  # by column, once the conventions are settled

    def see_dates(self, cells: Cells, rows: Array, column: int = -1) -> None:
        for text, row in _firsts(cells, rows, ~usually_matching(cells, f"{ISO}|^$")):
            if is_compact(text):
                self._digits[column].setdefault(shown(text), row)
            else:
                self._see_date(text, row)

    def _see_date(self, text: str, row: int) -> None:
        if text not in self._dates_seen:
            self._dates_seen.add(text)
            if is_year_first_compact(text):
                self._compact.setdefault(True, Witness(row, shown(text)))
            elif allowed := orders_allowed_by(text):
                self.orders.setdefault(frozenset(allowed), Witness(row, shown(text)))
                if is_compact(text):
                    self._compact.setdefault(False, Witness(row, shown(text)))

    def _settle_forms(self, stated: Mapping[int, str], has_order: bool) -> None:
        """Each column has its own form. One that its cells leave open has that of the other columns."""
        fitting = {column: _forms_of(list(texts)) for column, texts in self._digits.items()}
        fitting |= {column: (form,) for column, form in stated.items()}
        certain = {forms[0] for forms in fitting.values() if len(forms) == 1}
        for column, forms in fitting.items():
            shared = tuple(form for form in forms if form in certain) or forms
            is_usual = shared == ("",) or not forms or ("" in shared and has_order)
            self.date_forms[column] = () if is_usual else shared
            for text, row in self._digits[column].items() if is_usual else ():
                self._see_date(text, row)

    def see_numbers(self, cells: Cells, rows: Array, percentages: bool = False) -> None:
        if "." not in self.marks and (plain := matching(cells, _PLAIN_DECIMAL)).any():
            self.marks["."] = Witness(int(rows[plain.argmax()]), cells[int(plain.argmax())].as_py())
        for text, row in _firsts(cells, rows, ~usually_matching(cells, _SAYS_NO_MORE)):
            self.see_number(text, row, percentages)

    def see_number(self, text: str, row: int, percentages: bool = False) -> None:
        self._overpunch |= shows_overpunch(text)
        if mark := decimal_shown_by(dressed(text).number, percentages):
            self.marks.setdefault(mark, Witness(row, shown(text)))

    def conventions(self, sheet: Sheet, layout: FileLayout, forms: Mapping[int, str] | None = None) -> Conventions:
        """A file that contradicts itself is refused, since any of its doubtful values could be either.

        `forms` has the form of date that the layout gives a column.
        """
        self._settle_forms(forms or {}, layout.date_order in ("dmy", "mdy") or bool(self.orders))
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
            overpunch=layout.overpunch or self._overpunch,
            credit=layout.credit,
            ratings=layout.ratings,
        )


def _forms_of(texts: list[str]) -> tuple[str, ...]:
    """The forms that fit the most of a column's seven digits. "" is a day, month and year that have lost a zero."""
    texts = [text for text in texts if not is_no_date(text)]
    if any(len(text) == 8 and orders_allowed_by(text) for text in texts):
        # Beside eight digits, 2020115 is more likely a slip than the 115th day of 2020.
        return ("",) if any(len(text) == 8 and not is_year_first_compact(text) for text in texts) else ()
    sevens = [text for text in texts if len(text) == 7 or (len(text) == 8 and text[0] == "0")]
    votes = Counter({"": sum(bool(orders_allowed_by(text)) for text in sevens)})
    votes.update({form: sum(bool(in_form(text, form)) for text in sevens) for form in FORMS})
    return tuple(form for form, count in votes.items() if count and count == max(votes.values()))


def _firsts(cells: Cells, rows: Array, wanted: Array) -> Iterator[tuple[str, int]]:
    """Each distinct text among the wanted cells, with the row where it first appears."""
    if wanted.any():
        found, which = distinct_cells(chosen(cells, wanted))
        firsts = rows[wanted][np.unique(which, return_index=True)[1]]
        yield from zip(found.to_pylist(), firsts.tolist(), strict=True)
