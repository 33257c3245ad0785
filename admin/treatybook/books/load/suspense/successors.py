"""Finding the waiting rows that a load's own files give again."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cache
from pathlib import PureWindowsPath
from typing import Any

from treatybook.books.load.amending.corrected import place_of
from treatybook.books.load.kinds import FACULTATIVE, KINDS, OFFERS, TRANSACTIONS
from treatybook.books.load.suspense.excerpts import plain
from treatybook.books.load.suspense.nearness import is_near, names_another_month
from treatybook.books.load.suspense.pool import Line, Pool, id_column
from treatybook.books.load.suspense.waiting import Waiting
from treatybook.books.load.work import Load
from treatybook.store.suspense import was_loaded

_KINDS = {kind.name: kind for kind in KINDS}
_MOSTLY = 0.8  # the share of its rows that makes a file one of mended rows


class Successors:
    """A waiting row gives way to one of the load's own that has its key, or that is plainly the same row, mended."""

    def __init__(
        self, load: Load, pool: Pool, waiting: list[Waiting], cells_of: Callable[[list[Line]], dict[Line, list[str]]]
    ) -> None:
        self.load, self.pool, self.waiting, self.cells_of = load, pool, waiting, cells_of
        self.old = {one.line.source_key for one in waiting}
        self._place = cache(self._place_if_edited)

    def find(self, idle: Collection[Line]) -> None:
        """An `idle` row takes the place only of a row of its own file, which has then been put back as it was."""
        near = [*_near(self.pool, self.waiting), *self.pool.lines.values()]
        near = [line for line in dict.fromkeys(near) if line.source_key not in self.old]
        by_key, keyless = defaultdict(list), defaultdict(list)
        for line in (line for line in near if line.key):
            by_key[line.key].append(line)
        for line, cells in self.cells_of([line for line in near if not line.key]).items():
            keyless[line.kind.name, _squeezed(cells)].append(line)
        for one in self.waiting:
            if one.line.key:
                same = [line for line in by_key[one.line.key] if line not in idle or self._is_its_file(one, line)]
            else:
                same = keyless[one.line.kind.name, _squeezed(json.loads(one.entry["cells"]))]
            one.successor = same.pop(-1 if one.line.key else 0) if same else None
        left = [one for one in self.waiting if not one.successor and one.faults]
        if left and not self.load.options.is_mend:
            self._find_mended(left, near)

    def _place_if_edited(self, source_key: int) -> str | None:
        """An inbox's files have no place of their own, so there an exact copy of an earlier one is that old file."""
        file = self.load.file(source_key)
        if self.load.options.from_inbox and was_loaded(self.load.connection, self.load.origin(file)[1]):
            return None
        return place_of(file.label, file.path)

    def _is_its_file(self, one: Waiting, line: Line) -> bool:
        return self._place(line.source_key) == one.how.place

    def _find_mended(self, left: list[Waiting], near: list[Line]) -> None:
        """For rows whose key was itself at fault: a record that differs only in the cells that had the problems."""
        taken = {one.successor for one in self.waiting if one.successor}
        in_place = self._in_their_places(left, taken)
        self.pool.look_up(near)
        fresh = [line for line in near if line.is_news and line not in taken]
        indexes: dict[tuple[str, ...], dict[tuple[Any, ...], list[Line]]] = {}
        written = self.cells_of([in_place[one] for one in in_place if one.faults[0].kind == "row"])
        guesses: dict[Waiting, Line] = {}
        for one in left:
            faulty, line, there = _faulty(one), one.line, in_place.get(one)
            if there in written and _squeezed(written[there]) == _squeezed(json.loads(one.entry["cells"])):
                one.successor = there
            elif not faulty.isdisjoint(line.key_columns):
                names = tuple(name for name in line.values if name not in faulty)
                if there and there not in taken and all(there[name] == line[name] for name in names):
                    one.successor = there
                elif id_column(line.kind.name) not in faulty or not _needs_its_id(line):
                    if names not in indexes:
                        indexes[names] = defaultdict(list)
                        for other in fresh:
                            indexes[names][other.kind.name, *(other[name] for name in names)].append(other)
                    alike = indexes[names][line.kind.name, *(line[name] for name in names)]
                    alike = [other for other in alike if other not in taken]
                    if len(slips := [other for other in alike if _is_a_slip_for(one, other)]) == 1:
                        one.successor = slips[0]
                    elif len(alike) == 1:
                        guesses[one] = alike[0]
            if one.successor:
                taken.add(one.successor)
        self._weigh(guesses, taken)

    def _weigh(self, guesses: dict[Waiting, Line], taken: set[Line]) -> None:
        """Two lapses of one policy differ only in their dates, so being alike is not enough: the file must tell."""
        mended = Counter(line.source_key for line in {*taken, *guesses.values()})
        times = Counter(guesses.values())
        for one, line in guesses.items():
            is_of_mends = mended[line.source_key] >= _MOSTLY * self.pool.sizes[line.source_key]
            # A file of one row shows no pattern, so it does not outweigh a date that was written.
            is_of_mends &= mended[line.source_key] > 1 or not _is_of_another_month(one, line)
            is_free = line not in taken and times[line] == 1
            if is_free and (is_of_mends or (self._is_its_file(one, line) and self._follows_known(line, taken))):
                one.successor = line

    def _follows_known(self, line: Line, taken: set[Line]) -> bool:
        before = self.pool.at(line.source_key, {line.row - 1})
        self.pool.look_up(before)
        return any(one in taken or not one.is_news for one in before)

    def _in_their_places(self, left: list[Waiting], taken: set[Line]) -> dict[Waiting, Line]:
        """The record at each row's own place in the same file. Names are reused, so a neighbour must be known."""
        found, pool = {}, self.pool
        for source_key in pool.sizes.keys() - self.old:
            name = PureWindowsPath(self.load.label(source_key)).name
            theirs = [one for one in left if PureWindowsPath(one.entry["path"]).name == name]
            lines = pool.at(source_key, {one.line.row + step for one in theirs for step in (-1, 0, 1)})
            pool.look_up(lines)
            by_row = {line.row: line for line in lines}
            known = {line.row for line in lines if line in taken or not line.is_news}
            for one in theirs:
                line, row = by_row.get(one.line.row), one.line.row
                if not line or line.kind is not one.line.kind or line in taken:
                    continue
                is_beside_known = bool(known & {row - 1, row + 1})
                if line.is_news:
                    is_it = is_beside_known
                else:
                    is_it = self._is_its_file(one, line) and (is_beside_known or pool.sizes[source_key] == 1)
                if is_it:
                    found[one] = line
        return found


