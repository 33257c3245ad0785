"""Between Arrow's columns of text and NumPy's arrays, by their buffers: Arrow's own converters import pandas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from treatybook.core.columns import Array

Cells = Any  # an Arrow array of strings
_FEW_CELLS = 5000


def cells_of(texts: Sequence[str]) -> Cells:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(texts), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))


def objects_of(cells: Cells) -> Array:
    return np.fromiter(cells.to_pylist(), object, len(cells))


def lengths(cells: Cells) -> Array:
    """In bytes."""
    return np.diff(np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset))


def matching(cells: Cells, pattern: str) -> Array:
    if not len(cells):
        return np.zeros(0, bool)
    found = pc.match_substring_regex(cells, pattern)
    bits = np.unpackbits(np.frombuffer(found.buffers()[1], np.uint8), bitorder="little")
    return bits[found.offset : found.offset + len(found)].view(bool)


def usually_matching(cells: Cells, pattern: str) -> Array:
    """`matching` for a pattern that every cell is likely to fit. It must not be able to match a line break.

    The cells are first searched as the lines of one text, which is several times quicker.
    """
    if len(cells) > _FEW_CELLS and b"\n" not in bytes(cells.buffers()[2] or b""):
        ends = pa.py_buffer(np.array([0, len(cells)], np.int32))
        listed = pa.ListArray.from_buffers(pa.list_(cells.type), 1, [None, ends], children=[cells])
        if matching(pc.binary_join(listed, cells_of(["\n"])), rf"(?m)\A(?:{pattern})(?:\n(?:{pattern}))*\z")[0]:
            return np.ones(len(cells), bool)
    return matching(cells, pattern)


def chosen(cells: Cells, mask: Array) -> Cells:
    bits = pa.py_buffer(np.packbits(mask, bitorder="little"))
    return cells.filter(pa.Array.from_buffers(pa.bool_(), len(mask), [None, bits]))


def distinct_cells(cells: Cells) -> tuple[Cells, Array]:
    """The texts in the order that they first appear, and for each cell which of them it has."""
    encoded = cells.dictionary_encode()
    which = encoded.indices
    return encoded.dictionary, np.frombuffer(which.buffers()[1], np.int32, len(which), 4 * which.offset)
