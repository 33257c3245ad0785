"""Opening a database, and the transactions that everything runs in."""

import os
import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Dialect, Engine, NullPool, create_engine, func, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError
from sqlalchemy.util import LRUCache

from treatybook.core.problems import Refused

DEFAULT_PATH = "treatybook.db"
_WAIT_SECONDS = 600
_LEAST_SQLITE = (3, 32)  # the first to take 32,766 values in a statement
LOCK_SPACE = 0x54524254  # keeps these advisory locks apart from other programs'
_WHOLE_BOOK = 0
NO_COMPANY = -1  # for `writing` what belongs to no company, without waiting for their closes
# Unless the URL says otherwise, a server that has gone silent is given up in minutes, where the system takes hours.
_CONNECTION = {"application_name": "treatybook", "connect_timeout": "30", "keepalives_idle": "60"}
# A statement compiles to the same SQL for every SQLite file, and its values are bound afresh at each execution.
_SQLITE_STATEMENTS: LRUCache[Any, Any] = LRUCache(1000)


class Database:
    """A SQLite file or a PostgreSQL database. Making one does not connect to it."""

    def __init__(self, location: str | os.PathLike[str] | None = None, read_only: bool = False) -> None:
        self.url = _parse(os.fspath(location or os.environ.get("TREATYBOOK_DB") or DEFAULT_PATH))
        self.read_only = read_only
        self.path = Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        self.engine = self._engine()

    def __str__(self) -> str:
        """The location, safe to print: no password."""
        if self.path:
            return str(self.path)
        return self.url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)

    @property
    def location(self) -> str:
        """With any password, for opening it again."""
        return str(self.path or self.url.render_as_string(hide_password=False))

    def _engine(self) -> Engine:
        if self.path:
            _check_sqlite()
            dialect, shared = _sqlite_dialect(), {"compiled_cache": _SQLITE_STATEMENTS}
            pool = NullPool(self._connect_sqlite, dialect=dialect)  # type: ignore[arg-type]
            return Engine(pool, dialect, self.url, hide_parameters=True, execution_options=shared)
        try:
            url = self.url.set(query={**_CONNECTION, **self.url.query, "client_encoding": "utf8"})
            # A writer must see what was committed while it waited for its lock, whatever the server's default is.
            return create_engine(url, poolclass=NullPool, hide_parameters=True, isolation_level="READ COMMITTED")
        except ImportError:
            raise Refused("PostgreSQL needs its driver", "Install Treatybook with the extra: '.[postgres]'.") from None

    def _connect_sqlite(self) -> sqlite3.Connection:
        assert self.path
        uri = f"{self.path.absolute().as_uri()}?mode={'ro' if self.read_only else 'rw'}"
        # The driver's own transactions leave out DDL, so they are turned off and BEGIN is issued by hand.
        connection = sqlite3.connect(
            uri, uri=True, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False
        )
        for setting in ("foreign_keys = ON", "synchronous = FULL", "cache_size = -131072", "temp_store = MEMORY"):
            connection.execute(f"PRAGMA {setting}")
        return connection

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view of the books, which neither waits for a writer nor holds one up."""
        with self.connected() as connection:
            begin = "BEGIN" if self.path else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
            connection.exec_driver_sql(begin)
            yield connection

    @contextmanager
    def writing(self, company_key: int | None = None) -> Iterator[Connection]:
        """A transaction that commits if the block ends well.

        It has the whole book to itself, or on PostgreSQL just the one company if that is given.
        """
        with self.connected() as connection:
            if self.path:
                _wait_for_the_write_lock(connection)
            else:
                if self.read_only:
                    connection.exec_driver_sql("SET TRANSACTION READ ONLY")
                if company_key is not None:
                    connection.execute(select(func.pg_advisory_xact_lock_shared(LOCK_SPACE, _WHOLE_BOOK)))
                connection.execute(select(func.pg_advisory_xact_lock(LOCK_SPACE, company_key or _WHOLE_BOOK)))
            yield connection
            connection.commit()

    @contextmanager
    def restructuring(self) -> Iterator[Connection]:
        """`writing`, but SQLite checks foreign keys at the end, since a migration changes a table by copying it."""
        if not self.path:
            with self.writing() as connection:
                yield connection
            return
        with self.connected() as connection:
            for setting in ("foreign_keys = OFF", "temp_store = FILE"):
                connection.exec_driver_sql(f"PRAGMA {setting}")
            _wait_for_the_write_lock(connection)
            yield connection
            if broken := connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                message = f"In the database {self}, a row of {broken[0]} refers to a row of {broken[2]} that is missing"
                raise Refused(message, "It was edited outside Treatybook. Restore it from a backup.")
            connection.commit()

    @contextmanager
    def connected(self) -> Iterator[Connection]:
        """A connection on which the database's failures become refusals."""
        try:
            with self.engine.connect() as connection:
                yield connection
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            raise self._refusal(getattr(error, "orig", error)) from None

    def without_password(self, text: str) -> str:
        for secret in (self.url.password, self.url.query.get("password"), self.url.query.get("sslpassword")):
            text = re.sub(rf"(?<!\w){re.escape(str(secret))}(?!\w)", "***", text) if secret else text
        return text

    def _refusal(self, error: BaseException) -> Refused:
        cause = " ".join(self.without_password(str(error)).split())
        remedy = next((remedy for sign, remedy in _REMEDIES if sign in cause.lower()), "Mend the cause and try again.")
        return Refused(f"The database {self} could not be used: {cause}", remedy)


