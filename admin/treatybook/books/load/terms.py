"""Loading companies, treaties and tables."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from treatybook.books.load.report import LoadedFile
from treatybook.books.load.term_checks import (
    changes_to_posted_charges,
    changes_to_sent_statements,
    check_company,
    check_treaty,
    doubts_about_treaty,
)
from treatybook.books.load.work import Cedant, Load
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.book import BookFiles
from treatybook.intake.decoding import GUESSED, encoding_of
from treatybook.intake.limits import refusal
from treatybook.intake.tables import is_soa, read_table_file
from treatybook.intake.toml import read_toml, validated
from treatybook.store import terms as stored
from treatybook.store.closes import closes_of
from treatybook.store.record_lookups import has_policies
from treatybook.terms.company import Company
from treatybook.terms.journal import Journal, unposted_keys
from treatybook.terms.sharing_checks import sharing_doubts
from treatybook.terms.table import RateTable
from treatybook.terms.treaty import Treaty

AMEND = "Load it with --amend to store it as a new version."
_DIFFERENCES_SHOWN = 8


class TermsLoader:
    def __init__(self, load: Load, files: BookFiles) -> None:
        self.load, self.files, self.connection = load, files, load.connection
        self.cedants: dict[str, Cedant] = {}
        self.whole = True  # false once a company's or a treaty's file could not be read
        self.table_names = set(stored.table_keys(self.connection, load.first_source)) | {p.stem for p in files.tables}
        self._given: dict[tuple[str, ...], Path] = {}
        for code, key in stored.company_keys(self.connection).items():
            treaties = {one.code: one for one in stored.read_treaties(self.connection, key, load.first_source)}
            company = stored.read_company(self.connection, key, load.first_source)
            closed = list(closes_of(self.connection, key))
            self.cedants[code] = Cedant(load, key, company, treaties, closed, has_policies(self.connection, key))
            self.cedants[code].fields_before = company.fields

    def run(self) -> None:
        for path in self.files.tables:
            self._table(path)
        terms = [(path, one) for path in self.files.terms if (one := self._read(path))]
        for path, one in terms:
            if isinstance(one, Company):
                self._company(path, one)
        before = {code: list(sharing_doubts(cedant.treaties.values())) for code, cedant in self.cedants.items()}
        for path, one in terms:
            if isinstance(one, Treaty):
                self._treaty(path, one)
        for code, cedant in self.cedants.items():
            for treaty in cedant.treaties.values() if cedant.terms_changed else ():
                file = self._given.get(("treaty", code, treaty.code), f"treaty {treaty.code} (loaded earlier)")
                self.load.problems += check_treaty(cedant.company, treaty, cedant.treaties.values(), str(file))
            for treaty_code, doubt in sharing_doubts(cedant.treaties.values()) if cedant.terms_changed else ():
                if (treaty_code, doubt) not in before[code]:
                    file = self._given.get(("treaty", code, treaty_code), f"treaty {treaty_code} (loaded earlier)")
                    self.load.report.warnings.append(replace(doubt, file=str(file)))
            # A treaty that could not be read may be the one that posts a line.
            if cedant.company.journal and ("company", code) in self._given and self.whole:
                self._check_chart(cedant.key, cedant.company.journal, self._given["company", code])

    def _check_chart(self, company_key: int, chart: Journal, path: Path) -> None:
        last_source = self.load.first_source + len(self.load.report.files)
        items = stored.read_programme(self.connection, company_key, last_source).every_item()
        self.load.problems += unposted_keys(chart, items, str(path))

    def _read(self, path: Path) -> Company | Treaty | None:
        try:
            return read_terms(path, self.load.report.warnings)
        except Refused as refused:
            self.load.problems += refused.problems
            self.whole = False
            return None

    def _is_first(self, path: Path, *identity: str) -> bool:
        first = self._given.setdefault(identity, path)
        if first != path:
            message = f"gives {identity[0]} {identity[-1]}, as {first} does"
            self.load.problems.append(Problem(message, "Keep one of the two files.", str(path), kind="duplicate"))
        return first == path

    def _is_news(self, file: LoadedFile, name: str, old: dict[str, str] | None, new: dict[str, str]) -> bool:
        """Counts the file's terms as added, amended or skipped."""
        if old == new:
            file.skipped = 1
            return False
        if old is not None and not self.load.options.amend:
            changes = [
                f"{key} was {old.get(key, 'not set')} and is now {new.get(key, 'not set')}"
                for key in old | new
                if old.get(key) != new.get(key)
            ]
            more = f"; and {len(changes) - _DIFFERENCES_SHOWN:,} more" if len(changes) > _DIFFERENCES_SHOWN else ""
            message = f"differs from {name} as already loaded: {'; '.join(changes[:_DIFFERENCES_SHOWN])}{more}"
            self.load.problems.append(Problem(message, AMEND, file.label, kind="difference"))
        file.added, file.amended = int(old is None), int(old is not None)
        self.load.record(file)
        return True

    def _table(self, source: Path | str, named_in: str = "") -> None:
        try:
            read = read_table_file(source)
        except Refused as refused:
            for one in refused.problems:
                placed = Problem(one.message, one.remedy, named_in, value=str(source), kind=one.kind)
                self.load.problems.append(placed if named_in else one)
            return
        name = read.table.name
        if not named_in and not self._is_first(read.path, "table", name):
            return
        before = stored.read_tables(self.connection, [name], self.load.first_source).get(name)
        file = self.load.add_file(str(source), read.path, "table")
        file.form = read.outline()
        if self._is_news(file, f"table {name}", rates_of(before) if before else None, rates_of(read.table)):
            stored.write_table(self.connection, read.table, file.source_key, read.rows)
            self.load.report.warnings += read.warnings

    def _need_tables(self, path: Path, names: set[str]) -> None:
        for name in sorted(names - self.table_names):
            if is_soa(name):
                self.table_names.add(name)
                self._table(name, str(path))
            else:
                remedy = f"Put {name}.csv in the book's tables folder. {suggestion(name, self.table_names)}"
                if (stem := Path(name).stem) in self.table_names:
                    remedy = f'Name it without the ending: "{stem}".'
                self.load.problems.append(
                    Problem("is not a table in these books", remedy, str(path), value=name, kind="table")
                )

    def _company(self, path: Path, company: Company) -> None:
        if not self._is_first(path, "company", company.code):
            return
        cedant, file = self.cedants.get(company.code), self.load.add_file(str(path), path, "company")
        old = settings_of(cedant.company) if cedant else None
        if not self._is_news(file, f"company {company.code}", old, settings_of(company)):
            return
        self.load.problems += check_company(company, cedant, str(path))
        self._need_tables(path, company.table_names())
        key = stored.write_company(self.connection, company, file.source_key)
        cedant = self.cedants.setdefault(company.code, Cedant(self.load, key, company, {}, [], False))
        cedant.company, cedant.terms_changed, cedant.file = company, True, str(path)

    def _treaty(self, path: Path, treaty: Treaty) -> None:
        code = treaty.header.company
        if code not in self.cedants:
            if self.whole:
                remedy = f"Load the company's file with it. {suggestion(code, self.cedants)}"
                problem = Problem(
                    "is not a company in these books", remedy, str(path), None, "treaty.company", code, "company"
                )
                self.load.problems.append(problem)
            return
        if not self._is_first(path, "treaty", code, treaty.code):
            return
        cedant, file = self.cedants[code], self.load.add_file(str(path), path, "treaty")
        old = settings_of(cedant.loaded[treaty.code]) if treaty.code in cedant.loaded else None
        if self._is_news(file, f"treaty {treaty.code}", old, settings_of(treaty)):
            self._need_tables(path, treaty.table_names())
            self.load.problems += changes_to_sent_statements(cedant, treaty, str(path))
            self.load.problems += changes_to_posted_charges(cedant, treaty, str(path))
            self.load.report.warnings += doubts_about_treaty(cedant, treaty, str(path))
            stored.write_treaty(self.connection, treaty, file.source_key)
            cedant.loaded[treaty.code], cedant.terms_changed = treaty, True


def read_terms(path: Path, warnings: list[Problem]) -> Company | Treaty:
    content, folder = read_toml(path), path.absolute().parent.name.lower()
    if encoding_of(path) == GUESSED:
        message = "is not UTF-8, and was read as Windows-1252"
        warnings.append(Problem(message, "Check any accents.", str(path), kind="encoding"))
    if "treaty" in content or ("company" not in content and folder == "treaties"):
        return validated(Treaty, content, str(path))
    if "company" in content or folder == "companies":
        return validated(Company, content, str(path))
    raise refusal(path, "has neither a [company] nor a [treaty] section", "Check that it is the right file.")


def rates_of(table: RateTable) -> dict[str, str]:
    return {f"the rate for {cell}": f"{rate.normalize() + 0:f}" for cell, rate in table.cells.items()}


def settings_of(terms: Company | Treaty) -> dict[str, str]:
    """Every setting by its key, so that the order of a file's sections is no difference."""
    return dict(_flattened(json.loads(terms.document()), ""))


def _flattened(value: Any, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and value:
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
        for number, inner in enumerate(value, 1):
            yield from _flattened(inner, f"{key}[{number}]")
    else:
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
