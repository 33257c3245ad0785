"""All the rows that a load has read, kept so that it can be tried again without reading them twice."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from treatybook.books.load.keys import first_numbers
from treatybook.books.load.kinds import CLAIMS, KINDS, AnyKind
from treatybook.books.load.spool import Shelf
from treatybook.books.load.work import Cedant, Row
from treatybook.core.columns import BLANK, Array, Columns, is_among, texts
from treatybook.core.problems import Problem
from treatybook.intake.values.fields import Field
from treatybook.store.record_lookups import in_order, key_of, keys_by_id, newest, standing
from treatybook.store.records import rider_keys

_BOOKKEEPING = ("source_key", "source_row", "sound")
# An adjustment may name a coverage, which is no part of its key.
_KEY_FIELDS = {
    kind.name: [one for one in kind.key_fields if "policy_key" in key_of(kind.table) or one.name != "coverage_id"]
    for kind in KINDS
}


def id_column(kind: str) -> str:
    """The part of a key that few rows share, such as a policy's number."""
    return next(one.column for one in _KEY_FIELDS[kind] if one.key and one.name != "company")


@dataclass(eq=False)
class Line:
    """One row of a file, with its values as far as they could be read."""

    kind: AnyKind
    source_key: int
    row: int
    values: Row
    unread: set[str] = field(default_factory=set)  # the columns whose cells could not be read
    problems: list[Problem] = field(default_factory=list)
    waits_for: "Line | None" = None
    repeats: bool = False  # whether it only says again what another row says
    is_news: bool | None = None  # whether it would add a record or withdraw one; None until it is looked up

    def __getitem__(self, column: str) -> Any:
        return self.values.get(column, "")

    @property
    def is_held(self) -> bool:
        return bool(self.problems or self.waits_for)

    @property
    def key_fields(self) -> list[Field]:
        return _KEY_FIELDS[self.kind.name]

    @property
    def key_columns(self) -> list[str]:
        return [*(one.column for one in self.key_fields), *["status"] * (self.kind is CLAIMS)]

    @property
    def key(self) -> tuple[Any, ...] | None:
        """None if part of it could not be read. A claim may have both a pending row and another on one day."""
        fields = self.key_fields
        if not self.unread.isdisjoint(self.key_columns) or any(
            one.key and self[one.column] == one.type.blank for one in fields
        ):
            return None
        return (self.kind.name, self.kind is CLAIMS and self["status"] == "pending", *(self[f.column] for f in fields))

    @property
    def in_words(self) -> str:
        given = (one for one in self.key_fields if one.name != "company" and self[one.column] != one.type.blank)
        return ", ".join(f"{one.name} {one.shown(self[one.column])}" for one in given)


class Block(NamedTuple):
    kind: AnyKind
    source_key: int
    owner: str | None
    number: int  # on the shelf
    names: tuple[str, ...]


