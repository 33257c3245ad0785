"""The lock that lets one job at a time work on a database. It goes with its process, however that ends."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from sqlalchemy import func, select
from sqlalchemy.exc import DBAPIError

from treatybook.core.problems import Refused
from treatybook.store.database import LOCK_SPACE, Database

_JOBS = -2


@contextmanager
def job_lock(database: Database) -> Iterator[bool]:
    """Gives whether the lock was free, and holds it for the block if so."""
    if database.path:
        # An empty SQLite file beside the books is a lock that works alike on every system.
        path = database.path.resolve().with_name(f"{database.path.resolve().name}-jobs")
        try:
            lock = sqlite3.connect(path, timeout=0, isolation_level=None)
        except sqlite3.Error as error:
            raise Refused(f"{path} could not be opened: {error}", "Check that you may write to its folder.") from None
        with closing(lock):
            yield _taken(lock, str(path))
        return
    with database.connected() as connection:
        # With no transaction open, the server's limit on idle ones does not end a long job's lock.
        connection.execution_options(isolation_level="AUTOCOMMIT")
        try:
            yield bool(connection.scalar(select(func.pg_try_advisory_lock(LOCK_SPACE, _JOBS))))
        finally:
            # Merely closing would free it a moment later, after the next job had found it taken.
            with suppress(DBAPIError):
                connection.execute(select(func.pg_advisory_unlock_all()))


def _taken(lock: sqlite3.Connection, path: str) -> bool:
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN IMMEDIATE")
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            return False
        raise Refused(f"{path} could not be locked: {error}", "Delete that file while no job is running.") from None
    return True
