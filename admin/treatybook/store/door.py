"""What signing in and downloading write, without waiting for a load or a close.

SQLite has one writer at a time, so a small file beside the books counts the attempts, and keeps the audit log's
events for as long as the books are busy. PostgreSQL needs only to leave the books' locks alone.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, func, select
from sqlalchemy.exc import OperationalError
from sqlalchemy.schema import CreateTable

from treatybook.store.audit import audit
from treatybook.store.database import LOCK_SPACE, Database
from treatybook.store.schema import table
from treatybook.store.stamps import acting_as

_DOOR_LOCK = -18
_EVENTS = table("audit_event")


def _beside(books: Path) -> Path:
    return books.resolve().with_name(f"{books.resolve().name}-signins")


@contextmanager
def door(database: Database) -> Iterator[Connection]:
    """A short transaction, one at a time, that has `sign_in_attempt` and `audit_event`."""
    if not database.path:
        with database.connected() as connection:
            connection.execute(select(func.pg_advisory_xact_lock(LOCK_SPACE, _DOOR_LOCK)))
            yield connection
            connection.commit()
        return
    path = _beside(database.path)
    with suppress(FileExistsError):
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
        # Whoever may use the books may sign in to them, whichever of them came first.
        books = database.path.stat()
        path.chmod(books.st_mode & 0o666 | 0o600)
        with suppress(AttributeError, OSError):
            os.chown(path, books.st_uid if os.geteuid() == 0 else -1, books.st_gid)
    with Database(path).writing() as connection:
        for name in ("sign_in_attempt", "audit_event"):
            connection.execute(CreateTable(table(name), if_not_exists=True))
        yield connection


def audit_now(database: Database, action: str, company: str = "", detail: str = "") -> None:
    """Log what changes nothing in the books, such as a sign-in or a download."""
    with door(database) as connection:
        audit(connection, action, company, detail)
    waiting_events(database)


def waiting_events(database: Database) -> list[dict[str, str]]:
    """Move the events that waited into the books. If those are busy, give the events instead, oldest first."""
    if not database.path or not _beside(database.path).exists():
        return []
    with door(database) as connection:
        shown = (column for column in _EVENTS.c if column.name != "key")
        events = [dict(row) for row in connection.execute(select(*shown).order_by(_EVENTS.c.key)).mappings()]
        if events and not _moved(database, events):
            return events
        if events:
            connection.execute(_EVENTS.delete())
    return []


def _moved(database: Database, events: list[dict[str, str]]) -> bool:
    with database.connected() as books:
        books.exec_driver_sql("PRAGMA busy_timeout = 0")
        try:
            books.exec_driver_sql("BEGIN IMMEDIATE")
            for event in events:
                with acting_as(event["done_by"]):
                    audit(books, event["action"], event["company"], event["detail"], event["happened_at"])
            books.commit()
        except OperationalError:
            return False
    return True
