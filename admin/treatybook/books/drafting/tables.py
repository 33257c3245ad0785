"""Rate tables that were sent to a page: how each is read, before it is stored."""

from dataclasses import dataclass

from treatybook.books.drafting.documents import TableUpload, table_file
from treatybook.books.drafting.storing import store_terms
from treatybook.books.load.report import LoadReport
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.book import find_files
from treatybook.intake.rates.tables import TableFile, is_soa, read_table_file
from treatybook.store.database import Database
from treatybook.store.terms import last_source_key, table_keys
from treatybook.terms.plan import REPORTED


@dataclass(frozen=True)
class TableDraft:
    """`replaces` are those of its tables that the books had at the source `seen`."""

    upload: TableUpload
    seen: int
    tables: list[TableFile]
    replaces: list[str]
    report: LoadReport


def checked_table(database: Database, upload: TableUpload) -> TableDraft:
    with database.reading() as connection:
        seen = last_source_key(connection)
        known = table_keys(connection, seen)
    paths = find_files([table_file(upload)], as_tables=True).tables
    names = [path.stem for path in paths]
    if upload.name and names and names != [upload.name]:
        message = "cannot be the name, since each table in an archive is called as its own file is"
        raise Refused(Problem(message, "Leave the name empty.", column="name", value=upload.name))
    for name in names:
        _check_name(name, [one for one in known if one != name])
    report = store_terms(database, [upload], seen, amend=True, dry_run=True)
    return TableDraft(
        upload, seen, list(map(read_table_file, paths)), [name for name in names if name in known], report
    )


def _check_name(name: str, others: list[str]) -> None:
    if len(name) > 60 or name != name.strip() or not name.isprintable():
        message, remedy = "cannot be the name of a table", "Give one of up to 60 characters."
    elif is_soa(name) or name == REPORTED:
        message, remedy = "has a meaning of its own in terms", "Give the table another name."
    elif alike := [one for one in others if one.casefold() == name.casefold()]:
        message, remedy = f"differs from {alike[0]} only in capitals", "Give that name to replace it, or a new one."
    else:
        return
    raise Refused(Problem(message, remedy, column="name", value=name))


def accept_table(database: Database, draft: TableDraft) -> LoadReport:
    return store_terms(database, [draft.upload], draft.seen, amend=bool(draft.replaces))
