"""An invented book for listings: a retention of 100,000, and surplus YRT at 2.00 per 1,000."""

import sqlite3
from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest

from tests.support import new_books, write_files
from treatybook import open_books
from treatybook.core.problems import Refused

COMPANY = """
[company]
code = "ASH"
currency = "USD"
accounts_from = "2024Q1"

[[retention]]
amount = 100_000

[plans.T20]
kind = "term"
years = 20

[plans.UL]
kind = "universal_life"
"""
TREATY = """
[treaty]
code = "T"
company = "ASH"
basis = "yrt"

[[reinsurers]]
code = "NORTH"

[cover]
method = "surplus"

[premium]
rates = "r"
"""
HEADER = "company,policy_id,coverage_id,life_id,plan,issue_date,face_amount,sex,issue_age,"
HEADER += "status,termination_date,surrender_value\n"
MOVES = "company,policy_id,type,effective_date,amount,reported_date\n"
CLAIMS = "company,claim_id,policy_id,date_of_death,status,status_date,amount_paid\n"


def row(number, status="", ended="", face=600_000, issued="2020-01-01", life="", coverage="", value="", plan="T20"):
    return f"ASH,{number},{coverage},{life},{plan},{issued},{face},M,40,{status},{ended},{value}\n"


def _text(rows):
    return rows if isinstance(rows, str) else HEADER + "".join(rows)


class Office:
    def __init__(self, folder, policies, terms=""):
        files = {"companies/ASH.toml": COMPANY + terms, "treaties/T.toml": TREATY, "tables/r.csv": "rate\n2.00\n"}
        self.folder, self.book = folder, write_files(folder / "book", files | {"policies.csv": _text(policies)})
        self.db, self._count = new_books(folder / "books.db"), 0
        self.books = open_books(self.db)
        self.first = self.books.load(self.book)

    def _write(self, files):
        self._count += 1
        return write_files(self.folder / str(self._count), {f"{kind}.csv": _text(rows) for kind, rows in files.items()})

    def load(self, amend=False, **files):
        return self.books.load(self._write(files), amend=amend)

    def refused(self, **files):
        with pytest.raises(Refused) as refusal:
            self.load(**files)
        return refusal.value.problems

    def listing(self, day, rows):
        file = self._write({"listing": rows}) / "listing.csv"
        return self.books.load_snapshot(file, date.fromisoformat(day), max_ended_pct=Decimal(100))[1]

    def sql(self, query):
        with closing(sqlite3.connect(self.db)) as connection, connection:
            return connection.execute(query).fetchall()

    def owed(self, period):
        """By policy, once the books are closed that far."""
        self.books.close(period)
        totals = self.sql("SELECT policy_id, SUM(amount_cents) FROM v_ledger GROUP BY 1")
        return {number: Decimal(cents) / 100 for number, cents in totals if cents}

    def records(self):
        """The transactions and claims that stand."""
        found = []
        for name, kind, day, amount, key in (
            ("policy_transaction", "type", "effective_day", "amount_cents", "effective_day"),
            ("claim", "claim_id", "death_day", "amount_paid_cents", "status_day"),
        ):
            same = " AND ".join(f"later.{one} = own.{one}" for one in ("policy_key", kind, key))
            found += self.sql(
                f"SELECT policy_id, {kind}, date({day} * 86400, 'unixepoch'), {amount} FROM {name} own "
                "JOIN policy ON key = policy_key WHERE NOT void AND NOT EXISTS "
                f"(SELECT 1 FROM {name} later WHERE {same} AND later.version > own.version)"
            )
        return sorted(found)
