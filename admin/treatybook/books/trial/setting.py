"""What a treaty's file is tried among: its company, tables and other treaties, from a book's folder or a database.

They go into passing books by an ordinary load, so that a trial is refused for just what a load would be.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from sqlalchemy import Connection

from treatybook.books.load.records import RecordLoader
from treatybook.books.load.run import load_within
from treatybook.books.load.terms import read_terms
from treatybook.books.load.work import Options
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.book import BookFiles, find_files
from treatybook.store.database import Database
from treatybook.store.extract import copy_lives, copy_terms, policies_on
from treatybook.store.migrate import has_books, require_books
from treatybook.store.records import TABLES, find_policy
from treatybook.store.terms import company_keys, last_source_key, read_company, read_treaties, table_keys
from treatybook.terms.treaty import Treaty


@dataclass(frozen=True)
class Wanted:
    """The policies and lives whose records a trial needs."""

    policy_ids: list[str]
    life_ids: list[str]

    @classmethod
    def by(cls, columns: Mapping[str, str]) -> "Wanted":
        def given(*names: str) -> list[str]:
            return [columns[name].strip() for name in names if name in columns]

        return cls(given("policy_id", "converted_from"), given("life_id", "life_id_2"))


@dataclass
class Setting:
    """`origin` is the book's folder, or else the database."""

    path: Path
    treaty: Treaty
    origin: Path | Database
    warnings: list[Problem]
    replaced: list[str] = field(default_factory=list)

    def fill(self, books: Connection, wanted: Wanted) -> None:
        if isinstance(self.origin, Path):
            files = self._book_files(self.origin, wanted)
            report = load_within(books, files, Options(), _only_records_of_policies)
        else:
            with self.origin.reading() as stored:
                files = self._copy(stored, books, wanted)
            # Terms that the books once had are tried like any others, and not skipped as out of date.
            report = load_within(books, files, Options(amend=True, revert=True))
        self.warnings += [one for one in report.warnings if one.file == str(self.path)]

    def _book_files(self, folder: Path, wanted: Wanted) -> BookFiles:
        files = find_files([folder])
        files.terms = [path for path in files.terms if not (path.samefile(self.path) or self._replaces(path))]
        files.terms.append(self.path)
        files.strays = []
        if not wanted.policy_ids + wanted.life_ids:
            files.records = {}
        return files

    def _replaces(self, path: Path) -> bool:
        with suppress(Refused):
            other = read_terms(path, [])
            whose = self.treaty.header.company, self.treaty.code
            if isinstance(other, Treaty) and (other.header.company, other.code) == whose:
                self.replaced.append(str(path))
                return True
        return False

    def _copy(self, stored: Connection, books: Connection, wanted: Wanted) -> BookFiles:
        code, last_source = self.treaty.header.company, last_source_key(stored)
        try:
            key = company_keys(stored, code)[code]
        except Refused as refused:
            remedy = f"{refused.problems[0].remedy} Or try the file in its book's folder, without --db."
            message = f"is not a company in {self.origin}"
            raise Refused(Problem(message, remedy, str(self.path), None, "treaty.company", code)) from None
        treaties = read_treaties(stored, key, last_source)
        self.replaced += ["the stored version" for one in treaties if one.code == self.treaty.code]
        names = read_company(stored, key, last_source).table_names()
        copy_terms(stored, books, key, names.union(*(one.table_names() for one in (*treaties, self.treaty))))
        keys = [found for one in wanted.policy_ids if (found := find_policy(stored, key, one)) is not None]
        copy_lives(stored, books, key, np.array(keys + policies_on(stored, key, wanted.life_ids), np.int64))
        # A new treaty often comes with a new table.
        lacking, folder = self.treaty.table_names() - table_keys(stored, last_source).keys(), book_around(self.path)
        beside = find_files([folder]).tables if folder and lacking else []
        return BookFiles([self.path], [path for path in beside if path.stem in lacking])


def _only_records_of_policies(loader: RecordLoader) -> None:
    """Payments and figures are of whole accounts, and are checked against closes that passing books do not have."""
    loader.spools = {key: spool for key, spool in loader.spools.items() if key[0] in TABLES}


def _is_book(folder: Path) -> bool:
    return folder.is_dir() and any(one.name.lower() == "companies" and one.is_dir() for one in folder.iterdir())


def book_around(path: Path) -> Path | None:
    """The file may be in the book's own folder, or in any folder just inside it."""
    above = path.parent.parent if path.parent.name not in ("", "..") else path.parent / ".."
    with suppress(PermissionError):
        return next(filter(_is_book, (path.parent, above)), None)
    return None


def setting_of(path: Path, book: Path | None, db: str | None) -> Setting:
    warnings: list[Problem] = []
    return Setting(path, _treaty_in(path, warnings), _origin(path, book, db), warnings)


def _treaty_in(path: Path, warnings: list[Problem]) -> Treaty:
    if not path.is_file():
        places = ("*.toml", "treaties/*.toml") if path.is_dir() else ("treaties/*.toml", "*/treaties/*.toml")
        near = sorted(one for place in places for one in (path if path.is_dir() else Path()).glob(place))
        named = [one for one in near if one.stem.lower() == path.stem.lower()] or near
        example = " or ".join(map(str, named[:5])) or "mybook/treaties/ACME-YRT.toml"
        message = "is not a file" if path.exists() else "does not exist"
        raise Refused(Problem(message, f"Give the path of a treaty's file, such as {example}.", str(path), kind="file"))
    terms = read_terms(path, warnings)
    if not isinstance(terms, Treaty):
        remedy = "Name one of its treaties' files. The company's is read with it, if both are in the book's folder."
        raise Refused(Problem("is a company's file", remedy, str(path), kind="file"))
    return terms


def _origin(path: Path, book: Path | None, db: str | None) -> Path | Database:
    if book is not None and db is not None:
        raise Refused("The company's terms can come from --book or from --db, and not from both", "Leave one out.")
    if book is not None and not _is_book(book):
        raise Refused(Problem("is not a book", "Name the folder that holds companies/.", str(book), kind="file"))
    if db is None and (folder := book or book_around(path)):
        return folder
    database = Database(db)
    if db is None and not has_books(database):
        remedy = "Name the book's folder with --book DIR, or its database with --db. `treatybook init` writes a book."
        raise Refused(Problem("is not in a book, so its company is not known", remedy, str(path), kind="file"))
    require_books(database)
    return database
