"""Running a history through the command line and through the model, and comparing the two."""

from collections import Counter
from decimal import Decimal

from tests.histories.files import Load
from tests.model import Books
from tests.model.arithmetic import quarter_name
from tests.support import new_books, read_csv, run
from treatybook import open_books

# The rules leave open how much of a year's reserve and interest a statement shows before the year is out.
UNSETTLED = ("reserve_out", "result", "forgiven", "interest", "deficit_out", "refund")


class Replay:
    """Every quarter is exported as soon as it is closed; `rows[file]` gathers what was written."""

    def __init__(self, folder, steps, db=None, model_steps=None):
        self.folder, self.db = folder, db or folder / "books.db"
        self.model, self.exported = Books(), {}
        self.rows = {file: [] for file in self.model.rows}
        for number, (step, model_step) in enumerate(zip(steps, model_steps or steps, strict=True)):
            if isinstance(step, Load):
                self.run("load", step.write(folder / f"load-{number}"), *step.flags)
                self.model.load(model_step.write(folder / f"model-{number}"), opening="--opening" in step.flags)
            else:
                self.run("close", step.quarter)
                self.model.close(step.quarter)
                self._export_new_quarters()

    def run(self, *args):
        return run(*args, "--db", self.db)

    def export(self, quarter, name):
        out = self.folder / name / quarter
        self.run("export", quarter, "--out", out, "--format", "csv")
        return out

    def _export_new_quarters(self):
        first = min(map(self.model.accounts_from, self.model.companies))
        for quarter in map(quarter_name, range(first, max(self.model.first_open.values()))):
            if quarter not in self.exported:
                self.exported[quarter] = self.export(quarter, "export")
                for file, rows in self.rows.items():
                    written = read_csv(self.exported[quarter] / f"{file}.csv")
                    rows += [row for row in written if row.get("outstanding") != "0.00"]

    def differences(self):
        """Rows that only one side has, earliest first."""
        found = []
        for file, expected in self.model.rows.items():
            columns = list((expected or self.rows[file] or [{}])[0])
            model, engine = (Counter(_compared(row, columns) for row in rows) for rows in (expected, self.rows[file]))
            found += [(row, file, "model") for row in (model - engine).elements()]
            found += [(row, file, "engine") for row in (engine - model).elements()]
        found.sort(key=lambda one: (one[0][0], one[1:2], one[0]))
        return [f"{file}, only the {side} has {','.join(row)}" for row, file, side in found]

    def assert_agrees(self):
        differences = self.differences()
        assert not differences, f"{len(differences)} rows differ in {self.folder}:\n" + "\n".join(differences[:40])


def _compared(row, columns):
    unsettled = UNSETTLED if row.get("status") == "provisional" else ()
    return tuple(row[column] for column in columns if column not in unsettled)


def timely_ledger(history, folder, quarters):
    """The engine's ledger when the history's final facts are all known from the start."""
    (load, close), books = history.timely(), open_books(new_books(folder / "timely.db"))
    books.load(load.write(folder / "timely"))
    books.close(close.quarter)
    return [row for quarter in quarters for row in books.ledger(quarter).astype(str).to_dict("records")]


def totals(ledger):
    """All that was posted for each key, whenever it was posted."""
    posted = Counter()
    for row in ledger:
        key = tuple(row[name] for name in ("company", "treaty", "reinsurer", "policy_id", "item", "effective_date"))
        posted[key] += Decimal(row["amount"])
    return {key: amount for key, amount in posted.items() if amount}
