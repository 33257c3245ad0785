"""Bringing the rows that wait into a load, and finding those that its own files now give."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path, PureWindowsPath
from typing import Any

from treatybook.books.load.files import read_records
from treatybook.books.load.kinds import FACULTATIVE, KINDS, OFFERS, TRANSACTIONS
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.suspense.excerpts import HowRead, plain, read_again
from treatybook.books.load.suspense.pool import Line, Pool, id_column
from treatybook.core.problems import Problem, Refused
from treatybook.store import suspense as stored
from treatybook.store.suspense import Entry

# The kinds of problem that are about a whole file, even where they name a row.
OF_FILES = {"file", "header", "limit", "quote", "total", "convention", "layout", "doubt", "snapshot"}
_NEEDS_ITS_FILE = Problem("The row cannot be read apart from its file", "Load the file again.", kind="apart")
_NO_RECORD = Problem("The row is not a record under the layout as it is now", "Dismiss it.", kind="apart")
_KINDS = {kind.name: kind for kind in KINDS}


@dataclass(eq=False)
class Waiting:
    """A row that an earlier load suspended."""

    entry: Entry
    how: HowRead
    line: Line
    successor: Line | None = None  # the row of this load that takes its place

    @property
    def problems(self) -> list[Problem]:
        """As they were last found."""
        return [Problem(**one) for one in json.loads(self.entry["problems"])]

    @property
    def faults(self) -> list[Problem]:
        return self.problems or self.line.problems


def bring_back(loader: RecordLoader, pool: Pool) -> Iterator[Waiting]:
    """Each file's rows are read again as a source of this load, since a close knows records by their source."""
    load, entries = loader.load, stored.standing(loader.load.connection)
    files = {file["key"]: file for file in stored.files(load.connection, {one["file_key"] for one in entries})}
    for key, group in groupby(entries, lambda entry: entry["file_key"]):
        file, rows = files[key], {entry["source_row"]: entry for entry in group}
        kind, how = _KINDS[file["kind"]], HowRead.parse(file["reading"])
        label, source_key = f"{file['path']} (suspended by load {file['load_key']})", load.next_source
        cells = {row: json.loads(entry["cells"]) for row, entry in rows.items()}
        cells |= {int(row): more for entry in rows.values() for row, more in json.loads(entry["repeats"]).items()}
        before, warned = len(load.problems), len(load.report.warnings)
        try:
            reading = read_again(label, kind, how, cells, loader.cedants, {one["company"] for one in rows.values()})
            read_records(loader, kind, Path(file["path"]), reading)
        except Refused as refused:
            load.problems += refused.problems
        if load.next_source == source_key:
            load.add_file(label, Path(file["path"]), kind.name)
        load.first_files[label], load.places[label] = (file["path"], file["sha256"]), how.place
        load.options_of[source_key] = replace(load.options, from_inbox=how.from_inbox, **how.allowed)  # type: ignore[arg-type]
        # What was doubtful about the file was said, or refused, when it was loaded.
        found = [one for one in load.problems[before:] if one.kind not in ("doubt", "total")]
        del load.problems[before:], load.report.warnings[warned:]
        whole = [one for one in found if one.row not in cells or one.kind in OF_FILES]
        read = {} if whole else {line.row: line for line in pool.of_source(source_key)}
        if not whole:
            read |= {row: line for line in read.values() for row in load.readings[source_key].repeats_of(line.row)}
        for row, entry in rows.items():
            line = read.get(row) or pool.line(kind, source_key, row, json.loads(entry["facts"]))
            waiting = Waiting(entry, how, line)
            if not entry["readable"]:
                # As when it has a cell too many: only its file, mended, can say what it means.
                line.problems = waiting.problems or [_NEEDS_ITS_FILE]
            elif row not in read:
                line.problems = whole or [_NO_RECORD]
            yield waiting
        load.problems += [] if whole else found


def find_successors(
    pool: Pool,
    waiting: list[Waiting],
    cells_of: Callable[[list[Line]], dict[Line, list[str]]],
    label: Callable[[int], str],
) -> None:
    """A waiting row gives way to one of the load's own that has its key, or that is plainly the same row, mended."""
    old = {one.line.source_key for one in waiting}
    near = [line for line in _near(pool, waiting) if line.source_key not in old]
    near = list(dict.fromkeys([*near, *(line for line in pool.lines.values() if line.source_key not in old)]))
    by_key = {line.key: line for line in near if line.key}
    keyless = defaultdict(list)
    for line, cells in cells_of([line for line in near if not line.key]).items():
        keyless[line.kind.name, _squeezed(cells)].append(line)
    for one in waiting:
        same = keyless[one.line.kind.name, _squeezed(json.loads(one.entry["cells"]))]
        one.successor = by_key.get(one.line.key) if one.line.key else same.pop(0) if same else None
    left = [one for one in waiting if not one.successor and one.faults]
    if left:
        _find_mended(pool, left, {one.successor for one in waiting if one.successor}, near, old, cells_of, label)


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


def _find_mended(
    pool: Pool,
    left: list[Waiting],
    taken: set[Line],
    near: list[Line],
    old: set[int],
    cells_of: Callable[[list[Line]], dict[Line, list[str]]],
    label: Callable[[int], str],
) -> None:
    """For rows whose key was itself at fault: a new record that differs only in the cells that had the problems."""
    in_place = _in_their_places(pool, left, taken, old, label)
    pool.look_up(near)
    fresh = [line for line in near if line.is_news and line not in taken]
    indexes: dict[tuple[str, ...], dict[tuple[Any, ...], list[Line]]] = {}
    written = cells_of([in_place[one] for one in in_place if one.faults[0].kind == "row"])
    for one in left:
        faulty, line, there = _faulty(one), one.line, in_place.get(one)
        if there in written and _squeezed(written[there]) == _squeezed(json.loads(one.entry["cells"])):
            one.successor = there
        elif not faulty.isdisjoint(line.key_columns):
            names = tuple(name for name in line.values if name not in faulty)
            if names not in indexes:
                indexes[names] = defaultdict(list)
                for other in fresh:
                    indexes[names][other.kind.name, *(other[name] for name in names)].append(other)
            alike = indexes[names][line.kind.name, *(line[name] for name in names)]
            if id_column(line.kind.name) in faulty and _needs_its_id(line):
                alike = [there] if there and all(there[name] == line[name] for name in names) else []
            alike = [other for other in alike if other not in taken]
            one.successor = alike[0] if len(alike) == 1 else there if there in alike else None
        if one.successor:
            taken.add(one.successor)


def _in_their_places(
    pool: Pool, left: list[Waiting], taken: set[Line], old: set[int], label: Callable[[int], str]
) -> dict[Waiting, Line]:
    """The new record at each row's own place in the same file. Names are reused, so a neighbour must be known."""
    found = {}
    for source_key in pool.sizes.keys() - old:
        name = PureWindowsPath(label(source_key)).name
        theirs = [one for one in left if PureWindowsPath(one.entry["path"]).name == name]
        lines = pool.at(source_key, {one.line.row + step for one in theirs for step in (-1, 0, 1)})
        pool.look_up(lines)
        by_row = {line.row: line for line in lines}
        known = {line.row for line in lines if line in taken or not line.is_news}
        for one in theirs:
            line, row = by_row.get(one.line.row), one.line.row
            if line and line.kind is one.line.kind and row not in known and known & {row - 1, row + 1}:
                found[one] = line
    return found
