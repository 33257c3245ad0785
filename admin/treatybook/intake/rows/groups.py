"""The records that the label of a total picks out, as "Total T20" does those that have T20 in some column."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice, product

import numpy as np
import pyarrow as pa

from treatybook.core.columns import Array
from treatybook.intake.arrays import distinct_cells
from treatybook.intake.marks import seen
from treatybook.intake.sheets import Chunk

_MOST_VALUES = 5_000  # a column with more does not divide the records into groups
_MOST_READINGS = 8


class Groups:
    """The records are read again, and held, only if a group is asked for."""

    def __init__(self, records: Callable[[], Iterable[Chunk]]) -> None:
        self._records = records

    @cached_property
    def _blocks(self) -> list[Chunk]:
        return list(self._records())

    @cached_property
    def _by_value(self) -> dict[str, list[tuple[Array, int]]]:
        """For each value, the columns that have it, as the numbers of their rows' values and its own."""
        found: dict[str, list[tuple[Array, int]]] = {}
        for parts in zip(*(block.columns for block in self._blocks), strict=False):
            values, which = distinct_cells(pa.concat_arrays(parts))
            if len(values) <= _MOST_VALUES:
                numbers: dict[str, int] = {}
                alike = [numbers.setdefault(seen(one).casefold(), len(numbers)) for one in values.to_pylist()]
                which = np.array(alike, np.int16)[which]
                for value, number in numbers.items():
                    found.setdefault(value, []).append((which, number))
        return found

    def named(self, labels: Sequence[str]) -> Iterator[list[Chunk]]:
        """Each set of records that the labels may mean. A label is a value, or has values among its words."""
        values = [one for label in labels for one in ([label] if label in self._by_value else label.split())]
        places = [self._by_value[value] for value in values if value in self._by_value]
        for reading in islice(product(*places), _MOST_READINGS if places else 0):
            marks = np.all([which == number for which, number in reading], axis=0)
            parts = np.split(marks, np.cumsum([len(block.rows) for block in self._blocks])[:-1])
            yield [block.take(part) for block, part in zip(self._blocks, parts, strict=True) if part.any()]
