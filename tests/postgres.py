"""A throwaway PostgreSQL server, run from the installed binaries and reached only by a socket in its own folder."""

import itertools
import os
import secrets
import shutil
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

from treatybook.store.backup import postgresql_program


def why_not():
    """What this machine lacks to run a server, or None."""
    try:
        import psycopg  # noqa: F401
    except ImportError:
        return "the PostgreSQL driver is not installed: pip install '.[postgres]'"
    return None if postgresql_program("initdb") else "PostgreSQL's initdb is not installed (Debian: postgresql)"


class Server:
    """`durable` keeps PostgreSQL's own settings; tests do without flushing to disk."""

    def __init__(self, durable=False):
        self.programs = postgresql_program("initdb").resolve().parent
        self.folder = Path(tempfile.mkdtemp(prefix="treatybook-pg-", dir="/tmp"))  # a socket's path must be short
        self.password = f"p@ss {secrets.token_hex(8)}"
        self._durable, self._numbers, self._user = durable, itertools.count(1), {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            import pwd

            nobody = pwd.getpwnam("nobody")
            self._user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(self.folder, nobody.pw_uid, nobody.pw_gid)

    def __enter__(self):
        (self.folder / "password").write_text(self.password)
        (self.folder / "password").chmod(0o644)
        initdb = ("initdb", "-D", "data", "-U", "clerk", "-A", "md5", "--pwfile=password", "-E", "UTF8", "--no-sync")
        try:
            # Servers mostly sort text by a language's rules, unlike SQLite, and no output may depend on that.
            self._run(*initdb, "--locale=C", "--locale-provider=icu", "--icu-locale=en-US")
        except RuntimeError:
            self._run(*initdb, "--locale=C")
        settings = f"listen_addresses = ''\nunix_socket_directories = '{self.folder}'\nport = 5432\n"
        with (self.folder / "data" / "postgresql.conf").open("a") as file:
            file.write(settings + ("" if self._durable else "fsync = off\nautovacuum = off\n"))
        self.start()
        return self

    def __exit__(self, *_):
        try:
            self.crash()
        finally:
            shutil.rmtree(self.folder, ignore_errors=True)

    def _run(self, program, *args):
        command = [self.programs / program, *args]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **self._user)
        if done.returncode:
            raise RuntimeError(f"{program} failed:\n{done.stdout}{done.stderr}")

    def start(self):
        self._run("pg_ctl", "start", "-D", "data", "-l", "log", "-w")

    def crash(self):
        """Stop with no checkpoint, so that the next start has to recover."""
        self._run("pg_ctl", "stop", "-D", "data", "-m", "immediate", "-w")

    def url(self, name):
        return f"postgresql://clerk:{quote(self.password, safe='')}@/{name}?host={self.folder}&port=5432"

    def new_database(self, like=None):
        """The URL of an empty database, or of a copy of the one at the URL `like`."""
        import psycopg

        name = f"books{next(self._numbers)}"
        template = like.partition("?")[0].rpartition("/")[2] if like else "template0"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)
