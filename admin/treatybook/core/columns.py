"""Named NumPy columns of one length: what the rules take and give.

This is deliberately less than a DataFrame. There is no index to align and no missing value, so whole cents can never
turn into floats on the way through a join. The API converts to pandas at the edge.
"""

from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import chain
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# What an integer column holds where its cell is empty. Columns of days hold periods.NEVER instead.
BLANK = -1


class Columns:
    """Integer columns are int64 and text columns are arrays of str objects. A scalar fills its column."""

    __slots__ = ("_arrays", "_length")

    def __init__(self, arrays: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        given = {**(arrays or {}), **more}
        self._length: int = next((len(value) for value in given.values() if isinstance(value, np.ndarray)), 0)
        self._arrays: dict[str, Array] = {name: self._filled(name, value) for name, value in given.items()}

    def _filled(self, name: str, value: Any) -> Array:
        if not isinstance(value, np.ndarray):
            filled = np.empty(self._length, object if isinstance(value, str) else np.asarray(value).dtype)
            filled.fill(value)
            return filled
        if len(value) != self._length:
            raise ValueError(f"column {name} has {len(value)} rows, not {self._length}")
        return value

    @staticmethod
    def empty(*names: str) -> "Columns":
        return Columns({name: np.zeros(0, np.int64) for name in names})

    @staticmethod
    def stack(parts: Iterable["Columns"]) -> "Columns":
        """The rows of all the parts, which must have the same columns."""
        parts = list(parts)
        for part in parts[1:]:
            if differing := part._arrays.keys() ^ parts[0]._arrays.keys():
                raise ValueError(f"the parts to be stacked differ in {', '.join(sorted(differing))}")
        filled = [part for part in parts if len(part)] or parts[:1]
        if len(filled) == 1:
            return filled[0].only(*parts[0].names)
        return Columns({name: joined([part[name] for part in filled]) for name in parts[0].names})

    def followed_by(self, others: Iterable[Self]) -> Self:
        """`stack`, for generic code that must keep the class of its rows."""
        return self._like(Columns.stack([self, *others])._arrays)

    @property
    def names(self) -> list[str]:
        return list(self._arrays)

    def __len__(self) -> int:
        return self._length

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def __repr__(self) -> str:
        return f"Columns({self._length} rows: {', '.join(self._arrays)})"

    def _like(self, arrays: dict[str, Array]) -> Self:
        """For arrays already known to be of one length and of the right kinds."""
        like = object.__new__(type(self))
        like._arrays, like._length = arrays, next(map(len, arrays.values()), 0)
        return like

    def take(self, rows: Array | slice) -> Self:
        """The rows picked by a mask, by their numbers or by a slice."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return self._like({name: _taken(array, rows) for name, array in self._arrays.items()})

    def copied(self) -> Self:
        """A slice keeps the whole of its source in memory; its copy does not."""
        return self._like({name: array.copy() for name, array in self._arrays.items()})

    def plus(self, **columns: Any) -> "Columns":
        return Columns(self._arrays, **columns)

    def only(self, *names: str) -> "Columns":
        return Columns({name: self._arrays[name] for name in names})

    def without(self, *names: str) -> "Columns":
        return self.only(*(name for name in self._arrays if name not in names))

    def sorted_by(self, *names: str) -> Self:
        """A stable sort on integer columns."""
        return self.take(_stable_order(sort_key(*(self[name] for name in names))))

    def totals(self, by: Iterable[str], summed: Iterable[str]) -> Self:
        """One row for each distinct key, in key order. Columns that are not summed come from the key's first row."""
        key = sort_key(*(self[name] for name in by))
        order = _stable_order(key)
        starts = np.flatnonzero(run_starts(key[order]))
        sums = {name: np.add.reduceat(self[name][order], starts) for name in summed}
        firsts = order[starts]
        return self._like({name: sums[name] if name in sums else array[firsts] for name, array in self._arrays.items()})

    def last_of(self, *by: str) -> Self:
        """The last row for each distinct key, in key order."""
        return self.take(slice(None, None, -1)).totals(by, ())

    def rows(self) -> Iterator[dict[str, Any]]:
        """Plain Python values, row by row, for the few rows that a person will read."""
        for values in zip(*(array.tolist() for array in self._arrays.values()), strict=True):
            yield dict(zip(self._arrays, values, strict=True))

    def arrays(self) -> dict[str, Array]:
        return dict(self._arrays)


def constant(value: int | str, size: int) -> Array:
    """One value seen through every row. It takes no memory and is read-only, and `take` and `stack` keep it so."""
    one = np.array(value, object) if isinstance(value, str) else np.array(value).astype(np.int64, casting="safe")
    return np.broadcast_to(one, size)


def _is_one_value(values: Array) -> bool:
    return values.strides == (0,) and len(values) > 0


def is_constant(values: Array) -> bool:
    """For a column that has rows."""
    return _is_one_value(values) or bool(values[0] == values[-1] and (values == values[0]).all())


def _taken(values: Array, rows: Array | slice) -> Array:
    if _is_one_value(values) and isinstance(rows, np.ndarray):
        return np.broadcast_to(values[:1], rows.shape)
    return values[rows]


def joined(parts: list[Array]) -> Array:
    first = parts[0]
    if all(_is_one_value(part) and part.dtype == first.dtype and part[0] == first[0] for part in parts):
        return np.broadcast_to(first[:1], sum(map(len, parts)))
    return np.concatenate(parts)


def sort_key(*arrays: Array) -> Array:
    """One int64 that orders and groups rows as the arrays do together."""
    key, span = np.zeros(len(arrays[0]), np.int64), 1
    if not len(key):
        return key
    for array in arrays:
        array = ranked(array)[0] if array.dtype == object else array.astype(np.int64, copy=False)
        low = int(array.min())
        width = int(array.max()) - low + 1
        if width == 1:
            continue
        if span * width >= 2**62:
            key, array, low = _ranks(key), _ranks(array), 0
            span, width = int(key.max()) + 1, int(array.max()) + 1
        key *= width
        key += array - low
        span *= width
    return key


def _stable_order(key: Array) -> Array:
    """For a `sort_key`. NumPy sorts 16-bit integers by counting, which is several times quicker."""
    return np.argsort(key.astype(np.uint16) if key.max(initial=0) < 2**16 else key, kind="stable")


def _ranks(array: Array) -> Array:
    return np.unique(array, return_inverse=True)[1]


def ranked(texts: Array) -> tuple[Array, Array]:
    """Each row's place among the distinct texts, and those texts in order."""
    from pandas import factorize

    places, found = factorize(texts, sort=True)
    return np.asarray(places, np.int64), np.asarray(found, object)


def distinct(*arrays: Array) -> tuple[Array, Array]:
    """One row for each distinct combination of values, and for every row which of those it has."""
    from pandas import factorize

    which, found = factorize(sort_key(*arrays))
    rows = np.zeros(len(found), np.int64)
    rows[which] = np.arange(len(which))
    return rows, which


def run_starts(key: Array) -> Array:
    """Marks the first row of each run of equal values."""
    starts = np.ones(len(key), bool)
    starts[1:] = key[1:] != key[:-1]
    return starts


def repeated(counts: Array) -> tuple[Array, Array]:
    """Each row's number `counts` times over, and beside it 0, 1, 2... within that row."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def locate(wanted: Array, among: Array) -> Array:
    """The row of `among`, whose values are distinct integers, that holds each wanted value; BLANK if none does."""
    if not len(among):
        return np.full(len(wanted), BLANK)
    low, high = among.min(), among.max()
    if among.dtype == wanted.dtype == np.int64 and int(high) - int(low) < 4 * (len(wanted) + len(among)):
        # Keys are mostly close together, and then a table of them all is quicker than a search.
        places = np.full(high - low + 2, BLANK)
        places[among[::-1] - low] = np.arange(len(among))[::-1]
        found: Array = places[np.where((low <= wanted) & (wanted <= high), wanted - low, -1)]
        return found
    order = np.argsort(among, kind="stable")
    rows = order[np.minimum(np.searchsorted(among[order], wanted), len(among) - 1)]
    return np.where(among[rows] == wanted, rows, BLANK)


def match(wanted: Columns, among: Columns, *by: str) -> Array:
    """`locate` for a key of several columns."""
    key = sort_key(*(np.concatenate([wanted[name], among[name]]) for name in by))
    return locate(key[: len(wanted)], key[len(wanted) :])


def matching(wanted: Array, among: Array) -> tuple[Array, Array]:
    """Every pair of a place in `wanted` and a place in `among`, which is sorted, that hold the same value."""
    first, last = (np.searchsorted(among, wanted, side=side) for side in ("left", "right"))
    places, nth = repeated(last - first)
    return places, first[places] + nth


def picked(values: Array, rows: Array, otherwise: Any) -> Array:
    """`values[rows]`, with `otherwise` where a row is BLANK."""
    return np.append(values, np.array([otherwise], values.dtype))[rows]


def lowest(size: int, rows: Array, values: Array, otherwise: int) -> Array:
    """For each of `size` rows, the lowest of `otherwise` and the values given for it."""
    result = np.full(size, otherwise, np.int64)
    np.minimum.at(result, rows, values)
    return result


def highest(size: int, rows: Array, values: Array, otherwise: int) -> Array:
    return -lowest(size, rows, -values, -otherwise)


def summed(size: int, rows: Array, values: Array) -> Array:
    """Exact sums by row; `np.bincount` would add them as floats."""
    result = np.zeros((size, *values.shape[1:]), np.int64)
    # NumPy has a quick way only for one column at a time.
    for column in np.ndindex(values.shape[1:]):
        np.add.at(result[:, *column], rows, values[:, *column])
    return result


def marked(size: int, rows: Array) -> Array:
    mask = np.zeros(size, bool)
    mask[rows] = True
    return mask


def each(values: Array) -> Iterator[Any]:
    """Plain Python values, made a few at a time so that they are still in the processor's cache when they are used."""
    return chain.from_iterable(values[start : start + 1000].tolist() for start in range(0, len(values), 1000))


def is_among(values: Array, choices: Container[str]) -> Array:
    """`np.isin` would sort the text."""
    return np.fromiter(map(choices.__contains__, values.tolist()), bool, len(values))


def yes_or_no(flags: Array) -> Array:
    words: Array = texts(["no", "yes"])[flags * 1]
    return words


def texts(values: Iterable[str]) -> Array:
    return np.array(list(values), dtype=object)
