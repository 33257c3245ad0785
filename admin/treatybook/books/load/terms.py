"""Loading companies, treaties and tables."""

from dataclasses import replace
from pathlib import Path

from treatybook.books.load.amending import corrected, reach
from treatybook.books.load.amending.changes import setting_changes
from treatybook.books.load.amending.corrected import Given
from treatybook.books.load.amending.settings import settings_of
from treatybook.books.load.checks.term_checks import (
    changes_to_posted_charges,
    changes_to_sent_statements,
    check_company,
    check_treaty,
    doubts_about_treaty,
)
from treatybook.books.load.report import LoadedFile
from treatybook.books.load.work import Cedant, Load
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.files.book import BookFiles
from treatybook.intake.files.decoding import GUESSED, encoding_of
from treatybook.intake.files.fates import Entry, Fate
from treatybook.intake.limits import refusal
from treatybook.intake.rates.tables import is_soa, read_table_file
from treatybook.intake.rates.xtbml import padding_in
from treatybook.intake.toml import read_toml, validated
from treatybook.store import terms as stored
from treatybook.store.closes import closes_of
from treatybook.store.record_lookups import has_policies
from treatybook.store.undo import Origins
from treatybook.terms.company import Company
from treatybook.terms.journal import Journal, unposted_keys
from treatybook.terms.sharing_checks import sharing_doubts
from treatybook.terms.table import RateTable
from treatybook.terms.treaty import Treaty

AMEND = "Load it with --amend to store it as a new version."
_DIFFERENCES_SHOWN = 8


Terms = Company | Treaty | RateTable
Name = tuple[str, str, str]  # the kind, the company, and the code


def stored_cedants(load: Load, last_source: int) -> dict[str, Cedant]:
    """Every company, even one whose load was undone."""
    connection, cedants = load.connection, {}
    for code, key in stored.company_keys(connection, undone_too=True).items():
        treaties = {one.code: one for one in stored.read_treaties(connection, key, last_source)}
        company, closed = stored.read_company(connection, key, last_source), list(closes_of(connection, key))
        cedants[code] = Cedant(load, key, company, treaties, closed, has_policies(connection, key))
        cedants[code].fields_before = company.fields
    return cedants


