"""What an unchanged folder may give that it did not give before: a further sheet, a packed file, a formatted number."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import select

from treatybook.books.load.report import LoadedFile
from treatybook.books.load.work import Load
from treatybook.core.problems import Problem
from treatybook.core.text import counted
from treatybook.intake.marks import mark_of
from treatybook.intake.reading import Reading
from treatybook.store.schema import table


class Newcomer(NamedTuple):
    """A sheet or a file that is read only because it was found beside others."""

    file: LoadedFile
    beside: list[LoadedFile]
    setting: str  # that would leave it out


def warn_of_newcomers(load: Load, newcomers: Iterable[Newcomer]) -> None:
    """Once the records are stored. In the books' first load, everything is new."""
    for file, beside, setting in () if load.problems or load.first_source == 1 else newcomers:
        stored = [one for one in beside if one.skipped]
        is_alone = not any(one.added + one.amended for one in beside)
        if file.added and stored and (is_alone or not file.skipped):
            message = f"adds {counted(file.added, 'record')}, beside {stored[0].label}, which was loaded before"
            undo = "" if load.options.dry_run else f"run `treatybook undo {load.number()}`, and "
            remedy = f"If it is not meant to be loaded, {undo}list it under [layout]: {setting}."
            load.report.warnings.append(Problem(message, remedy, file.label, kind="newly read"))


def doubt_formatted_ids(load: Load, reading: Reading, company_keys: list[int]) -> None:
    """A policy that is stored as 1, and whose cell shows P0001, would be stored a second time."""
    at = reading.header.places.get("policy_id")
    cells = (row[at] for row in reading.sheet.head[reading.header.row :] if at is not None and at < len(row))
    marks = [mark for cell in cells if (mark := mark_of(cell)) and mark.held not in ("", mark.seen)]
    if not marks:
        return
    policy, ids = table("policy").c, [one for mark in marks for one in (mark.held, mark.seen)]
    query = select(policy.policy_id).where(policy.company_key.in_(company_keys), policy.policy_id.in_(ids))
    stored = set(load.connection.scalars(query))
    if mark := next((one for one in marks if one.held in stored and one.seen not in stored), None):
        message = (
            f"shows the number {mark.held} as {mark.seen}, which is read as a new policy beside policy {mark.held}"
        )
        remedy = "If they are the same, give the column a plain format. Otherwise type the new numbers as text."
        reading.findings.doubt(Problem(message, remedy, reading.label, column="policy_id", kind="doubt"))
