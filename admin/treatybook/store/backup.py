"""Consistent copies of a database in use, and putting one back."""

import os
import secrets
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sqlalchemy import URL

from treatybook.core.problems import Refused
from treatybook.store.database import Database
from treatybook.store.door import waiting_events
from treatybook.store.migrate import known_revisions, revision_at

_SQLITE_MARK, _POSTGRESQL_MARK = b"SQLite format 3\0", b"PGDMP"


def flush(path: Path) -> None:
    """Wait until a file, and its name, are on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def back_up(database: Database, target: Path) -> None:
    """Write the books as they stood at one moment, whatever release made them. Writers carry on meanwhile."""
    if (revision := revision_at(database)) is None:
        raise Refused(f"There are no books in {database} to back up", "Name them with --db.")
    if revision == known_revisions()[-1] and not database.read_only:
        # Sign-ins that waited for a close belong in the copy, but a backup must not fail for want of them.
        with suppress(Refused, OSError):
            waiting_events(database)
    with _new_file(target) as draft:
        if database.path:
            _copy(database, draft)
        else:
            _client(database, "pg_dump", "--format=custom", f"--file={draft}")


def restore(backup: Path, database: Database) -> None:
    """Put a backup into a database that has no books. Nothing is ever overwritten."""
    with backup.open("rb") as file:
        mark = file.read(16)
    if not mark.startswith(_SQLITE_MARK if database.path else _POSTGRESQL_MARK):
        kind = "an SQLite" if database.path else "a PostgreSQL"
        raise Refused(f"{backup} is not a backup of {kind} database", "Name a file that `treatybook db backup` wrote.")
    if database.path:
        source = Database(backup.absolute())
        if revision_at(source) is None:
            raise Refused(f"{backup} holds no books", "Name a file that `treatybook db backup` wrote.")
        # A log left by the old database would be replayed into the restored one.
        for name in (database.path.name, f"{database.path.name}-wal"):
            if database.path.with_name(name).exists():
                raise Refused(f"{database.path.with_name(name)} is in the way", "Move it aside, or name another --db.")
        with _new_file(database.path) as draft:
            _copy(source, draft)
    elif revision_at(database) is not None:
        raise Refused(f"{database} already has books", "Make an empty database with `createdb`, and restore into that.")
    else:
        _client(database, "pg_restore", "--single-transaction", "--no-owner", str(backup.absolute()))


@contextmanager
def _new_file(target: Path) -> Iterator[Path]:
    if target.exists():
        raise Refused(f"{target} already exists", "Name a new file: an earlier copy is never overwritten.")
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.absolute().with_name(f".unfinished-{secrets.token_hex(6)}")
    draft.touch(0o600)
    try:
        yield draft
        flush(draft)
        flush(draft.rename(target))
    finally:
        for ending in ("", "-journal", "-wal", "-shm"):
            draft.with_name(draft.name + ending).unlink(missing_ok=True)


def _copy(database: Database, draft: Path) -> None:
    assert database.path
    shutil.copymode(database.path, draft)
    draft.chmod(draft.stat().st_mode | 0o600)
    with database.connected() as connection:
        source = connection.connection.driver_connection
        assert source
        try:
            with closing(sqlite3.connect(draft)) as copy:
                source.backup(copy)
                (finding,) = copy.execute("PRAGMA quick_check(1)").fetchone()
        except sqlite3.OperationalError as error:
            raise Refused(
                f"The copy could not be written in {draft.parent}: {error}", "Check the free space."
            ) from None
    if finding != "ok":
        raise Refused(f"{database} is damaged: {' '.join(finding.split())}", "Use an earlier backup.")


def postgresql_program(name: str) -> Path | None:
    """On the PATH, or else in the newest of the places where Debian keeps them."""
    installed = Path("/usr/lib/postgresql").glob(f"[0-9]*/bin/{name}")
    found = shutil.which(name) or max(installed, key=lambda path: float(path.parts[-3]), default=None)
    return Path(found) if found else None


def _client(database: Database, name: str, *arguments: str) -> None:
    program, url = postgresql_program(name), database.url
    if program is None:
        raise Refused(f"PostgreSQL's {name} is not installed", "Install its client programs, of the server's version.")
    # Anyone on the machine can read a command line, so the password goes in the environment.
    password = url.password or url.query.get("password")
    public = URL.create("postgresql", url.username, None, url.host, url.port, url.database, url.query)
    address = public.difference_update_query(["password", "sslpassword"]).render_as_string().replace("+", "%20")
    done = subprocess.run(
        [program, "--no-password", f"--dbname={address}", *arguments],
        env=os.environ | ({"PGPASSWORD": str(password)} if password else {}),
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        cause = " ".join(database.without_password(done.stderr).split()) or f"status {done.returncode}"
        raise Refused(f"{name} failed, and nothing was changed: {cause}", "Mend the cause and try again.")
