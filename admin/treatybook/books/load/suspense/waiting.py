"""Bringing the rows that wait into a load."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from treatybook.books.load.files import read_records
from treatybook.books.load.kinds import KINDS
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.suspense.depending import HALF
from treatybook.books.load.suspense.excerpts import HowRead, read_again
from treatybook.books.load.suspense.pool import Line, Pool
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
    load, entries = loader.load, loader.load.waiting()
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
            elif any(one.kind == HALF.kind for one in waiting.problems):
                line.problems = waiting.problems
            elif row not in read:
                line.problems = whole or [_NO_RECORD]
            yield waiting
        load.problems += [] if whole else found