def _is_a_slip_for(one: Waiting, other: Line) -> bool:
    faulty, written = _faulty(one), {problem.column: problem.value for problem in one.faults}
    return all(
        is_near(field, written.get(field.name) or field.shown(one.line[field.column]), other[field.column])
        for field in one.line.kind.fields
        if field.column in faulty
        and field.column in one.line.key_columns
        and (field.column in one.line.unread or one.line[field.column] != other[field.column])
    )


def _is_of_another_month(one: Waiting, other: Line) -> bool:
    written = {problem.column: problem.value or "" for problem in one.faults}
    fields = (field for field in one.line.kind.fields if field.name in written)
    return any(names_another_month(field, written[field.name], other[field.column]) for field in fields)


def _near(pool: Pool, waiting: list[Waiting]) -> Iterator[Line]:
    """The rows that have the id of one that waits, or else its person or its date."""
    wanted: dict[tuple[str, str], set[Any]] = defaultdict(set)
    for line in (one.line for one in waiting):
        wanted[line.kind.name, id_column(line.kind.name)].add(line[id_column(line.kind.name)])
    for one in (
        one for one in waiting if id_column(one.line.kind.name) in _faulty(one) and not _needs_its_id(one.line)
    ):
        wanted[one.line.kind.name, str(one.line.kind.own_day)].add(one.line[str(one.line.kind.own_day)])
    for (kind, column), values in wanted.items():
        yield from pool.having(column, values, _KINDS[kind])


def _needs_its_id(line: Line) -> bool:
    """Many policies lapse on one day, so without its policy's number such a row could be any of them."""
    return any(line.kind is kind for kind in (FACULTATIVE, OFFERS, TRANSACTIONS))


def _faulty(one: Waiting) -> set[str]:
    columns = {field.name: field.column for field in one.line.kind.fields}
    named = {columns.get(problem.column, f"field {problem.column}") for problem in one.faults}
    return named | {"policy_id"} if any(problem.kind == "rider" for problem in one.faults) else named


def _squeezed(cells: list[str]) -> str:
    return "".join(filter(str.isalnum, "".join(map(plain, cells))))
