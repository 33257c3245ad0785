"""Erasing from the rows in suspense, whether they still wait or have left."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from sqlalchemy import Connection, select

from treatybook.books.erasure.cells import (
    QUOTING,
    WORD,
    cell_mark,
    cells_left,
    gone,
    is_theirs,
    may_have_slipped,
    misplaced,
    personal_fields,
    shown,
    without_marked,
)
from treatybook.books.erasure.erased import IDS, Erased
from treatybook.books.erasure.person import Person
from treatybook.books.erasure.quoting import ERASED, Quotes
from treatybook.books.load.kinds import KINDS
from treatybook.books.load.report import LoadReport
from treatybook.books.load.suspense.excerpts import HowRead, read_again
from treatybook.books.load.suspense.pool import Line
from treatybook.books.load.terms import stored_cedants
from treatybook.books.load.work import Load, Options
from treatybook.core.problems import Refused
from treatybook.intake.reading import Reading
from treatybook.store import suspense as stored
from treatybook.store.bulk import among
from treatybook.store.erasures import Mark
from treatybook.store.schema import table

_KINDS = {kind.name: kind for kind in KINDS}
_ROW, _EVENT = "suspended_row", "suspense_event"


@dataclass
class Held:
    entry: stored.Entry
    how: HowRead
    cells: list[str]
    repeats: dict[str, list[str]]
    values: dict[str, Any]  # its facts, and once it has been read again its name and free text too
    reading: Reading | None = None

    @property
    def kind(self) -> str:
        return str(self.entry["kind"])

    @property
    def header(self) -> list[str]:
        return self.how.head[-1]

    @property
    def row(self) -> int:
        return int(self.entry["source_row"])

    @property
    def is_in_order(self) -> bool:
        return len(self.cells) == len(self.header) and not (self.reading and may_have_slipped(self.reading, self.row))

    def belongs_to(self, erased: Erased) -> bool:
        return is_theirs(erased, self.kind, self.values, self.header, self.cells)

    def quoting(self, named: Quotes) -> set[int]:
        """The places of the cells that have the name, which may run on into the next one."""
        found = set()
        for row in (self.cells, *self.repeats.values()):
            cells = list(map(shown, row))
            if " ".join(cells) in named:
                alone = {at for at, cell in enumerate(cells) if cell in named}
                pairs = (at for at in range(len(cells) - 1) if alone.isdisjoint((at, at + 1)))
                found |= alone | {one for at in pairs if " ".join(cells[at : at + 2]) in named for one in (at, at + 1)}
        return found


def held_rows(connection: Connection, company: str) -> list[Held]:
    entries = stored.standing(connection, None, company)
    files = stored.files(connection, {one["file_key"] for one in entries})
    hows = {file["key"]: HowRead.parse(file["reading"]) for file in files}
    return [
        Held(one, hows[one["file_key"]], *(json.loads(one[name]) for name in ("cells", "repeats", "facts")))
        for one in entries
    ]


def _read(connection: Connection, rows: list[Held]) -> Iterator[Held]:
    """Each with its reading, unless the layout has changed too much since."""
    if not rows:
        return
    load = Load(connection, Options(), LoadReport())
    cedants = stored_cedants(load, load.first_source)
    for _, group in groupby(rows, lambda one: one.entry["file_key"]):
        some = {one.row: one for one in group}
        first, companies = next(iter(some.values())), {one.entry["company"] for one in some.values()}
        if any(one.reading is None for one in some.values()):
            with suppress(Refused):
                cells = {row: one.cells for row, one in some.items()}
                reading = read_again("", _KINDS[first.kind], first.how, cells, cedants, companies)
                for one in some.values():
                    one.reading = reading
                for row in reading.rows().rows():
                    some[row["source_row"]].values = row | some[row["source_row"]].values
        yield from some.values()


def find_rows(person: Person, rows: list[Held]) -> bool:
    """Learns the names in their rows of policies, and marks what only suspense has. Gives whether they have any."""
    erased = person.erased()
    theirs = [one for one in rows if one.kind == "policies" and one.belongs_to(erased)]
    for one in _read(person.connection, theirs):
        is_first = erased.is_first_life(one.values)
        (person.names if is_first else person.joint_names).update(_names(one) - {"", ERASED})
        coverage = one.values.get("policy_id", ""), one.values.get("coverage_id", "")
        if coverage[0] and (one.is_in_order or is_first) and coverage not in erased.keys_of([coverage]):
            person.marks.add(Mark("number", *coverage))
    return bool(theirs)


def _names(one: Held) -> set[str]:
    if one.is_in_order or not one.reading:
        return {one.values.get("name", "")}
    # Most often it is a comma in the name that gives a row a cell too many.
    at, extra = one.reading.header.places.get("name"), len(one.cells) - len(one.header)
    if at is None:
        return set()
    parts = list(map(shown, one.cells[at : at + max(extra, 1) + 1]))
    parts = [part for part in parts if WORD.search(part) and not any(map(str.isdigit, part))]
    return {" ".join(parts), *(part for part in parts[:1] if " " in part)}


def find_mentions(person: Person, rows: list[Held]) -> None:
    """Marks the records of their other rows, and the cells of anybody's row that quote their name."""
    erased, named = person.erased(), person.named()
    near = [one for one in rows if one.belongs_to(erased) or one.quoting(named)]
    for one in _read(person.connection, near):
        kind, values = one.kind, one.values
        record = [Mark(kind, values[IDS[kind]])] if kind in IDS and values.get(IDS[kind]) else []
        coverage = values.get("policy_id", ""), values.get("coverage_id", "")
        if one.belongs_to(erased):
            person.marks.update(record)
        elif kind == "policies" and values.get("name", "") in named:
            if coverage[1] and (coverage[0], "") in erased.coverages:
                person.marks.add(Mark("policies", *coverage))
            else:
                person.remaining.add(f"number {one.entry['key']} in suspense, which may be the same person")
        else:
            read_for, headers = one.reading.read_for() if one.reading else {}, [*one.header, *[""] * len(one.cells)]
            for at in one.quoting(named):
                person.marks.add(cell_mark(kind, one.entry["record"], headers[at]))
                for field in read_for.get(at, set()) & personal_fields(erased, kind, values):
                    person.marks.update(record if kind in IDS else [Mark("field", *coverage, field)])


