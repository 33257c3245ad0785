"""Cutting a listing into pieces of one size.

Where batches of lives are cut depends on what has been loaded since, and that must not show in a file's bytes.
"""

from collections.abc import Iterable, Iterator

from treatybook.core.columns import Columns


class EvenPieces:
    def __init__(self, size: int) -> None:
        self._size = size
        self._waiting: list[Columns] = []

    def add(self, rows: Columns) -> list[Columns]:
        """The pieces that are now full."""
        rows = Columns.stack([*self._waiting, rows])
        full = len(rows) - len(rows) % self._size
        self._waiting = [rows.take(slice(full, None)).copied()]
        return [rows.take(slice(start, start + self._size)) for start in range(0, full, self._size)]

    def rest(self) -> list[Columns]:
        """The last piece, which may be empty."""
        return self._waiting


def evenly(pieces: Iterable[Columns], size: int) -> Iterator[Columns]:
    even = EvenPieces(size)
    for rows in pieces:
        yield from even.add(rows)
    yield from even.rest()
