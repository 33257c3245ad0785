"""Tables whose columns are declared, so that a misspelt one fails mypy and a float never passes for cents.

class Spans(ColumnSet):
    row: Integers  # the policy's place among the policies
    ceded_cents: Cents
"""

from collections.abc import Iterable, Mapping
from inspect import get_annotations
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

import numpy as np

from treatybook.core.columns import Array, Columns


class Column:
    """The kind of a declared column. Reading one gives its array."""

    dtype: ClassVar[np.dtype[Any]] = np.dtype(np.int64)

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, rows: Columns, owner: type) -> Array:
        return rows._arrays[self._name]

    if TYPE_CHECKING:

        def __set__(self, rows: Columns, value: Array | int | str | None) -> None: ...


class Integers(Column):
    """Counts, keys, codes and places of rows. An empty cell is BLANK."""


class Cents(Column):
    """Whole cents."""


class Days(Column):
    """Days from 1970-01-01. An empty cell is NEVER."""


class Months(Column):
    """Months from the year 0. A period is held as its last month."""


class Floats(Column):
    """For studies, which estimate. Nothing that is billed is one."""

    dtype = np.dtype(float)


class Flags(Column):
    dtype = np.dtype(bool)


class Texts(Column):
    """Python's strings, or None where the class says so."""

    dtype = np.dtype(object)


def _is_column(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Column)


@dataclass_transform(kw_only_default=True, eq_default=False)
class ColumnSet(Columns):
    """Has exactly the columns that its class declares. A scalar fills its column.

    `take`, `sorted_by`, `totals` and `last_of` keep the class. `plus` and `only` give plain `Columns`, for use within
    one function.
    """

    __slots__ = ()
    declared: ClassVar[dict[str, type[Column]]] = {}

    def __init_subclass__(cls) -> None:
        own = {name: kind for name, kind in get_annotations(cls).items() if _is_column(kind)}
        cls.declared = {
            name: kind for base in cls.__bases__ for name, kind in getattr(base, "declared", {}).items()
        } | own
        for name, kind in own.items():
            if hasattr(ColumnSet, name):
                raise TypeError(f"{cls.__name__}.{name} would hide a method")
            setattr(cls, name, kind(name))

    def __init__(self, **columns: Any) -> None:
        if columns.keys() != self.declared.keys():
            raise TypeError(f"{type(self).__name__} differs in {', '.join(sorted(columns.keys() ^ self.declared))}")
        self._length = next((len(value) for value in columns.values() if isinstance(value, np.ndarray)), 0)
        self._arrays = {name: self._checked(name, columns[name]) for name in self.declared}

    def _checked(self, name: str, value: Any) -> Array:
        dtype = self.declared[name].dtype
        if not isinstance(value, np.ndarray) and dtype.kind == "O":
            return np.full(self._length, np.array([value], object))
        array = self._filled(name, value)
        return array if array.dtype == dtype else array.astype(dtype, casting="safe" if len(array) else "unsafe")

    @classmethod
    def of(cls, *sources: Columns, **columns: Any) -> Self:
        """The columns given by name, and the rest from the first source that has each."""
        for source in sources:
            columns = {name: array for name, array in source._arrays.items() if name in cls.declared} | columns
        return cls(**columns)

    @classmethod
    def none(cls) -> Self:
        return cls(**{name: np.zeros(0, kind.dtype) for name, kind in cls.declared.items()})

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, Any]]) -> Self:
        """For the few rows that were worked out one at a time."""
        rows = list(rows)
        return cls(**{name: np.array([row[name] for row in rows], kind.dtype) for name, kind in cls.declared.items()})

    @classmethod
    def stacked(cls, parts: Iterable[Self]) -> Self:
        """The rows of all the parts, of which there may be none."""
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return cls.of(*filled) if filled else cls.none()
        return cls(**{name: np.concatenate([part[name] for part in filled]) for name in cls.declared})

    def replace(self, **columns: Any) -> Self:
        return self.of(self, **columns)


class Stored(ColumnSet):
    """Rows that can be read from a table. A test holds each such class to its table's columns."""

    __slots__ = ()
    stored_in: ClassVar[str]
