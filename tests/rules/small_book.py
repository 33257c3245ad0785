"""A book of a few invented policies, loaded and closed for real."""

from collections import Counter
from functools import cache
from itertools import count

from tests.histories.files import Load
from tests.support import new_books
from treatybook import open_books
from treatybook.books.load.run import load as load_files
from treatybook.books.load.work import Options

SOLE = [{"code": "NORTH"}]
POOL = [{"code": "NORTH", "share_pct": 60}, {"code": "HARBOR", "share_pct": 40}]
PLANS = {"T": {"kind": "term"}, "WL": {"kind": "whole_life", "reserves": "reserves"}, "UL": {"kind": "universal_life"}}
TABLES = {
    "reserves": [{"duration": year, "rate": 100 * year} for year in range(1, 10)],
    "rates": [{"duration": year, "rate": 10} for year in range(1, 10)],
}


def treaty(basis, code="T", reinsurers=SOLE, **sections):
    return {"treaty": {"code": code, "company": "ASH", "basis": basis}, "reinsurers": reinsurers, **sections}


def quota_share(basis="coinsurance", quota_pct=100, cover=(), **sections):
    rates = {"premium": {"rates": "rates"}} if basis == "yrt" else {}
    return treaty(basis, cover={"method": "quota_share", "quota_pct": quota_pct, **dict(cover)}, **rates | sections)


def policy(number, face, issued="2024-01-01", plan="T", annual_premium=0, **more):
    particulars = {"plan": plan, "issue_date": issued, "face_amount": face, "sex": "M", "issue_age": 40}
    return {"policy_id": number, **particulars, "annual_premium": annual_premium, **more}


def claim(number, died, status="paid", on=None, **more):
    dates = {"date_of_death": died, "status_date": on or died}
    return {"claim_id": f"C{number}", "policy_id": number, "status": status, **dates, **more}


def transaction(number, kind, day, **more):
    return {"policy_id": number, "type": kind, "effective_date": day, **more}


class SmallBook:
    def __init__(self, folder, treaties, accounts_from="2024Q1", tables=(), db=None, **records):
        self.folder, self.db, self._loads = folder, db or str(new_books(folder / "books.db")), count()
        self.books, self.closed = open_books(self.db, create=True), []
        self._ledger = cache(lambda quarter: self.books.ledger(quarter).to_dict("records"))
        header = {"code": "ASH", "currency": "USD", "accounts_from": accounts_from}
        self.company = {"company": header, "retention": [{"amount": 10**9}], "plans": PLANS}
        self.load(treaties=treaties, tables=TABLES | dict(tables), company=self.company, **records)

    def amend_company(self, **keys):
        self.load(amend=True, company=self.company | {"company": self.company["company"] | keys})
        return self

    def load(self, amend=False, treaties=(), tables=(), company=None, **records):
        load = Load()
        if company:
            load.put("companies/ASH.toml", company)
        for one in treaties:
            load.put(f"treaties/{one['treaty']['code']}.toml", one)
        for name, rows in dict(tables).items():
            load.put(f"tables/{name}.csv", rows)
        for kind, rows in records.items():
            for row in rows:
                load.add(kind, {"company": "ASH", **row})
        folder = load.write(self.folder / f"load-{next(self._loads)}")
        return load_files(self.books.database, folder, Options(amend, revert=amend))

    def close(self, quarter, **options):
        accounts = self.books.close(quarter, **options).to_dict("records")
        self.closed += dict.fromkeys(row["month"] or row["quarter"] for row in accounts)
        return self

    def lines(self, item, reinsurer=None):
        rows = [row for quarter in self.closed for row in self._ledger(quarter)]
        return [row for row in rows if item in (None, row["item"]) and reinsurer in (None, row["reinsurer"])]

    def posted(self, item, reinsurer=None, by="quarter"):
        """Each quarter's total, or each month's, as text."""
        totals = Counter()
        for row in self.lines(item, reinsurer):
            totals[row[by]] += row["amount"]
        return {quarter: str(total) for quarter, total in totals.items()}

    def total(self, item=None):
        return sum(row["amount"] for row in self.lines(item))

    def statement(self, period, *figures, reinsurer="NORTH"):
        rows = self.books.listing("profit_commission", self.closed[-1]).to_dict("records")
        (row,) = (row for row in rows if (row["period"], row["reinsurer"]) == (period, reinsurer))
        return [row[name] for name in figures]

    def verifies(self):
        return self.books.verify().empty
