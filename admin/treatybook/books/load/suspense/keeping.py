"""Storing what a load did to suspense: the rows that it held, and those that left."""

import json
from collections import defaultdict
from dataclasses import asdict, replace
from itertools import groupby
from typing import Any

from treatybook.books.load.erased import Discreet
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.suspense.excerpts import HowRead, cells_at, read_again
from treatybook.books.load.suspense.pool import Line
from treatybook.books.load.suspense.waiting import Waiting
from treatybook.books.load.work import as_stored
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import printable
from treatybook.intake.values.fields import Text
from treatybook.store import suspense as stored
from treatybook.store.suspense import Entry


class Keeper:
    """`cells` has the load's own rows that are held, and `hows` has their files."""

    def __init__(
        self, loader: RecordLoader, cells: dict[Line, list[str]], hows: dict[int, HowRead], discreet: Discreet
    ) -> None:
        self.load, self.cedants, self.cells, self.hows = loader.load, loader.cedants, cells, hows
        self.discreet = discreet
        self.keys: dict[Line, int] = {}  # of every row that waits after this load

    def keep(self, waiting: list[Waiting], dismissed: set[Line]) -> None:
        load, report, events = self.load, self.load.report.suspense, []
        held = sorted(self.cells, key=lambda line: (line.source_key, line.row))
        self.discreet.forget(held)
        again = defaultdict(list)
        for line in held:
            again[self._fingerprint(line), *self.hows[line.source_key].allowed.values()].append(line)
        staying: list[tuple[Line, Entry]] = []
        for one in waiting:
            same = again[one.entry["fingerprint"], *one.how.allowed.values()] if one.successor else []
            if same:
                staying.append((same.pop(0), one.entry))
            elif one.successor in dismissed or (not one.successor and one.line.is_held):
                staying.append((one.line, one.entry))
            elif one.successor:
                place = load.place(one.successor.source_key, one.successor.row)
                events.append(stored.event(one.entry["key"], stored.REPLACED, printable(f"Given again in {place}.")))
                was = f"{one.entry['path']} row {one.entry['source_row']}{about(one.line)}"
                now = place + about(one.successor) * (one.successor.key != one.line.key)
                verb = "would be" if load.report.dry_run else "is"
                report.replacements.append(f"Number {one.entry['key']} in suspense, {was}, {verb} replaced by {now}.")
            else:
                events.append(stored.event(one.entry["key"], stored.LOADED, ""))
                report.released += 1
        self.keys = {line: entry["key"] for line, entry in staying}
        added = [line for line in held if line not in self.keys]
        for source_key, lines in groupby(added, lambda line: line.source_key):
            self._add(source_key, list(lines))
        events += [self._event(line) for line in added]
        changed = (({**self._event(line), "row_key": entry["key"]}, entry) for line, entry in staying if line.is_held)
        events += [event for event, entry in changed if _gist(event) != _gist(entry)]
        if events:
            stored.add_events(load.connection, load.number(), events)
            load.report.load = None if load.report.dry_run else load.number()
        report.suspended, report.waiting = len(held), len(staying) + len(added)
        report.held = [problem for line in held for problem in line.problems or [self.why_it_waits(line)]]

    def why_it_waits(self, line: Line) -> Problem:
        assert line.waits_for
        message = f"waits for number {self.keys[line.waits_for]} in suspense{about(line.waits_for)}"
        return Problem(message, "", self.load.label(line.source_key), line.row, kind="waiting")

    def _fingerprint(self, line: Line) -> str:
        return self.hows[line.source_key].fingerprint(line.kind.name, self.cells[line])

    def _add(self, source_key: int, lines: list[Line]) -> None:
        load, how, file = self.load, self.hows[source_key], self.load.file(source_key)
        path, digest = load.origin(file)
        how = replace(how, place=load.discreet(how.place))
        about_file = {"path": path, "kind": file.kind, "sha256": digest, "reading": how.document()}
        [file_key] = stored.add(load.connection, "suspended_file", [{"load_key": load.number(), **about_file}])
        reading = load.readings[source_key]
        repeats = {line: reading.repeats_of(line.row) for line in lines}
        more = cells_at(reading, wanted) if (wanted := set().union(*repeats.values())) else {}
        more = {row: self.discreet.cells(line, more[row]) for line in lines for row in repeats[line]}
        readable = self._readable(lines, more)
        rows = [
            {
                "file_key": file_key,
                "source_row": line.row,
                "company": _company(line, how),
                "policy_id": line["policy_id"],
                "life_id": line["life_id"],
                "record": line.in_words,
                "cells": json.dumps(self.cells[line], ensure_ascii=False),
                "repeats": json.dumps({row: more[row] for row in repeats[line]}, ensure_ascii=False),
                "readable": int(line in readable),
                "facts": json.dumps(_facts(line), ensure_ascii=False),
                "fingerprint": self._fingerprint(line),
            }
            for line in lines
        ]
        self.keys.update(zip(lines, stored.add(load.connection, "suspended_row", rows), strict=True))

    def _readable(self, lines: list[Line], more: dict[int, list[str]]) -> set[Line]:
        """The rows that give by themselves the values and the faults that they gave in their file.

        No other is ever loaded from suspense, since what showed it to be wrong, or how to read it, would be missing.
        """
        first = lines[0]
        cells, named = {line.row: self.cells[line] for line in lines} | more, {line["company"] for line in lines}
        try:
            again = read_again("", first.kind, self.hows[first.source_key], cells, self.cedants, named)
            read = {row["source_row"]: row for row in again.rows().rows()}
        except Refused:
            return set()
        faults = [
            {(one.row, one.kind, one.column) for one in reading.problems}
            for reading in (again, self.load.readings[first.source_key])
        ]
        lost = {row for row, _, _ in faults[1] - faults[0]}
        return {
            line for line in lines if line.row not in lost and line.values.items() <= read.get(line.row, {}).items()
        }

    def _event(self, line: Line) -> Entry:
        if not line.problems:
            assert line.waits_for
            reason = f"Waits for number {self.keys[line.waits_for]}{about(line.waits_for)}."
            return stored.event(self.keys[line], stored.WAITING, reason, waits_for=self.keys[line.waits_for])
        problems = [replace(one, file="", row=None) for one in line.problems]
        reason = as_stored(" ".join(map(str, problems)))
        return stored.event(self.keys[line], stored.WAITING, reason, json.dumps(list(map(asdict, problems))))


def about(line: Line) -> str:
    return f" ({line.kind.name}: {line.in_words})" if line.in_words else ""


def _gist(event: Entry) -> tuple[Any, ...]:
    """A problem's words may change with the name of a file, and that is no news."""
    return event["waits_for_key"], {(one["kind"], one["column"], one["value"]) for one in json.loads(event["problems"])}


def _company(line: Line, how: HowRead) -> str:
    """Empty where the row and its file disagree, so that it holds the closes of both."""
    return str(line["company"] if how.owner in (None, line["company"]) else "")


def _facts(line: Line) -> dict[str, Any]:
    """Enough to stand in for a row that cannot be read again. Names and free text are left to its cells."""
    ours = (one for one in line.kind.fields if type(one.type) is not Text)
    return {one.column: line.values.get(one.column, one.blank) for one in ours}