class TermsLoader:
    def __init__(self, load: Load, files: BookFiles) -> None:
        self.load, self.files, self.connection = load, files, load.connection
        self.whole = True  # false once a company's or a treaty's file could not be read
        self.table_names = set(stored.table_keys(self.connection, load.first_source)) | {p.stem for p in files.tables}
        self._given: dict[Name, Path] = {}
        self._table_warnings: dict[str, list[Problem]] = {}
        self._before: dict[Name, Company | Treaty] = {}
        self.cedants = load.cedants = stored_cedants(load, load.first_source)
        self._undone: dict[str, Cedant] = {}  # companies that load as new, though their closed periods bind them
        undone = stored.undone_companies(self.connection)
        for code in [code for code, cedant in self.cedants.items() if cedant.key in undone]:
            self._undone[code] = self.cedants.pop(code)
        for code, cedant in self.cedants.items():
            self._before["company", code, code] = cedant.company
            self._before |= {("treaty", code, one.code): one for one in cedant.loaded.values()}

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
        self._review_tables({name for _, one in terms for name in one.table_names()})
        for code, cedant in self.cedants.items():
            for treaty in cedant.treaties.values() if cedant.terms_changed else ():
                file = self._given.get(("treaty", code, treaty.code), f"treaty {treaty.code} (loaded earlier)")
                self.load.problems += check_treaty(cedant.company, treaty, cedant.treaties.values(), str(file))
            for treaty_code, doubt in sharing_doubts(cedant.treaties.values()) if cedant.terms_changed else ():
                if (treaty_code, doubt) not in before[code]:
                    file = self._given.get(("treaty", code, treaty_code), f"treaty {treaty_code} (loaded earlier)")
                    self.load.report.warnings.append(replace(doubt, file=str(file)))
            # A treaty that could not be read may be the one that posts a line.
            if cedant.company.journal and ("company", code, code) in self._given and self.whole:
                self._check_chart(cedant.key, cedant.company.journal, self._given["company", code, code])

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

    def _is_first(self, path: Path, kind: str, company: str, code: str) -> bool:
        first = self._given.setdefault((kind, company, code), path)
        if first != path:
            message = f"gives {kind} {code}, as {first} does"
            self.load.problems.append(Problem(message, "Keep one of the two files.", str(path), kind="duplicate"))
        return first == path

    def _repeats(self, path: Path, label: str, name: Name, old: Terms | None, new: Terms) -> int | None:
        """The source of the version in the books, if another file gave that to correct these very terms."""
        if old is None or (settings := settings_of(new)) == settings_of(old):
            return None
        origins, given = Origins(self.connection), Given(self.load, LoadedFile(label, path, name[0], 0))
        editions = [one for one in stored.editions(self.connection)[name] if one.source_key < self.load.first_source]
        current = origins.of_one(editions[-1].source_key)
        for earlier in reversed(editions[:-1]):
            if earlier.source_key not in origins.gone and settings_of(earlier.terms(self.connection)) == settings:
                return None if given.made_the_correction(origins.of_one(earlier.source_key), current) else current
        return None

    def _file_for(self, path: Path, label: str, name: Name, new: Terms) -> LoadedFile | None:
        """Counts the file's terms as added, amended or skipped, and gives the file if they are to be stored."""
        (kind, company, code), options, old = name, self.load.options, self._stored(name)
        corrected_by = self._repeats(path, label, name, old, new)
        is_stale = corrected_by is not None and not options.revert
        if not is_stale and not self._is_first(path, *name):
            return None
        file = self.load.add_file(label, path, kind)
        changed = [setting_changes(company, kind, code, settings_of(old), settings_of(new), label)] if old else []
        changes = [one for rows in changed for one in rows.listed()]
        if corrected_by is not None and is_stale:
            message = (
                f"gives {kind} {code} as it was before {self.load.label(corrected_by)} corrected it, and is skipped"
            )
            self.load.report.warnings.append(Problem(message, corrected.REMEDY, label, kind=corrected.KIND))
        if is_stale or (old and not changes):
            file.skipped = 1
            return None
        if changes and not options.amend and corrected_by is None:
            told = [f"{one.field} was {one.before or 'not set'} and is now {one.after or 'not set'}" for one in changes]
            more = f"; and {len(told) - _DIFFERENCES_SHOWN:,} more" if len(told) > _DIFFERENCES_SHOWN else ""
            message = f"differs from {kind} {code} as already loaded: {'; '.join(told[:_DIFFERENCES_SHOWN])}{more}"
            self.load.problems.append(Problem(message, AMEND, file.label, kind="difference"))
        file.added, file.amended = int(old is None), int(old is not None)
        self.load.report.changed += changed
        self.load.record(file)
        return file

    def _stored(self, name: Name) -> Terms | None:
        """As it was before this load."""
        kind, _, code = name
        if kind == "table":
            return self._stored_table(code)
        return self._before.get(name)

    def _stored_table(self, name: str) -> RateTable | None:
        return stored.read_tables(self.connection, [name], self.load.first_source - 1).get(name)

    def _table(self, source: Path | str, named_in: str = "") -> None:
        try:
            read = read_table_file(source)
        except Refused as refused:
            for one in refused.problems:
                placed = Problem(one.message, one.remedy, named_in, value=str(source), kind=one.kind)
                self.load.problems.append(placed if named_in else one)
            return
        name, count, table = read.table.name, len(self.load.report.files), read.table
        if read.padding and not self.load.options.amend and read.is_padded(before := self._stored_table(name)):
            self.load.report.warnings.append(read.padding_kept(str(source)))
            table = before or table
        file = self._file_for(read.path, str(source), ("table", "", name), table)
        for added in self.load.report.files[count:]:
            added.form = read.outline()
        if file:
            stored.write_table(self.connection, read.table, file.source_key, read.rows)
            self._table_warnings[name] = read.warnings
            for cedant in self.cedants.values():
                reach.note_table(cedant, name)

    def _review_tables(self, named: set[str]) -> None:
        """A table's doubts are refusals if a company that uses it is strict, or if none uses it and all are."""
        for name in sorted(filter(is_soa, named - self._table_warnings.keys())):
            before = self._stored_table(name)
            if before and padding_in(before.cells) and read_table_file(name).is_padded(before):
                self._table(name)
        cedants = self.cedants.values()
        for name, warnings in self._table_warnings.items():
            users = [one for one in cedants if name in _tables_of(one)]
            stricts = [bool(one.company.layout and one.company.layout.strict) for one in users or cedants]
            for warning in warnings:
                sheet = warning.file.partition(" [")[2].removesuffix("]") if "was left out" in warning.message else ""
                layouts = (one.company.layout for one in users or cedants if one.company.layout)
                if not warning.row and any(layout.ignores_sheet(sheet) for layout in layouts):
                    self.load.report.entries.append(Entry(warning.file, Fate.ignored, "ignore_sheets"))
                    continue
                self.load.doubt(warning, warning.kind == "doubt" and any(stricts) and (bool(users) or all(stricts)))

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
        if not (file := self._file_for(path, str(path), ("company", company.code, company.code), company)):
            return
        cedant = self.cedants.get(company.code) or self._undone.get(company.code)
        self.load.problems += check_company(company, cedant, str(path))
        if company.code in self.cedants and cedant and cedant.company.header.approval and not company.header.approval:
            from treatybook.books.approval.turning_off import turn_off

            self.load.problems += turn_off(self.load, company.code, cedant.key, str(path))
        self._need_tables(path, company.table_names())
        key = stored.write_company(self.connection, company, file.source_key)
        cedant = self.cedants.setdefault(company.code, cedant or Cedant(self.load, key, company, {}, [], False))
        reach.note_terms(cedant, cedant.company, company)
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
        cedant = self.cedants[code]
        if file := self._file_for(path, str(path), ("treaty", code, treaty.code), treaty):
            reach.note_terms(cedant, cedant.loaded.get(treaty.code), treaty)
            self._need_tables(path, treaty.table_names())
            self.load.problems += changes_to_sent_statements(cedant, treaty, str(path))
            self.load.problems += changes_to_posted_charges(cedant, treaty, str(path))
            self.load.report.warnings += doubts_about_treaty(cedant, treaty, str(path))
            stored.write_treaty(self.connection, treaty, file.source_key)
            cedant.loaded[treaty.code], cedant.terms_changed = treaty, True


def _tables_of(cedant: Cedant) -> set[str]:
    return cedant.company.table_names().union(*(treaty.table_names() for treaty in cedant.loaded.values()))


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
