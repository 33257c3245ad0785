"""Reading a column of cells: the plain ones all at once, and each other distinct text once."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pyarrow.compute as pc

from treatybook.core.columns import Array
from treatybook.intake.arrays import Cells, chosen, distinct_cells, matching
from treatybook.intake.conventions import Conventions, Unreadable
from treatybook.intake.fields import DayAsText, Field
from treatybook.intake.sheets import NUMBER_CELL
from treatybook.terms.layout import FileLayout

_SPACES = " \t\n\r\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_NULLS = ("null", "n/a", "\\n")
_REMEMBERED = 100_000


def trimmed(cells: Cells) -> Cells:
    return pc.utf8_trim(cells, _SPACES)


class ColumnReader:
    """Reads one field's cells, block after block."""

    def __init__(self, field: Field, conventions: Conventions, layout: FileLayout) -> None:
        self.field, self.conventions = field, conventions
        self.codes = layout.codes_of(field.name)
        self.implied = layout.implied_decimals.get(field.name, 0) if field.is_number else 0
        is_text = isinstance(field.blank, str) and not (field.is_number or isinstance(field.type, DayAsText))
        self.nulls = () if is_text else _NULLS
        self.plain = None if self.codes or self.implied else field.type.plain(conventions)
        self.seen: dict[str, int | str | Unreadable | None] = {}

    def read(self, cells: Cells) -> tuple[Array, Array, Iterator[tuple[int, Unreadable]]]:
        """The values, which cells are empty, and the cells that cannot be read. Both of those get the blank value."""
        blank = self.field.blank
        values = np.empty(len(cells), object if isinstance(blank, str) else np.int64)
        empty, rest = np.zeros(len(cells), bool), np.arange(len(cells))
        if self.plain:
            plain = matching(cells, self.plain)
            if plain.all():
                return self.field.type.read_plain(cells).copy(), empty, iter(())
            if plain.any():
                values[plain] = self.field.type.read_plain(chosen(cells, plain))
                cells, rest = chosen(cells, ~plain), np.flatnonzero(~plain)
        found, which = distinct_cells(cells)
        if len(self.seen) > _REMEMBERED:
            self.seen.clear()
        seen = self.seen
        results = [
            seen[text] if text in seen else seen.setdefault(text, self._value(text)) for text in found.to_pylist()
        ]
        values[rest] = np.array([one if isinstance(one, int | str) else blank for one in results], values.dtype)[which]
        empty[rest] = np.array([one is None for one in results], bool)[which]
        faults = {at: one for at, one in enumerate(results) if isinstance(one, Unreadable)}
        bad = np.flatnonzero(np.isin(which, list(faults))) if faults else ()
        return values, empty, ((int(rest[at]), faults[int(which[at])]) for at in bad)

    def _value(self, text: str) -> int | str | Unreadable | None:
        bare = text.removeprefix(NUMBER_CELL)
        text = self.codes.get(bare, text)
        if not text or (self.nulls and text.casefold() in self.nulls):
            return None
        if self.implied and bare.isascii() and bare.removeprefix("-").isdigit():
            text = f"{NUMBER_CELL}{Decimal(bare).scaleb(-self.implied):f}"
        try:
            return self.field.type.read(text, self.conventions)
        except Unreadable as fault:
            return fault.with_traceback(None)
