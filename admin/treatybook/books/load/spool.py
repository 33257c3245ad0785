"""Rows set aside between the steps of a load: in memory while they are few, and then in a temporary file."""

import pickle
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO, Any, TypeVar

import numpy as np

from treatybook.core.column_sets import ColumnSet
from treatybook.core.columns import Array, Columns, is_constant, texts

ROWS_IN_MEMORY = 1_200_000
ROWS_A_BATCH = 200_000
_SEPARATOR = "\x1f"

Rows = TypeVar("Rows", bound=ColumnSet)


class Shelf(ExitStack):
    """Holds the blocks of all a load's spools, so that one limit on memory covers them."""

    def __init__(self) -> None:
        super().__init__()
        self._blocks: dict[int, Columns | int] = {}  # a block, or where it starts in the file
        self._count = self._rows = 0
        self._file: IO[bytes] | None = None

    def put(self, block: Columns) -> int:
        self._count += 1
        self._rows += len(block)
        if self._file is None and self._rows > ROWS_IN_MEMORY:
            self._file = self.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            for number, held in self._blocks.items():
                self._blocks[number] = self._written(held)
        self._blocks[self._count] = self._written(block)
        return self._count

    def _written(self, block: Columns | int) -> Columns | int:
        if self._file is None or isinstance(block, int):
            return block
        start = self._file.seek(0, 2)
        pickle.dump((len(block), {name: _packed(block[name]) for name in block.names}), self._file, protocol=5)
        return start

    def get(self, number: int, names: tuple[str, ...] = ()) -> Columns:
        block = self._blocks[number]
        if isinstance(block, Columns):
            return block.only(*names) if names else block
        assert self._file
        self._file.seek(block)
        size, packed = pickle.load(self._file)
        return Columns({name: _unpacked(packed[name], size) for name in names or packed})

    def pop(self, number: int) -> Columns:
        block = self.get(number)
        del self._blocks[number]
        self._rows -= len(block)
        return block


def _packed(values: Array) -> Any:
    if is_constant(values):
        return values[:1].copy()
    if values.dtype == object:
        return _SEPARATOR.join(values.tolist())
    return values.astype(np.int32) if values.dtype == np.int64 and np.abs(values).max() < 2**31 else values


def _unpacked(packed: Any, size: int) -> Array:
    if isinstance(packed, str):
        return texts(packed.split(_SEPARATOR))
    values: Array = packed.astype(np.int64) if packed.dtype == np.int32 else packed
    return values if len(values) == size else np.broadcast_to(values, size)


class Spool:
    def __init__(self, shelf: Shelf) -> None:
        self.shelf, self.rows = shelf, 0
        self._numbers: list[int] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def add(self, block: Columns) -> None:
        if len(block):
            self._numbers.append(self.shelf.put(block))
            self.rows += len(block)

    def peek(self, kind: type[Rows]) -> Iterator[Rows]:
        return (kind.of(self.shelf.get(number, tuple(kind.declared))) for number in self._numbers)

    def column(self, name: str) -> Iterator[Array]:
        return (self.shelf.get(number, (name,))[name] for number in self._numbers)

    def clear(self) -> None:
        while self._numbers:
            self.shelf.pop(self._numbers.pop())

    def drain(self) -> Iterator[Columns]:
        while self._numbers:
            yield self.shelf.pop(self._numbers.pop(0))


def in_batches(shelf: Shelf, blocks: Iterator[Columns], by: str, keys: Array) -> list[Spool]:
    """The rows regrouped into rising ranges of a column, all of whose values are `keys`."""
    edges = np.unique(np.sort(keys)[ROWS_A_BATCH::ROWS_A_BATCH])
    batches = [Spool(shelf) for _ in range(len(edges) + 1)]
    for block in blocks:
        which = np.searchsorted(edges, block[by], side="right")
        for number in np.unique(which).tolist():
            batches[number].add(block.take(which == number))
    return [batch for batch in batches if batch.rows]
