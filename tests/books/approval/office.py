"""The small book under approval, with invented people. Policy A is billed 880 less 88 on 1 February 2024."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from tests.small_book import COMPANY, files_in, policy
from tests.support import new_books, run, write_files
from treatybook.books.users import add_user, issue_token
from treatybook.store.database import Database

REQUIRING = COMPANY.replace("[company]", "[company]\napproval = true")
NEWS = "company,policy_id,type,effective_date\n"
PEOPLE = {"ann": ("approver",), "bob": ("admin",), "cy": ("clerk",), "di": ("approver", ["ELM"])}


@dataclass
class Office:
    db: str
    home: Path  # of the book and the tokens
    folder: Path

    @staticmethod
    def opened(home, db=None, files=()):
        db, usual = db or new_books(home / "books.db"), {"companies/OAK.toml": REQUIRING}
        usual["companies/ELM.toml"] = COMPANY.replace("OAK", "ELM")
        run("load", files_in(home, [policy("A")], usual | dict(files)), "--db", db)
        for name, (role, *confined) in PEOPLE.items():
            add_user(Database(db), name, role, None, *confined)
            (home / name).write_text(issue_token(Database(db), name, "test"))
        return Office(db, home, home)

    def copy(self, folder):
        return Office(shutil.copy(self.db, folder / "books.db"), self.home, folder)

    def run(self, *words, by=None, status=0):
        return run(*words, *(("--token-file", self.home / by) if by else ()), "--db", self.db, status=status)

    def load(self, files, *options, **how):
        shutil.rmtree(self.folder / "news", ignore_errors=True)
        return self.run("load", write_files(self.folder / "news", files), *options, **how)

    def approve(self, period="2024Q1", *options, by="ann", status=0):
        return self.run("approve", period, "--company", "OAK", *options, by=by, status=status)

    def close(self, period="2024Q1", *options, status=0):
        return self.run("close", period, "--company", "OAK", *options, status=status)

    def statuses(self):
        rows = self.run("approve", "--list", "--format", "csv").rows
        return [(row["month"] or row["quarter"], row["approved_by"], row["status"]) for row in rows]