def erase_rows(person: Person, rows: list[Held]) -> None:
    erased, edits, named, changed = person.erased(), person.edits, person.named(), {}
    marked = {one.record for one in erased.marks if one.kind == "cell"}
    near = [one for one in rows if one.belongs_to(erased) or f"{one.kind}: {one.entry['record']}" in marked]
    for one in _read(person.connection, near):
        is_own, left = one.belongs_to(erased), []
        for cells in (one.cells, *one.repeats.values()):
            if is_own:
                after = cells_left(erased, one.kind, one.values, one.reading, one.row, one.header, cells)
            else:
                after = without_marked(erased, one.kind, one.entry["record"], one.header, cells)
            person.texts |= gone(cells, after)
            left.append([ERASED if shown(cell) in named else cell for cell in after])
        if left != [one.cells, *one.repeats.values()]:
            repeats = dict(zip(one.repeats, left[1:], strict=True))
            edits.put(_ROW, one.entry, "cells", json.dumps(left[0], ensure_ascii=False))
            edits.put(_ROW, one.entry, "repeats", json.dumps(repeats, ensure_ascii=False))
            # A guess at the name could be checked against the old one.
            edits.put(_ROW, one.entry, "fingerprint", one.how.fingerprint(one.kind, left[0]))
        if is_own and not one.is_in_order:
            _erase_misplaced(person, one, gone(one.cells, left[0]))
        person.places.add(one.how.place)
        person.suspended_files.update([one.entry["file_key"]] * is_own)
        changed[one.entry["key"]] = is_own
    _erase_events(person, changed)


def _erase_misplaced(person: Person, one: Held, texts: set[str]) -> None:
    kind, facts = _KINDS[one.kind], json.loads(one.entry["facts"])
    if blanks := misplaced(kind.fields, facts, texts):
        line = Line(kind, 0, 0, facts | blanks)
        person.edits.put(_ROW, one.entry, "facts", json.dumps(line.values, ensure_ascii=False))
        person.edits.put(_ROW, one.entry, "record", line.in_words)
        for column in blanks.keys() & {"company", "policy_id", "life_id"}:
            person.edits.put(_ROW, one.entry, column, "")


def _erase_events(person: Person, is_own: dict[int, bool]) -> None:
    described, events = person.described(), table(_EVENT)
    theirs = select(events).where(among(person.connection, events.c.row_key, is_own))
    for row in person.connection.execute(theirs).mappings():
        is_free_text = row["status"] == stored.DISMISSED and is_own[row["row_key"]]
        person.edits.put(_EVENT, row, "reason", ERASED if is_free_text else described.removed(row["reason"]))
        before = json.loads(row["problems"])
        after = [one | {name: described.removed(one[name]) for name in QUOTING if one.get(name)} for one in before]
        if after != before:
            person.edits.put(_EVENT, row, "problems", json.dumps(after))
