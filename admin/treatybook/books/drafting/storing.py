"""Loading terms that were written on a page, unless somebody else has changed them since it was shown."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, select

from treatybook.books.drafting.documents import TableUpload, name_of, table_file, terms_in, text_file
from treatybook.books.load.amending import corrected
from treatybook.books.load.report import LoadReport
from treatybook.books.load.run import load_within
from treatybook.books.load.terms import Name
from treatybook.books.load.work import Options
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.book import BookFiles, find_files
from treatybook.store.database import Database
from treatybook.store.migrate import create_books, has_books
from treatybook.store.schema import table
from treatybook.store.terms import editions

CONFLICT = "conflict"


def store_terms(
    database: Database,
    documents: Sequence[str | TableUpload],
    seen: int | None,
    amend: bool = False,
    dry_run: bool = False,
    where: str = "set-up pages",
) -> LoadReport:
    """Load companies and treaties from the text of their files, and tables from uploads.

    `seen` is the `last_source_key` at which the user was shown the books; with None nothing is a conflict.
    A text is stored under a name such as "treaty ACME-YRT (set-up pages)".
    """
    if not has_books(database):
        create_books(database)
    with TemporaryDirectory(prefix="treatybook-") as folder, database.writing() as connection:
        options = Options(amend=amend, dry_run=dry_run)
        while True:
            files, names = _files(documents, Path(folder), where)
            if seen is not None and (conflicts := changed_since(connection, names, seen)):
                raise Refused(conflicts)
            with connection.begin_nested() as attempt:
                report = load_within(connection, files, options)
                # Whoever has the current terms before them, and writes earlier ones, means to go back to those.
                goes_back = not options.revert and any(_is_skipped(one, files) for one in report.warnings)
                if goes_back or dry_run:
                    attempt.rollback()
            if not goes_back:
                return report
            if not amend:
                raise Refused(Problem("Those terms were in the books before, and have since been changed", _CHANGE))
            options = replace(options, revert=True)


_CHANGE = "To go back to them, change the terms that are there now."


def _is_skipped(warning: Problem, files: BookFiles) -> bool:
    return warning.kind == corrected.KIND and warning.file in map(str, [*files.terms, *files.tables])


def _files(documents: Sequence[str | TableUpload], folder: Path, where: str) -> tuple[BookFiles, list[Name]]:
    files = find_files([table_file(one) for one in documents if isinstance(one, TableUpload)], as_tables=True)
    names: list[Name] = [("table", "", path.stem) for path in files.tables]
    for other in [*files.terms, *files.records]:
        raise Refused(Problem("is not a rate table", "Send only the tables here.", str(other), kind="file"))
    for number, text in enumerate(one for one in documents if isinstance(one, str)):
        names.append(name := name_of(terms_in(text, folder / str(number))))
        files.terms.append(text_file(text, folder / str(number), f"{name[0]} {name[2]} ({where})"))
    return files, names


def changed_since(connection: Connection, names: Iterable[Name], seen: int) -> list[Problem]:
    """A conflict for each that has had a new version since a source."""
    source, load, stored = table("source_file"), table("load"), editions(connection)
    conflicts = []
    for name in names:
        if (versions := stored.get(name)) and versions[-1].source_key > seen:
            query = select(load.c.key, load.c.loaded_by).join_from(source, load)
            number, who = connection.execute(query.where(source.c.key == versions[-1].source_key)).one()
            done = "changed" if versions[0].source_key <= seen else "set up"
            message = f"{who} has {done} {name[0]} {name[2]} since this page was shown, in load {number}"
            conflicts.append(
                Problem(message, "Look at what is there now, and make your change to that.", kind=CONFLICT)
            )
    return conflicts
