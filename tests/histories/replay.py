"""Running a history through the command line and through the model, and comparing the two."""

from collections import Counter
from decimal import Decimal
from functools import cached_property

from tests.histories.files import Load
from tests.histories.history import LAST
from tests.model import Books
from tests.model.arithmetic import quarter_name, quarter_of, span
from tests.support import as_text, new_books, read_csv, run
from treatybook import open_books

# The rules leave open how much of a year's reserve and interest a statement shows before the year is out.
UNSETTLED = ("reserve_out", "result", "forgiven", "interest", "deficit_out", "refund")
LINE = ("company", "treaty", "reinsurer", "policy_id", "item", "effective_date")


def modelled(folder, steps):
    """The model's books after the steps."""
    model = Books()
    for number, step in enumerate(steps):
        if isinstance(step, Load):
            model.load(step.write(folder / f"model-{number}"), opening="--opening" in step.flags)
        else:
            model.close(step.quarter)
    return model


class Replay:
    """Plays a history, or other steps in place of its own. Each quarter is exported as soon as it is closed."""

    def __init__(self, folder, history, steps=None):
        self.folder, self.db, self.exported = folder, new_books(folder / "books.db"), {}
        self.history, self.steps = history, steps or history.steps
        for number, step in enumerate(self.steps):
            if isinstance(step, Load):
                self.run("load", step.write(folder / f"load-{number}"), *step.flags)
            else:
                self.run("close", step.quarter)
                self._export_quarters_ended_by(span(step.quarter)[1])

    def run(self, *args):
        return run(*args, "--db", self.db)

    def export(self, period, name):
        out = self.folder / name / period
        self.run("export", period, "--out", out, "--format", "csv")
        return out

    def _export_quarters_ended_by(self, day):
        for quarter in map(quarter_name, range(min(self.history.first.values()), quarter_of(day) + 1)):
            if quarter not in self.exported and span(quarter)[1] <= day:
                self.exported[quarter] = self.export(quarter, "export")

    def rows(self, file):
        """One data file's rows, from every quarter. Of the claims, only those outstanding."""
        rows = (row for folder in self.exported.values() for row in read_csv(folder / f"{file}.csv"))
        return [row for row in rows if row.get("outstanding") != "0.00"]

    @cached_property
    def model(self):
        return modelled(self.folder, self.steps)

    def assert_agrees(self, model=None):
        files = (model or self.model).rows.items()
        found = [line for file, expected in files for line in differences(file, expected, self.rows(file))]
        assert not found, f"{len(found)} rows differ in {self.folder}:\n" + "\n".join(found[:40])


def differences(file, expected, written):
    """Rows that only one side has, earliest first, in the columns that are expected."""
    columns = list((expected or written or [{}])[0])
    wanted, got = (Counter(_compared(row, columns) for row in rows) for rows in (expected, written))
    found = [(row, "lacks") for row in (wanted - got).elements()] + [(row, "has") for row in (got - wanted).elements()]
    return [f"{file} {verb} {','.join(row)}" for row, verb in sorted(found)]


def _compared(row, columns):
    unsettled = UNSETTLED if row.get("status") == "provisional" else ()
    return tuple(row[column] for column in columns if column not in unsettled)


def timely_ledger(history, folder, company):
    """A company's ledger when the history's final facts are all known from the start."""
    books, quarters = open_books(new_books(folder / "timely.db")), range(history.first[company], LAST + 1)
    books.load(history.timely().write(folder / "timely"))
    books.close(quarter_name(LAST), company)
    return [row for quarter in quarters for row in as_text(books.ledger(quarter_name(quarter), company))]


def totals(ledger, by=LINE):
    """All that was posted for each key, whenever it was posted."""
    posted = Counter()
    for row in ledger:
        posted[tuple(row[name] for name in by)] += Decimal(row["amount"])
    return {key: amount for key, amount in posted.items() if amount}
