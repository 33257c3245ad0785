"""A load from start to end: one transaction, and no database left behind if the first one is refused."""

import os
import tempfile
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection

from treatybook.books.load.amending.outcome import conclude
from treatybook.books.load.confining import OneCompanysLoader
from treatybook.books.load.files import read_files
from treatybook.books.load.kinds import KINDS
from treatybook.books.load.newcomers import warn_of_newcomers
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.report import LoadReport
from treatybook.books.load.spool import Shelf
from treatybook.books.load.terms import TermsLoader
from treatybook.books.load.work import Load, Options
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.files.book import BookFiles, find_files
from treatybook.intake.files.fates import Fate
from treatybook.store.database import Database
from treatybook.store.migrate import create_books, has_books
from treatybook.store.suspense import count_waiting

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
Transaction = AbstractContextManager[Connection]


class LoadRefused(Refused):
    """Carries how the files were understood, which is often the key to their problems."""

    def __init__(self, problems: Iterable[Problem], report: LoadReport) -> None:
        super().__init__(problems)
        self.report = report


class _Undo(Exception):
    pass


def load(
    database: Database, paths: Paths, options: Options, also: Callable[[RecordLoader], None] | None = None
) -> LoadReport:
    """`also` may hand the loader further rows, which are then checked and stored with the files'."""
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    kinds = ["tables", *(kind.name for kind in KINDS)]
    if options.kind not in (None, *kinds):
        raise Refused(Problem("is not a kind of file", suggestion(str(options.kind), kinds), value=options.kind))

    def into(transaction: Transaction) -> LoadReport:
        return _load(transaction, find_files(listed, options.kind == "tables"), options, also)

    if has_books(database):
        return into(database.writing())
    path = database.path
    if not options.dry_run and (path is None or path.exists()):
        create_books(database)
        return into(database.writing())
    near = (
        next(parent for parent in path.absolute().parents if parent.exists()) if path and not options.dry_run else None
    )
    with tempfile.TemporaryDirectory(prefix=".loading-", dir=near) as folder:
        draft = Database(Path(folder) / "draft.db")
        create_books(draft)
        # Nobody else can see the draft, so its pages need not be written twice, and its keys are checked all at once.
        _set_journal(draft, "DELETE")
        report = into(draft.restructuring())
        if options.dry_run or (path and _published(draft, path)):
            return report
    create_books(database)
    return into(database.writing())


def _set_journal(database: Database, mode: str) -> None:
    with database.connected() as connection:
        connection.exec_driver_sql(f"PRAGMA journal_mode = {mode}")


def _published(draft: Database, path: Path) -> bool:
    """False if another load made the database meanwhile."""
    assert draft.path
    _set_journal(draft, "WAL")
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        return False
    # The log of a deleted database would be replayed into the new one.
    for ending in ("-wal", "-shm"):
        path.with_name(path.name + ending).unlink(missing_ok=True)
    try:
        os.link(draft.path, path)
    except FileExistsError:
        return False
    except OSError:
        draft.path.rename(path)  # a file system with no links
    return True


def _load(
    transaction: Transaction, files: BookFiles, options: Options, also: Callable[[RecordLoader], None] | None
) -> LoadReport:
    with suppress(_Undo), transaction as connection:
        report = load_within(connection, files, options, also)
        if options.dry_run:
            raise _Undo
    return report


def load_within(
    connection: Connection, files: BookFiles, options: Options, also: Callable[[RecordLoader], None] | None = None
) -> LoadReport:
    """In the caller's transaction, which must be undone if this is refused."""
    report = LoadReport(options.dry_run, warnings=files.warnings)
    with Shelf() as shelf:
        work = Load(connection, options, report)
        work.problems += files.problems
        try:
            _steps(work, files, shelf, also)
        except Refused as refused:
            work.problems += refused.problems
    is_idle = options.only_waiting or any(entry.fate is Fate.ignored for entry in report.entries)
    if not work.problems and not is_idle and all(file.label in work.first_files for file in report.files):
        remedy = "A book has companies/, treaties/, tables/ and such as policies.csv. `treatybook init` writes one."
        work.problems.append(Problem("There is nothing there to load", remedy, kind="file"))
    if work.problems:
        raise LoadRefused(_in_order(work.problems), report)
    if any(work.options_for(file.source_key).amend for file in report.files):
        # A row from suspense may have restated a closed period under the --amend that it came with.
        work.options = replace(options, amend=True)
    conclude(work)
    return report


def _steps(work: Load, files: BookFiles, shelf: Shelf, also: Callable[[RecordLoader], None] | None) -> None:
    terms = TermsLoader(work, files)
    options, owner = work.options, work.options.company
    if options.amend_terms:
        work.options = replace(options, amend=True, revert=True)
    terms.run()
    work.options = options
    if options.keep_terms and (changed := [file.label for file in work.report.files if file.added + file.amended]):
        remedy = "Only an admin who is not confined to a company changes those. Leave it out, or ask one."
        raise Refused(Problem("would change terms or a table", remedy, label, kind="forbidden") for label in changed)
    if owner is not None and owner not in terms.cedants and terms.whole:
        raise Refused(Problem("is not a company in these books", suggestion(owner, terms.cedants), value=owner))
    for code in terms.cedants.keys() - {owner} if options.only_company else ():
        del terms.cedants[code]
    records = (OneCompanysLoader if options.only_company else RecordLoader)(work, terms.cedants, shelf, terms.whole)
    write = records.write
    if options.suspend or count_waiting(work.connection, owner if options.only_company else None):
        from treatybook.books.load.suspense.trying import Suspense

        write = Suspense(records, shelf.enter_context(Shelf())).write
    newcomers = read_files(records, files)
    if also:
        also(records)
    if terms.whole:
        write()
    warn_of_newcomers(work, newcomers)


def _in_order(problems: list[Problem]) -> list[Problem]:
    """File by file as they were met, and by row within each."""
    files = {file: rank for rank, file in enumerate(dict.fromkeys(problem.file for problem in problems))}
    return sorted(dict.fromkeys(problems), key=lambda problem: (files[problem.file], problem.row or 0))
