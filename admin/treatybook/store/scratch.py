"""A view of the books in which closes can be run again without touching them."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Column, Connection, MetaData, PrimaryKeyConstraint, Table

from treatybook.store.database import Database
from treatybook.store.schema import metadata


@contextmanager
def scratch_ledger(database: Database) -> Iterator[Connection]:
    """The records and the list of closes are the real ones; every table that a close fills is empty and temporary.

    A temporary table hides the real one of its name, and the database itself refuses to write to any other.
    """
    location = database.path or database.url.render_as_string(hide_password=False)
    with Database(location, read_only=True).connected() as connection:
        if database.path:
            connection.exec_driver_sql("PRAGMA temp_store = FILE")
        for real in metadata.sorted_tables:
            if "month" in real.c and real.name != "closed_period":
                _stand_in(real).create(connection)
        connection.commit()
        begin = "BEGIN" if database.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
        connection.exec_driver_sql(begin)
        yield connection


def _stand_in(real: Table) -> Table:
    columns = (Column(column.name, column.type, nullable=column.nullable, autoincrement=False) for column in real.c)
    key = PrimaryKeyConstraint(*(column.name for column in real.primary_key))
    return Table(real.name, MetaData(), *columns, key, prefixes=["TEMPORARY"], sqlite_with_rowid=False)
