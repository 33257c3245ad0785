"""Views of the books in which closes can be run without touching them.

A temporary table hides the real one of its name, and the database itself refuses to write to any other.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache

from sqlalchemy import Column, ColumnElement, Connection, MetaData, PrimaryKeyConstraint, Table, select

from treatybook.core.periods import Period
from treatybook.store.database import Database
from treatybook.store.schema import metadata, table

# These grow with every close, so a draft does not copy them whole.
_LEDGERS = ("ledger_line", "outside_line")
_DRAFT = "draft"
_SCHEMA_OF_THE_BOOKS = (
    "SELECT nspname FROM pg_namespace n JOIN pg_class c ON n.oid = relnamespace WHERE c.oid = 'ledger_line'::regclass"
)


@dataclass
class _Draft:
    schema: str  # where the real tables are
    first_open: dict[int, Period] = field(default_factory=dict)  # by company key


@contextmanager
def scratch_ledger(database: Database) -> Iterator[Connection]:
    """The records and the list of closes are the real ones; every table that a close fills is empty and temporary."""
    with _hiding(database, [real for real in _of_closes() if real.name != "closed_period"]) as (connection, _):
        yield connection


@contextmanager
def draft_books(database: Database) -> Iterator[Connection]:
    """The books as they stand, on which a company's next periods can be posted after `begin_draft`.

    Every table that a close fills is a temporary copy, but the ledgers hold only the quarters being drafted. Their
    earlier lines are read `where_posted`.
    """
    with _hiding(database, _of_closes()) as (connection, schema):
        connection.info[_DRAFT] = _Draft(schema)
        for real in _of_closes():
            if real.name not in _LEDGERS:
                _copy(connection, _stand_in(real, schema))
        yield connection


def begin_draft(connection: Connection, company_key: int, first_open: Period) -> None:
    """The closed months of its quarter are copied too, since a quarter's months are read together."""
    draft = connection.info[_DRAFT]
    draft.first_open[company_key] = first_open
    for name in _LEDGERS:
        real = _stand_in(table(name), draft.schema)
        in_quarter = real.c.month >= first_open.within("quarter").first_month
        _copy(connection, real, real.c.company_key == company_key, in_quarter)


def end_draft(connection: Connection, company_key: int) -> None:
    """Nobody has closed these periods, so nothing that reads them may find a seal, a time or a name."""
    closed, first_open = table("closed_period"), connection.info[_DRAFT].first_open[company_key]
    drafted = closed.update().where(closed.c.company_key == company_key, closed.c.month >= first_open.first_month)
    connection.execute(drafted.values(seal="", closed_at="", closed_by=""))


def is_drafted(connection: Connection, company_key: int, period: Period) -> bool:
    """Whether any of a period is closed only on this connection."""
    draft = connection.info.get(_DRAFT)
    first_open = draft.first_open.get(company_key) if draft else None
    return first_open is not None and first_open.ends_by(period)


@contextmanager
def where_posted(connection: Connection, company_key: int, period: Period) -> Iterator[None]:
    """Within this, a ledger's name is that of the table which has a close's lines."""
    draft = connection.info.get(_DRAFT)
    if not draft or is_drafted(connection, company_key, period):
        yield
        return
    connection.execution_options(schema_translate_map={None: draft.schema})
    try:
        yield
    finally:
        connection.execution_options(schema_translate_map=None)


def _of_closes() -> list[Table]:
    return [real for real in metadata.sorted_tables if "month" in real.c]


@contextmanager
def _hiding(database: Database, hidden: list[Table]) -> Iterator[tuple[Connection, str]]:
    """One consistent view, which neither waits for a writer nor holds one up, and the schema of the real tables."""
    with Database(database.location, read_only=True).connected() as connection:
        if database.path:
            connection.exec_driver_sql("PRAGMA temp_store = FILE")
        schema = "main" if database.path else connection.exec_driver_sql(_SCHEMA_OF_THE_BOOKS).scalar_one()
        for real in hidden:
            _stand_in(real).create(connection)
        connection.commit()
        begin = "BEGIN" if database.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
        connection.exec_driver_sql(begin)
        yield connection, schema


@cache
def _stand_in(real: Table, schema: str | None = None) -> Table:
    """With the schema, it names the real table again."""
    columns = (Column(column.name, column.type, nullable=column.nullable, autoincrement=False) for column in real.c)
    key = PrimaryKeyConstraint(*(column.name for column in real.primary_key))
    return Table(real.name, MetaData(schema), *columns, key, prefixes=["TEMPORARY"], sqlite_with_rowid=False)


def _copy(connection: Connection, real: Table, *where: ColumnElement[bool]) -> None:
    connection.execute(table(real.name).insert().from_select(real.c.keys(), select(real).where(*where)))
