"""Commands run as real processes, with something done to them at a chosen write.

Each is forked from a process that has already imported Treatybook, which makes hundreds of them affordable.
"""

import io
import multiprocessing
import os
import resource
import signal
import sqlite3
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Engine, event

from tests.support import Outcome
from treatybook.cli import main

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        *(f"treatybook.{name}" for name in ("cli.load", "cli.close", "cli.db", "jobs.cli")),
        *("alembic.command", "alembic.config", "psycopg", "pyarrow.csv", "sqlalchemy.dialects.postgresql", __name__),
    ]
)
_WRITES = ("INSERT", "UPDATE", "DELETE", "CREATE", "ALTER", "DROP")
PATIENCE = 90  # seconds; only a test that is going to fail waits this long
KILLED = -signal.SIGKILL


class Process:
    """`treatybook ARGS`. At its write number `at`, counted from 1, it does `act`: "kill", "fail" or "pause".

    A commit counts twice, just before and just after. `at` may also be a table or the start of a statement, or several
    to be passed in turn. `room` is the most bytes that a file may hold, and `pages` the most that SQLite may use.
    """

    def __init__(self, *args, act=None, at=None, room=None, pages=None):
        self._line, theirs = _FORKS.Pipe()
        descriptor, name = tempfile.mkstemp(prefix="treatybook-log-")
        os.close(descriptor)
        self._log = Path(name)
        plan = ([str(arg) for arg in args], act, at, room, pages)
        self._process = _FORKS.Process(target=_child, args=(theirs, self._log, *plan), daemon=True)
        self._process.start()
        theirs.close()

    def paused(self):
        assert self._line.poll(PATIENCE) and self._line.recv() == "paused", self.said()
        return self

    def resume(self):
        self._line.send("go on")
        return self

    def terminate(self):
        self._process.terminate()
        return self

    def kill(self):
        self._process.kill()
        return self

    def is_running_after(self, seconds):
        self._process.join(seconds)
        return self._process.is_alive()

    def said(self):
        return self._log.read_text()

    def wait_to_say(self, words):
        for _ in range(PATIENCE * 20):
            running = self.is_running_after(0.05)
            if words in self.said():
                return self
            assert running, self.said()
        raise AssertionError(self.said())

    def ended(self, status=0):
        """Wait for the end and check the status. `writes` is then the list of writes, if it ended by itself."""
        if self.is_running_after(PATIENCE):
            self._process.kill()
        outcome = Outcome(self._process.exitcode, "", self.said())
        self._log.unlink()
        assert outcome.status == status and "Traceback" not in outcome.err, f"exit {outcome.status}\n{outcome.err}"
        with suppress(EOFError, OSError):
            outcome.writes = self._line.recv()
        return outcome


def _child(line, log, args, act, at, room, pages):
    sys.stdout, sys.stderr = io.StringIO(), log.open("w", buffering=1)
    writes, ahead = [], list(at) if isinstance(at, tuple) else [at]

    def write(what, dialect):
        writes.append(what)
        if not ahead or not (what.startswith(ahead[0]) if isinstance(ahead[0], str) else len(writes) == ahead[0]):
            return
        del ahead[0]
        if ahead:
            return
        if act == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        elif act == "pause":
            line.send("paused")
            line.recv()
        elif dialect == "sqlite":
            raise sqlite3.OperationalError("database or disk is full")
        else:
            raise sys.modules["psycopg"].errors.DiskFull("could not extend file: No space left on device")

    _watch(write, pages)
    if room:
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try:
        main(args)
    finally:
        line.send(writes)


def _watch(write, pages):
    @event.listens_for(Engine, "connect")
    def connect(connection, _):
        if isinstance(connection, sqlite3.Connection):
            # A small book then spills uncommitted pages to the disk, as a large one does.
            connection.execute("PRAGMA cache_size = 2")
            if pages:
                connection.execute(f"PRAGMA max_page_count = {pages}")

    @event.listens_for(Engine, "before_cursor_execute")
    def execute(connection, cursor, statement, *_):
        if statement.lstrip().startswith(_WRITES):
            write(" ".join(statement.replace('"', "").split()[:3]).replace("INSERT INTO ", ""), connection.dialect.name)

    @event.listens_for(Engine, "engine_connect")
    def watch_commits(connection):
        dialect = connection.dialect

        def commit(driver):
            write("before commit", dialect.name)
            driver.commit()
            write("after commit", dialect.name)

        dialect.do_commit = commit

    with suppress(ImportError):
        import psycopg

        copy = psycopg.Cursor.copy

        def watched_copy(cursor, statement, *args, **options):
            write(statement.replace('"', "").split()[1], "postgresql")
            return copy(cursor, statement, *args, **options)

        psycopg.Cursor.copy = watched_copy
