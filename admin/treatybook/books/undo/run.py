"""An undo from start to end, in one transaction."""

from collections import defaultdict
from dataclasses import dataclass

from sqlalchemy import Connection

from treatybook.books.load.amending.outcome import tell_restatements
from treatybook.books.load.kinds import KINDS
from treatybook.books.load.report import LoadReport
from treatybook.books.load.spool import Shelf
from treatybook.books.undo import records, terms
from treatybook.books.undo.checks import Touched, check
from treatybook.books.undo.work import Undoing
from treatybook.core.problems import Problem, Refused
from treatybook.store import suspense
from treatybook.store.bulk import next_key
from treatybook.store.database import Database
from treatybook.store.migrate import require_books
from treatybook.store.schema import table
from treatybook.store.terms import last_source_key, read_company, undone_companies
from treatybook.store.undo import undone_loads


@dataclass
class UndoReport(LoadReport):
    """`amended` counts the records, terms and tables that it changed."""

    dropped_from_suspense: int = 0
    back_in_suspense: int = 0


def undo(database: Database, load: int, dry_run: bool = False) -> UndoReport:
    require_books(database)
    with database.writing() as connection:
        report = _undo(connection, load, UndoReport(dry_run))
        if dry_run:
            connection.rollback()
    return report


def _undo(connection: Connection, load: int, report: UndoReport) -> UndoReport:
    if not 0 < load < next_key(connection, "load"):
        raise Refused(Problem(f"There is no load {load} in these books", "`treatybook loads` lists them."))
    if by := undone_loads(connection).get(load):
        raise Refused(f"Load {load} is already undone, by load {by}", f"To bring it back, undo load {by}.")
    undoing, touched = Undoing(connection, load, report), defaultdict[int, Touched](Touched)
    for later in suspense.later_loads(connection, load):
        undoing.blocking[later] = ["it stored rows that this one had suspended"]
    requiring = _requiring_approval(undoing)
    terms.take_back(undoing)
    with Shelf() as shelf:
        for kind in KINDS:
            for cedant, rows in records.take_back(undoing, kind, shelf):
                touched[cedant.key].note(cedant, kind, rows)
    connection.execute(table("undo").insert().values(load_key=undoing.number(), undone_key=load))
    if not undoing.blocking:
        try:
            check(undoing, touched)
        except Refused as refused:
            undoing.problems[20:] = refused.problems
    if problems := undoing.refusal():
        raise Refused(problems)
    _refuse_turning_off(undoing, requiring)
    report.dropped_from_suspense, report.back_in_suspense = suspense.take_back(connection, load, undoing.number())
    report.load = None if report.dry_run else undoing.number()
    tell_restatements(report, undoing.cedants.values(), undoing.first_source)
    return report


def _requiring_approval(undoing: Undoing) -> set[int]:
    """A company that is taken out no longer does, since it would load as new."""
    connection = undoing.connection
    keys, last = undoing.by_key.keys() - undone_companies(connection).keys(), last_source_key(connection)
    return {key for key in keys if read_company(connection, key, last).header.approval}


def _refuse_turning_off(undoing: Undoing, requiring: set[int]) -> None:
    for key in sorted(requiring - _requiring_approval(undoing)) if requiring else ():
        from treatybook.books.approval.turning_off import turn_off

        if problems := turn_off(undoing, undoing.by_key[key].company.code, key):
            raise Refused(problems)
