"""Clearing the database's own files of rows as they were before an update."""

import time
from collections.abc import Callable, Iterable

from sqlalchemy import Connection, text

from treatybook.core.problems import Refused
from treatybook.store.database import Database

WAIT_SECONDS = 60.0
_TURN_SECONDS = 0.2
_LET_IT_END = "Let that finish, or stop it."


def require_owner(connection: Connection, tables: Iterable[str]) -> None:
    """PostgreSQL lets only a table's owner lift its guard, and passes over anybody else's VACUUM with a warning."""
    owned = text("SELECT pg_has_role(relowner, 'USAGE') FROM pg_class WHERE oid = to_regclass(:table)")
    if connection.dialect.name == "postgresql" and not all(
        connection.scalar(owned, {"table": f'"{table}"'}) for table in tables
    ):
        raise Refused(
            "Only the owner of the tables can erase", "Connect as the user that runs `treatybook db upgrade`."
        )


def purge(database: Database, tables: Iterable[str]) -> None:
    """Outside any transaction. It is refused if it cannot finish, and can always be run again."""
    with database.connected() as connection:
        if database.path:
            _purge_sqlite(connection)
        else:
            _purge_postgresql(connection.execution_options(isolation_level="AUTOCOMMIT"), tables)


def _purge_sqlite(connection: Connection) -> None:
    """The whole file is written afresh, since a page that was once split still has copies of the rows that left it."""
    for setting in ("secure_delete = ON", "temp_store = FILE", f"busy_timeout = {int(WAIT_SECONDS * 1000)}"):
        connection.exec_driver_sql(f"PRAGMA {setting}")
    connection.exec_driver_sql("VACUUM")
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(_TURN_SECONDS * 1000)}")
    _wait_until(lambda: not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar())


def _purge_postgresql(connection: Connection, tables: Iterable[str]) -> None:
    """A row's old version is copied with its table for as long as any transaction could see it."""
    now = {"now": str(connection.exec_driver_sql("SELECT txid_current()").scalar_one() % 2**32)}
    older = text(
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() "
        "AND (usesysid IS NOT NULL) AND age(backend_xmin) >= age(CAST(:now AS xid))"
    )
    _wait_until(lambda: not connection.scalar(older, now))
    connection.exec_driver_sql(f"SET lock_timeout = {int(WAIT_SECONDS * 1000)}")
    for table in tables:
        # The planner's statistics hold samples of each column.
        connection.exec_driver_sql(f'VACUUM (FULL, ANALYZE) "{table}"')


def _wait_until(is_done: Callable[[], bool]) -> None:
    give_up_at = time.monotonic() + WAIT_SECONDS
    while not is_done():
        if time.monotonic() > give_up_at:
            raise Refused("Another program is still reading the books as they were", _LET_IT_END)
        time.sleep(_TURN_SECONDS)
