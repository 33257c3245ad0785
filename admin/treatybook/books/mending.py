"""Mending one row in suspense, without its file."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sqlalchemy import Connection

from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.report import LoadReport
from treatybook.books.load.suspense.excerpts import HowRead, plain, read_again
from treatybook.books.load.terms import stored_cedants
from treatybook.books.load.typed import load_cells
from treatybook.books.load.work import Load, Options
from treatybook.books.suspense import not_waiting
from treatybook.core.problems import Problem, Refused
from treatybook.core.users import WHOLE, Scope
from treatybook.intake.marks import MARK
from treatybook.intake.reading import Reading
from treatybook.intake.sheets import letter, shown
from treatybook.intake.values.numbers import readings
from treatybook.store import suspense as stored
from treatybook.store.database import Database
from treatybook.store.suspense import Entry


class Cell(NamedTuple):
    name: str  # by which its mended text is given, and its problems are told
    row: int
    header: str
    text: str
    field: str
    how: str
    is_spare: bool  # the header has no such column
    may_be_amount: bool  # as one that only a formula reads may


@dataclass
class HeldRow:
    """`rows` has its cells, and those of any rows that were merged into it."""

    entry: Entry
    kind: AnyKind
    how: HowRead
    rows: dict[int, list[str]]
    cells: list[Cell] = field(default_factory=list)
    decimal: str = "."

    @property
    def problems(self) -> list[Problem]:
        return [self.beside_its_cell(Problem(**one)) for one in json.loads(self.entry["problems"])]

    def beside_its_cell(self, problem: Problem) -> Problem:
        row = problem.row if problem.row in self.rows else self.entry["source_row"]
        cells = (one for one in self.cells if one.row == row and one.field and one.field == problem.column)
        if not problem.column and problem.value is None and problem.message[:1].islower():
            problem = replace(problem, message=f"The row {problem.message}")
        return replace(problem, file="", row=None, column=next((one.name for one in cells), problem.column))


def held_row(connection: Connection, number: int, scope: Scope = WHOLE) -> HeldRow:
    """As it now stands, which may be out of suspense. One that is not known to be in the scope is not there."""
    events = stored.history(connection, [number] if 0 < number < 2**31 else [])
    if not events or not scope.has_company(events[-1]["company"]):
        raise Refused(not_waiting(number, None))
    entry = events[-1]
    how = HowRead.parse(stored.files(connection, [entry["file_key"]])[0]["reading"])
    rows = {entry["source_row"]: json.loads(entry["cells"])}
    rows |= {int(row): cells for row, cells in json.loads(entry["repeats"]).items()}
    held = HeldRow(entry, next(one for one in KINDS if one.name == entry["kind"]), how, rows)
    header, fields, hows, others = how.head[-1], {}, {}, set()
    held.decimal = how.decimal or held.decimal
    with suppress(Refused):
        load = Load(connection, Options(), LoadReport())
        reading = read_again("", held.kind, how, rows, stored_cedants(load, load.first_source), {entry["company"]})
        reading.rows()
        held.decimal = reading.converter.conventions.decimal or held.decimal
        others = {at for at, one in reading.placed.items() if not one.is_quantity}
        fields, hows = (
            {at: one.name for at, one in reading.placed.items()},
            {one.header: one.how for one in reading.uses()},
        )
    for index, (row, cells) in enumerate(rows.items()):
        cells += [""] * (len(header) - len(cells))
        for at, cell in enumerate(cells):
            name, is_spare = f"cell-{at + 1}" + f"-of-{row}" * bool(index), at >= len(header)
            called = ("" if is_spare else shown(header[at])) or f"column {letter(at)}"
            ours = "" if is_spare else fields.get(at, "")
            held.cells.append(
                Cell(name, row, called, plain(cell), ours, hows.get(called, ""), is_spare, at not in others)
            )
    return held


def mend(
    database: Database, number: int, texts: Mapping[str, str], options: Options, scope: Scope = WHOLE
) -> LoadReport:
    """Load a row with these texts in its cells. It is read as its file was, and what waited for it follows it.

    Of the options, `amend`, `opening`, `revert` and `dry_run` count.
    """
    with database.writing() as connection:
        held = held_row(connection, number, scope)
        entry, label = held.entry, f"{held.entry['path']} (mended)"
        if entry["status"] != stored.WAITING:
            raise Refused(not_waiting(number, entry))
        rows = _mended(held, texts)

        def read(loader: RecordLoader) -> Reading:
            left = stored.event(number, stored.REPLACED, "Mended in suspense, and loaded.")
            stored.add_events(connection, loader.load.number(), [left])
            loader.load.report.load = None if options.dry_run else loader.load.number()
            return read_again(label, held.kind, held.how, rows, loader.cedants, {entry["company"]})

        company = None if scope.is_whole else entry["company"]
        options = replace(options, company=company, only_company=company is not None, suspend=False, is_mend=True)
        try:
            report = load_cells(connection, held.kind, label, rows, read, options)
        except Refused as refused:
            raise Refused(held.beside_its_cell(one) if one.file == label else one for one in refused.problems) from None
        if options.dry_run:
            connection.rollback()
    return report


def _mended(held: HeldRow, texts: Mapping[str, str]) -> dict[int, list[str]]:
    rows: dict[int, list[str]] = {row: [] for row in held.rows}
    written = [cell for cells in held.rows.values() for cell in cells]
    given = [texts.get(cell.name, cell.text).strip() for cell in held.cells]
    for cell, before, text in zip(held.cells, written, given, strict=True):
        if cell.is_spare and text and any(one.kind == "row" for one in held.problems):
            remedy = "Move each value to its own column, and leave this one empty."
            raise Refused(Problem("The file's header has no such column", remedy, column=cell.name))
        if not cell.is_spare:
            rows[cell.row].append(before if _is_as_shown(cell, text) else _typed(held, cell, before, text))
    if not held.entry["readable"] and all(map(_is_as_shown, held.cells, given)):
        remedy = "Mend it here, or mend the file and send that again."
        raise Refused(Problem("The row cannot be read apart from its file as it stands", remedy))
    return rows


def _is_as_shown(cell: Cell, text: str) -> bool:
    return text.splitlines() == cell.text.splitlines()


def _typed(held: HeldRow, cell: Cell, before: str, text: str) -> str:
    """Whoever types 500.000 may mean half a million, whatever the file's decimal mark is."""
    written = _as_cell(before, text)
    mark, found = "." if written.startswith(MARK) else held.decimal, readings(text)
    if cell.may_be_amount and mark in text and len(set(found.values())) > 1:
        small, large = (f"{one.normalize():f}".replace(".", mark) for one in sorted(found.values(), key=abs))
        exact = f"{found[mark]:.4f}".replace(".", mark) if mark in small else small
        remedy = f"Write {large} or {exact}, whichever you mean."
        raise Refused(Problem(f"could be {large} or {small}", remedy, column=cell.name, value=text))
    return written


def _as_cell(before: str, text: str) -> str:
    """A workbook's number is shown with a point, whatever mark its file's texts have, and is mended as it is shown."""
    is_number = before.startswith(MARK) and not before.endswith(MARK)
    return MARK * bool(is_number and re.fullmatch(r"-?(0|[1-9][0-9]*)\.[0-9]+", text)) + text.replace(MARK, "")
