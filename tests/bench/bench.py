"""One run of the benchmark: its book, its database and what has been measured."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from sqlalchemy import inspect, text

from tests.bench.terms import COMPANY, quarter
from treatybook.store.database import Database


@dataclass
class Measure:
    wall: float
    cpu: float
    peak: int
    lines: int | None = None  # Ledger lines posted, if the step was a close.


@dataclass
class Result:
    """A row of the table. It has at most one of the first three targets; every row has the memory target."""

    name: str
    measure: Measure
    floors: float | None = None
    seconds: float | None = None
    target: tuple[str, bool] | None = None  # Any other: what it is, and whether it was met.
    note: str = ""
    scales: bool = False  # Whether its time should grow with the book.


def say(message):
    print(message, file=sys.stderr, flush=True)


class Bench:
    def __init__(self, folder, db, sizes):
        self.folder, self.data, self.db, self.sizes = folder, folder / "data", str(db), sizes
        self.quarters = sizes["asked"]["quarters"]
        self.database = Database(self.db)

    def run(self, *args):
        """Run `treatybook ARGS` as a process of its own, start-up included."""
        args = [str(arg) for arg in args]
        command = [sys.executable, "-m", "treatybook", *args, *([] if args == ["--help"] else ["--db", self.db])]
        meter = [sys.executable, "-I", Path(__file__).with_name("meter.py")]
        done = subprocess.run([*meter, *command], capture_output=True, text=True, check=True)
        figures = json.loads(done.stdout)
        if figures.pop("status"):
            raise SystemExit(f"treatybook {' '.join(args)} failed:\n{done.stderr[-4000:]}")
        say(f"{figures['wall']:8.2f} s {figures['peak'] / 1e6:6.0f} MB  treatybook {' '.join(args)}")
        return Measure(**figures)

    def query(self, sql, **values):
        with self.database.reading() as connection:
            return connection.execute(text(sql), values).all()

    def tables(self):
        if self.database.path and not self.database.path.exists():
            return []
        with self.database.reading() as connection:
            return inspect(connection).get_table_names()

    def row_counts(self):
        return {table: self.query(f'SELECT count(*) FROM "{table}"')[0][0] for table in self.tables()}

    def database_bytes(self):
        if self.database.path:
            return self.query("PRAGMA page_count")[0][0] * self.query("PRAGMA page_size")[0][0]
        return self.query("SELECT pg_database_size(current_database())")[0][0]

    def posted(self, company=COMPANY):
        """The number of lines in each closed quarter."""
        closed = "SELECT lines FROM closed_period JOIN company ON company.key = company_key WHERE code = :code"
        return [lines for (lines,) in self.query(f"{closed} ORDER BY month", code=company)] if self.tables() else []

    def close(self, number, company=COMPANY):
        measure = self.run("close", quarter(number), "--company", company)
        measure.lines = self.posted(company)[number - 1]
        return measure

    def load_news(self, number):
        return self.run("load", self.data / "news" / quarter(number))

    def reach(self, closed):
        """Bring the database to at least so many closed quarters, for a step whose forerunners were not chosen."""
        if not self.tables():
            self.run("load", self.data / "book")
        for number in range(len(self.posted()) + 1, closed + 1):
            if number <= self.quarters:
                self.load_news(number)
            self.close(number)
