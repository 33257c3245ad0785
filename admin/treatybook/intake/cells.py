"""Reading a column of cells: the plain ones all at once, and each other distinct text once."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pyarrow.compute as pc

from treatybook.columns import Array
from treatybook.intake.conventions import Conventions, Unreadable
from treatybook.intake.fields import Field, Number
from treatybook.intake.sheets import NUMBER_CELL, Cells
from treatybook.terms.layout import FileLayout

_SPACES = " \t\n\r\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_NULLS = ("null", "n/a", "\\n")
_REMEMBERED = 100_000


def trimmed(cells: Cells) -> Cells:
    return pc.utf8_trim(cells, _SPACES)


def lengths(cells: Cells) -> Array:
    """In bytes."""
    return np.diff(np.frombuffer(cells.buffers()[1], np.int32)[cells.offset : cells.offset + len(cells) + 1])


def matching(cells: Cells, pattern: str) -> Array:
    return np.asarray(pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False))


def distinct_texts(cells: Cells) -> tuple[list[str], Array]:
    """The texts in the order that they first appear, and for each cell which of them it has."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


class ColumnReader:
    """Reads one field's cells, block after block."""

    def __init__(self, field: Field, conventions: Conventions, layout: FileLayout) -> None:
        self.field, self.conventions = field, conventions
        self.codes = {theirs.strip(): ours for theirs, ours in layout.codes.get(field.name, {}).items()}
        self.implied = layout.implied_decimals.get(field.name, 0) if isinstance(field.type, Number) else 0
        self.plain = None if self.codes or self.implied else field.type.plain(conventions)
        self.seen: dict[str, int | str | Unreadable | None] = {}

    def read(self, cells: Cells) -> tuple[Array, Array, Iterator[tuple[int, Unreadable]]]:
        """The values, which cells are empty, and the cells that cannot be read. Both of those get the blank value."""
        blank = self.field.blank
        values = np.empty(len(cells), object if isinstance(blank, str) else np.int64)
        empty, rest = np.zeros(len(cells), bool), np.arange(len(cells))
        if self.plain:
            plain = pc.match_substring_regex(cells, self.plain)
            mask = plain.to_numpy(zero_copy_only=False)
            if mask.all():
                return self.field.type.read_plain(cells).copy(), empty, iter(())
            if mask.any():
                values[mask] = self.field.type.read_plain(cells.filter(plain))
                cells, rest = cells.filter(pc.invert(plain)), np.flatnonzero(~mask)
        found, which = distinct_texts(cells)
        if len(self.seen) > _REMEMBERED:
            self.seen.clear()
        seen = self.seen
        results = [seen[text] if text in seen else seen.setdefault(text, self._value(text)) for text in found]
        values[rest] = np.array([one if isinstance(one, int | str) else blank for one in results], values.dtype)[which]
        empty[rest] = np.array([one is None for one in results], bool)[which]
        faults = {at: one for at, one in enumerate(results) if isinstance(one, Unreadable)}
        bad = np.flatnonzero(np.isin(which, list(faults))) if faults else ()
        return values, empty, ((int(rest[at]), faults[int(which[at])]) for at in bad)

    def _value(self, text: str) -> int | str | Unreadable | None:
        bare = text.removeprefix(NUMBER_CELL)
        text = self.codes.get(bare, text)
        if not text or (not isinstance(self.field.blank, str) and text.casefold() in _NULLS):
            return None
        if self.implied and bare.isascii() and bare.removeprefix("-").isdigit():
            text = f"{NUMBER_CELL}{Decimal(bare).scaleb(-self.implied):f}"
        try:
            return self.field.type.read(text, self.conventions)
        except Unreadable as fault:
            return fault.with_traceback(None)