class Pool:
    def __init__(self, shelf: Shelf, cedants: dict[str, Cedant]) -> None:
        self.shelf, self.cedants = shelf, cedants
        self.blocks: list[Block] = []
        self.lines: dict[tuple[int, int], Line] = {}  # those that have been asked for, by source and row
        self.sizes: dict[int, int] = defaultdict(int)  # the rows of each source

    def add(self, kind: AnyKind, source_key: int, rows: Columns, owner: str | None) -> None:
        if len(rows):
            self.blocks.append(Block(kind, source_key, owner, self.shelf.put(rows), tuple(rows.names)))
            self.sizes[source_key] += len(rows)

    def without(self, left_out: Iterable[Line]) -> Iterator[tuple[Block, Columns]]:
        return self._sifted(left_out, keep=False)

    def only(self, lines: Iterable[Line]) -> Iterator[tuple[Block, Columns]]:
        return ((block, rows) for block, rows in self._sifted(lines, keep=True) if len(rows))

    def _sifted(self, lines: Iterable[Line], keep: bool) -> Iterator[tuple[Block, Columns]]:
        numbers = defaultdict(list)
        for line in lines:
            numbers[line.source_key].append(line.row)
        for block in self.blocks:
            rows = self.shelf.get(block.number)
            yield block, rows.take(np.isin(rows["source_row"], numbers.get(block.source_key, ())) == keep)

    def at(self, source_key: int, rows: Collection[int]) -> list[Line]:
        blocks = (block for block in self.blocks if block.source_key == source_key)
        return [line for block in blocks for line in self._having(block, "source_row", rows)]

    def of_source(self, source_key: int) -> list[Line]:
        blocks = (block for block in self.blocks if block.source_key == source_key)
        return [line for block in blocks for line in self._lines(block, self.shelf.get(block.number))]

    def having(self, column: str, values: Collection[Any], kind: AnyKind | None = None) -> list[Line]:
        blocks = (block for block in self.blocks if column in block.names and (kind is None or block.kind is kind))
        return [line for block in blocks for line in self._having(block, column, values)]

    def _having(self, block: Block, column: str, values: Collection[Any]) -> list[Line]:
        if not values:
            return []
        cells = self.shelf.get(block.number, (column,))[column]
        wanted = is_among(cells, values) if cells.dtype == object else np.isin(cells, list(values))
        return self._lines(block, self.shelf.get(block.number).take(wanted)) if wanted.any() else []

    def _lines(self, block: Block, rows: Columns) -> list[Line]:
        # Row 0 is no row of a file, but something that a listing implies.
        rows = rows.take(rows["source_row"] > 0)
        return [self.line(block.kind, block.source_key, row["source_row"], row) for row in rows.rows()]

    def line(self, kind: AnyKind, source_key: int, row: int, values: Row) -> Line:
        """Always the same object for the same row."""
        if (source_key, row) not in self.lines:
            kept = {name: value for name, value in values.items() if name not in _BOOKKEEPING}
            self.lines[source_key, row] = Line(kind, source_key, row, kept)
        return self.lines[source_key, row]

    def look_up(self, lines: Iterable[Line]) -> None:
        """Settle `is_news`, on the books as they were before the load's records."""
        groups: dict[tuple[str, str], list[Line]] = defaultdict(list)
        for line in lines:
            if line.is_news is None:
                groups[line.kind.name, line["company"]].append(line)
        for (_, code), group in groups.items():
            stored = _are_stored(self.cedants[code], group) if code in self.cedants else [False] * len(group)
            for line, is_stored in zip(group, stored, strict=True):
                line.is_news = is_stored == (line["void"] == 1)


def _are_stored(cedant: Cedant, lines: list[Line]) -> list[bool]:
    kind, sought = lines[0].kind, [line.values for line in lines]
    names = [name for name in key_of(kind.table) if name in sought[0]]
    if "policy_key" in key_of(kind.table):
        keys = _policy_keys(cedant, lines)
        stored = standing(cedant.connection, kind.table, in_order(keys[keys != BLANK]))
        sought = [values | {"policy_key": key} for values, key in zip(sought, keys.tolist(), strict=True)]
        names += ["policy_key", "status"] if kind is CLAIMS else ["policy_key"]
    else:
        stored = newest(kind.stored(cedant, kind.table, Columns()), *key_of(kind.table))
        stored = stored.take(stored["void"] == 0)
    found = {tuple(row.values()) for row in stored.only(*dict.fromkeys(names)).rows()}
    return [tuple(values[name] for name in dict.fromkeys(names)) in found for values in sought]


def _policy_keys(cedant: Cedant, lines: list[Line]) -> Array:
    firsts, coverages = first_numbers(cedant), texts(line["coverage_id"] for line in lines)
    numbers = texts(firsts.get(line["policy_id"], line["policy_id"]) for line in lines)
    keys = keys_by_id(cedant.connection, cedant.key, numbers)
    if (riders := (keys != BLANK) & (coverages != "")).any():
        keys[riders] = rider_keys(cedant.connection, cedant.key, keys[riders], coverages[riders])
    return keys
