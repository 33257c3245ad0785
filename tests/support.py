"""What many tests need: the sample data, and the command line run in this process."""

import contextlib
import csv
import io
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from treatybook.cli import main

DATA = Path(__file__).parent / "data"
EXAMPLE = DATA / "example" / "book"
EXPECTED = DATA / "example" / "expected"
PUBLISHED = DATA / "published"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        """The output of a command run with `--format csv`."""
        return list(csv.DictReader(io.StringIO(self.out)))


def run(*args, status=0):
    """Run `treatybook ARGS` and check its exit status. An exception that would show a traceback fails the test."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(arg) for arg in args])
        except SystemExit as stop:
            code = stop.code or 0
    assert code == status, f"exit {code}\n{out.getvalue()}\n{err.getvalue()}"
    return Outcome(code, out.getvalue(), err.getvalue())


@cache
def _empty_books():
    with TemporaryDirectory() as folder:
        run("db", "upgrade", "--db", path := Path(folder) / "books.db")
        return path.read_bytes()


def new_books(path):
    """A SQLite database with the schema and nothing else. A copy costs far less than running the migrations again."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(_empty_books())
    return path


def read_csv(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def as_text(frame):
    """The rows of a listing from the Python API, as its data file would give them."""
    return frame.astype(object).where(frame.notna(), "").astype(str).to_dict("records")


def write_files(folder, files):
    """Write {relative path: text} under a folder, and return the folder."""
    for name, text in files.items():
        path = Path(folder) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return Path(folder)
