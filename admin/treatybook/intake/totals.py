"""Rows that are not records: totals, which are checked against the data, and notes."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal

from treatybook.core.columns import Array
from treatybook.core.problems import Problem
from treatybook.intake.conventions import Conventions, Unreadable
from treatybook.intake.fields import Day, Exact, Field, Number
from treatybook.intake.numbers import read_number, readings
from treatybook.intake.sheets import shown

LABEL = r"(?i)^\W*(\w+ )?(sub-?)?(totals?|totaux|totale|sum|summe|gesamt)\b"


def is_totals(cells: list[str], amounts: Container[int] = ()) -> bool:
    """A label with numbers beside it and perhaps the name of what it totals; or numbers under amounts alone."""
    if all(at in amounts and readings(cell) for at, cell in enumerate(cells) if cell):
        return True
    words = [cell for cell in cells if cell and not readings(cell)]
    return len(words) <= 2 and any(re.match(LABEL, word) for word in words)


def is_note(cells: list[str]) -> bool:
    """A sentence or a rule, alone in its row."""
    filled = [cell for cell in cells if cell]
    if all(re.fullmatch(r"[-=_*+ ]+", cell) for cell in filled):
        return True
    sentence = filled[0].startswith("#") or re.search(r"[^\W\d]{2}[:.]? \w|\d rows", filled[0])
    return len(filled) == 1 and bool(sentence) and len(re.findall(r"[,;|\t]", filled[0])) < 3


class Tally:
    """The sums of the records so far, and of those since the last totals row.

    They are kept by column, with the count under None, and a column's percentages under the complement of its place.
    """

    def __init__(self, label: str, fields: Mapping[int, Field], conventions: Conventions) -> None:
        self.label, self.conventions, self.fields = label, conventions, fields
        self.summed = {at: one for at, one in fields.items() if isinstance(one.type, Number) and one.type.places}
        self.exact = {at: one for at, one in fields.items() if isinstance(one.type, Exact)}
        self.whole: Counter[int | None] = Counter()
        self.part: Counter[int | None] = Counter()

    def add(self, values: Mapping[str, Array], given: Mapping[str, Array], rows: Array) -> None:
        sums: dict[int | None, int] = {None: len(rows)}
        for at, field in self.summed.items():
            high, low = divmod(values[field.column][rows] * given[field.name][rows], 2**31)
            sums[at] = int(high.sum()) * 2**31 + int(low.sum())
        for at, field in self.exact.items():
            figures = values[field.column][rows].tolist()
            sums[at] = sum(_units(one) for one in figures if one and not one.endswith("%"))
            sums[~at] = sum(_units(one) for one in figures if one.endswith("%"))
        self.whole.update(sums)
        self.part.update(sums)

    def check(self, row: int, cells: list[str]) -> list[Problem]:
        problems = list(self._differences(row, cells, self.whole))
        agrees_as_subtotal = not list(self._differences(row, cells, self.part))
        self.part = Counter()
        return [] if agrees_as_subtotal else problems

    def _differences(self, row: int, cells: list[str], sums: Counter[int | None]) -> Iterator[Problem]:
        remedy = "Rows may be missing or changed. Get the whole file, or correct or remove the total."
        for at, cell in enumerate(cells):
            field = self.summed.get(at)
            counted = re.search(r"(?i)\b(\d+) (rows|records|policies|claims|transactions)\b", cell)
            if counted and int(counted[1]) != sums[None]:
                message = f"is the count, but there are {sums[None]:,} rows"
                yield Problem(message, remedy, self.label, row, value=shown(cell), kind="total")
            if field and isinstance(field.type, Number):
                with suppress(Unreadable):
                    stated = read_number(cell, self.conventions, is_money=field.type.places == 2)
                    if round(stated.scaleb(field.type.places)) != sums[at]:
                        message = f"is the total, but the rows add up to {field.shown(sums[at])}"
                        yield Problem(message, remedy, self.label, row, field.name, shown(cell), "total")
            if at in self.exact and (message := self._exact_difference(at, cells, sums)):
                yield Problem(message, remedy, self.label, row, self.exact[at].name, shown(cell), "total")

    def _exact_difference(self, at: int, cells: list[str], sums: Counter[int | None]) -> str:
        """To the cent. A spreadsheet's sum takes in the percentages, and a control total may not."""
        if not cells[at]:
            is_dated = any(cells[place] for place, one in self.fields.items() if isinstance(one.type, Day))
            return "is empty, in a dated row that may be a record or a total" * (is_dated and not self.exact[at].is_own)
        with suppress(Unreadable):
            stated, cent = str(self.exact[at].type.read(cells[at], self.conventions)), _units("0.01")
            fitting, within = ([sums[~at]], cent // 100) if stated.endswith("%") else ([sums[at]], cent)
            if all(2 * abs(_units(stated) - one) > within for one in (*fitting, sums[at] + sums[~at])):
                total = Decimal(fitting[0]) / within / 100
                return f"is the total, but the rows add up to {total:.2f}{'%' * stated.endswith('%')}"
        return ""


def _units(figure: str) -> int:
    """As a whole number of the last decimal place that a percentage can have."""
    numerator, denominator = Decimal(figure.removesuffix("%")).as_integer_ratio()
    return int(numerator * 10 ** (Exact.places + 2 * (not figure.endswith("%"))) // denominator)