def _check_sqlite() -> None:
    remedy = "Install a newer SQLite, or a Python that comes with one, or keep the books in PostgreSQL."
    if sqlite3.sqlite_version_info < _LEAST_SQLITE:
        least = ".".join(map(str, _LEAST_SQLITE))
        raise Refused(f"This Python has SQLite {sqlite3.sqlite_version}, and Treatybook needs {least} or later", remedy)
    if not _sqlite_has_json():
        raise Refused("This Python's SQLite was built without its JSON functions, which Treatybook needs", remedy)


@cache
def _sqlite_has_json() -> bool:
    with closing(sqlite3.connect(":memory:")) as connection, suppress(sqlite3.OperationalError):
        connection.execute("SELECT value FROM json_each('[]')")
        return True
    return False


@cache
def _sqlite_dialect() -> Dialect:
    """One for all files, because a compiled statement is kept under its dialect. It is set up on first connecting."""
    with create_engine("sqlite://", poolclass=NullPool).connect() as connection:
        return connection.dialect


def _wait_for_the_write_lock(connection: Connection) -> None:
    """In short turns, since Ctrl-C is not heard while SQLite itself waits."""
    give_up_at = time.monotonic() + _WAIT_SECONDS
    connection.exec_driver_sql("PRAGMA busy_timeout = 200")
    while True:
        try:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            break
        except OperationalError as error:
            if "database is locked" not in str(error) or time.monotonic() > give_up_at:
                raise
    connection.exec_driver_sql(f"PRAGMA busy_timeout = {_WAIT_SECONDS * 1000}")


@contextmanager
def hash_joins(connection: Connection) -> Iterator[None]:
    """For a query that joins whole tables. Before PostgreSQL has statistics, it would compare every pair of rows."""
    on_postgresql = connection.dialect.name == "postgresql"
    if on_postgresql:
        connection.exec_driver_sql("SET LOCAL enable_nestloop = off")
    yield
    if on_postgresql:
        connection.exec_driver_sql("SET LOCAL enable_nestloop TO DEFAULT")


_REMEDIES = (
    ("is full", "The unfinished step was undone. Free some disk space and run the command again."),
    ("no space", "The unfinished step was undone. Free some disk space and run the command again."),
    ("i/o error", "The unfinished step was undone. Check the disk and its free space, and run the command again."),
    ("locked", "Another command is writing to it. Run this one again when that has finished."),
    ("not a database", "Give the path of a Treatybook database with --db."),
    ("malformed", "The file is damaged. Restore it from a backup."),
    ("unable to open", "Check that the path is a file, and that you may write to it and its folder."),
    ("readonly", "Check that you may write to the file and its folder."),
    ("password", "Check the user and the password, which may be in the URL, in PGPASSWORD or in ~/.pgpass."),
    ("does not exist", "Check the names in the URL. Make a new database with PostgreSQL's `createdb`."),
    ("connection", "Check the server and the URL, and run the command again: it takes up whatever was not finished."),
)


def _parse(location: str) -> URL:
    # A mistyped URL must not pass for a path, or be split at the wrong @: both would print its password.
    if "://" not in location and not re.search(r"(^|\s)password\s*=|:[^/\\]*@", location):
        return URL.create("sqlite", database=str(Path(location).expanduser()))
    try:
        url = make_url(location)
    except (ArgumentError, ValueError):
        url = None
    if url and url.get_backend_name() == "sqlite" and url.database:
        return url
    if url and url.get_backend_name() in ("postgresql", "postgres") and "@" not in f"{url.host}{url.database}":
        return url.set(drivername="postgresql+psycopg")
    raise Refused(
        "The database URL is not one that Treatybook reads",
        "Give a file's path, or postgresql://USER@HOST/NAME. In a password, write @ as %40.",
    )
