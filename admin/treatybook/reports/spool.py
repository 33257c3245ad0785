"""Setting each account's rows aside on disk, so that one pass over a listing feeds any number of workbooks."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterator
from io import SEEK_END
from typing import IO

import numpy as np

from treatybook.core.columns import Columns


class Spool:
    """`file` is a nameless temporary file, which only this object ever writes. `only` keeps one share's rows."""

    def __init__(self, file: IO[bytes], only: int | None = None) -> None:
        self._file, self._only = file, only
        self._starts: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        self._blank: dict[str, Columns] = {}
        self.counts: Counter[tuple[str, int]] = Counter()

    def add(self, listing: str, rows: Columns) -> None:
        self._blank.setdefault(listing, rows.take(slice(0)).copied())
        for share_key in np.unique(rows["share_key"]).tolist():
            if self._only in (None, share_key):
                own = rows.take(rows["share_key"] == share_key)
                self._starts[listing, share_key].append(self._file.seek(0, SEEK_END))
                self.counts[listing, share_key] += len(own)
                pickle.dump(own.arrays(), self._file, pickle.HIGHEST_PROTOCOL)

    def pieces(self, listing: str, share_key: int) -> Iterator[Columns]:
        """At least one, so that there are always column names."""
        yield self._blank[listing]
        for start in self._starts[listing, share_key]:
            self._file.seek(start)
            yield Columns(pickle.load(self._file))
