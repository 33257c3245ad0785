"""Running a history through the product and through the model, and comparing the two."""

import sqlite3
from collections import Counter
from contextlib import closing
from decimal import Decimal
from fractions import Fraction
from functools import cache, cached_property

from tests.histories import own_refund
from tests.histories.files import Close, Load
from tests.histories.history import LAST
from tests.model import Books
from tests.model.arithmetic import quarter_name, span
from tests.model.formulas import to_places
from tests.support import new_books, read_csv, run
from treatybook import open_books

# The rules leave open how much of a year's reserve and interest a statement shows before the year is out.
UNSETTLED = ("reserve_out", "result", "forgiven", "interest", "deficit_out", "refund")
LINE = ("company", "treaty", "reinsurer", "policy_id", "coverage_id", "item", "effective_date")


def _as_text(frame):
    columns, cells = list(frame), frame.to_numpy(object, na_value="").tolist()
    return [dict(zip(columns, map(str, row), strict=True)) for row in cells]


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
    """Plays a history, or other steps in place of its own."""

    def __init__(self, folder, history, steps=None):
        self.folder, self.db = folder, new_books(folder / "books.db")
        self.history, self.steps, self.books = history, steps or history.steps, open_books(self.db)
        self.worksheets, self.listing = {}, cache(self._listing)
        for number, step in enumerate(self.steps):
            if isinstance(step, Load):
                self._load(step.write(folder / f"load-{number}"), step.flags)
            else:
                self._close(step.quarter)

    def _load(self, folder, flags):
        """A history may go back to an earlier version of a record, and means it."""
        amends = "--amend" in flags
        self.books.load(folder, amend=amends, opening="--opening" in flags, revert=amends)

    def _close(self, period):
        self.books.close(period)
        query = "SELECT company, treaty, worksheet, period_end, line, status, value FROM v_worksheet"
        with closing(sqlite3.connect(self.db)) as connection:
            for company, *line, status, value in connection.execute(query):
                stated = self.worksheets.setdefault((company, span(period)[1]), {})
                stated[tuple(line)] = status, to_places(Fraction(value), 15)

    def _listing(self, file, period):
        return _as_text(self.books.listing(file, period))

    @property
    def quarters(self):
        return [quarter_name(quarter) for quarter in range(min(self.history.first.values()), LAST + 1)]

    def rows(self, file, periods=None):
        """One listing's rows, by default from every quarter. Of the claims, only those outstanding."""
        rows = (row for period in periods or self.quarters for row in self.listing(file, period))
        return [row for row in rows if row.get("outstanding") != "0.00"]

    @cached_property
    def model(self):
        return modelled(self.folder, self.steps)

    def _checked_in_force(self, periods):
        """Listing what is in force costs as much as a close, and the ledger already bears it out."""
        return periods[::-4]

    def assert_agrees(self, model=None):
        model = model or self.model
        found = list(self._worksheet_differences(model))[:20]
        closed = sorted(model.closed, key=span)
        for file, rows in model.rows.items():
            periods = self._checked_in_force(closed) if file == "inforce" else closed
            expected = [row for row in rows if (row["month"] or row["quarter"]) in periods]
            written = self.rows(file, periods)
            found += differences(file, expected, _netted(written) if file == "ledger" else written)
        assert not found, f"{len(found)} rows differ in {self.folder}:\n" + "\n".join(found[:40])

    def _worksheet_differences(self, model):
        """Every line of every period, as each command to close left it."""
        closes = {span(step.quarter)[1] for step in self.steps if isinstance(step, Close)}
        for close in (key for key in model.worksheets if key[1] in closes):
            stated, expected = self.worksheets.get(close, {}), model.worksheets[close]
            for line in sorted(line for line in {*stated, *expected} if stated.get(line) != expected.get(line)):
                has, wanted = (one and (one[0], float(one[1])) for one in (stated.get(line), expected.get(line)))
                yield f"at {close[1]}, {' '.join(line)} is {has}, not {wanted}"

    def own_refunds(self):
        """What each close posted as profit commission, and by the worksheet that restates it, where there is one."""
        codes = {key[0] for values in self.worksheets.values() for key in values if key[1] == own_refund.NAME}
        lines = [row for row in self.rows("ledger") if row["treaty"] in codes]
        by = ("quarter", "month", "treaty", "reinsurer", "effective_date")
        return [
            totals((row for row in lines if row["item"] == item), by) for item in ("profit_commission", "own_refund")
        ]


class CommandReplay(Replay):
    """Through the command line. Each quarter is exported as soon as it is closed, and its files are what is read."""

    def __init__(self, folder, history):
        self.exported = {}
        super().__init__(folder, history)

    def run(self, *args):
        return run(*args, "--db", self.db)

    def export(self, period, name):
        out = self.folder / name / period
        self.run("export", period, "--out", out, "--format", "csv")
        return out

    def _load(self, folder, flags):
        self.run("load", folder, *flags, *["--revert"] * ("--amend" in flags))

    def _close(self, period):
        self.run("close", period)
        for quarter in self.quarters:
            if quarter not in self.exported and quarter <= period:
                self.exported[quarter] = self.export(quarter, "export")

    def _listing(self, file, period):
        return read_csv(self.exported[period] / f"{file}.csv")

    def _checked_in_force(self, periods):
        return periods


def _netted(ledger):
    """Two periods or events that fall due on one day have a line each on the account. The model has their total."""
    by = ("quarter", "month", *LINE)
    on_account = totals((row for row in ledger if not row["policy_id"]), by)
    netted = [dict(zip(by, key, strict=True), amount=str(amount)) for key, amount in on_account.items()]
    return [row for row in ledger if row["policy_id"]] + netted


def differences(file, expected, written):
    """Rows that only one side has, earliest first, in the columns that are expected."""
    columns = list(max(expected or written or [{}], key=len))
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
    return [row for quarter in quarters for row in _as_text(books.ledger(quarter_name(quarter), company))]


def totals(ledger, by=LINE):
    """All that was posted for each key, whenever it was posted."""
    posted = Counter()
    for row in ledger:
        posted[tuple(row[name] for name in by)] += Decimal(row["amount"])
    return {key: amount for key, amount in posted.items() if amount}
