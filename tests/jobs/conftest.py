import pytest

from tests.support import run, write_files


class Site:
    """The example book, with a folder that holds the jobs' settings, inbox and outbox."""

    def __init__(self, db, folder):
        self.db, self.folder, self.inbox, self.outbox = db, folder, folder / "inbox", folder / "outbox"
        self.configure()

    def configure(self, top="", nightly="settle_seconds = 0", quarterly=""):
        settings = f'{top}\n[nightly]\n{nightly}\n[quarterly]\nformats = ["csv"]\n{quarterly}\n'
        write_files(self.folder, {"jobs.toml": settings})

    def job(self, name, as_of, status=0):
        return self.run("jobs", "run", name, "--as-of", as_of, "--config", self.folder / "jobs.toml", status=status)

    def run(self, *args, status=0):
        return run(*args, "--db", self.db, status=status)

    def load(self, files, *options):
        self.run("load", *(write_files(self.folder / "loaded", files) / name for name in files), *options)

    def history(self):
        return self.run("jobs", "history", "--format", "csv").rows


@pytest.fixture
def site(on_sqlite, tmp_path):
    return Site(on_sqlite.example(), tmp_path)


@pytest.fixture
def either_site(loaded, tmp_path):
    """On each kind of database."""
    return Site(loaded, tmp_path)
