"""Reading a load's files of records, and settling the fate of everything that it was pointed at."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.books.load.known import InBooks
from treatybook.books.load.newcomers import Newcomer, doubt_formatted_ids
from treatybook.books.load.owners import Owners
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.sources import Opening, kinds_in
from treatybook.core.problems import Problem, Refused
from treatybook.intake import limits
from treatybook.intake.columns.headers import find_header
from treatybook.intake.files.archives import Member
from treatybook.intake.files.book import A_COPY, BookFiles, Stray
from treatybook.intake.files.choosing import Records, differ, first_records, left_out
from treatybook.intake.files.fates import Entry, Fate
from treatybook.intake.files.forms import Form, form_of
from treatybook.intake.files.likeness import (
    RECORD_KINDS,
    file_has_records,
    is_statement,
    may_be_an_extract,
    not_in_force,
)
from treatybook.intake.files.opening import all_sheets, is_workbook
from treatybook.intake.reading import Reading
from treatybook.intake.records.formats import COVERAGE_ID
from treatybook.intake.sheets import Sheet
from treatybook.intake.values.fields import folded
from treatybook.terms.layout import FileLayout

_NO_KIND = (
    f"Start its name with one of {', '.join(kind.name for kind in KINDS)}; put a table in a folder named tables; "
    "or give --kind."
)

_IF_ENDED = (
    "Give it the columns status and termination_date, under a strict layout. If the policies are in force, or their "
    "endings are loaded as transactions, take that word out of the name."
)


def read_files(loader: RecordLoader, files: BookFiles) -> list[Newcomer]:
    return _Account(loader, files).run()


def read_records(loader: RecordLoader, kind: AnyKind, path: Path, reading: Reading) -> None:
    """All that follows the opening of a sheet."""
    try:
        file = loader.load.add_file(reading.label, path, kind.name)
        loader.load.readings[file.source_key] = reading
        if header := reading.header.like_coverage(reading.layout):
            loader.load.unread_coverages[file.source_key] = header
        if kind.name != "policies" and COVERAGE_ID in kind.fields and COVERAGE_ID.name not in reading.header.places:
            loader.load.without_coverages.add(file.source_key)
        loader.take(kind, file.source_key, reading.blocks(), reading.supplied.get("company"))
        file.form, file.columns, file.fates = reading.sheet.form, reading.uses(), reading.fates()
    except Refused as refused:
        _unread(loader, kind, refused)
    loader.load.problems += reading.problems
    loader.load.report.warnings += reading.warnings
    loader.load.policies_unread |= kind.name == "policies" and any(one.kind == "row" for one in reading.problems)
    if len(loader.load.problems) > limits.PROBLEMS:
        raise Refused([])


def _unread(loader: RecordLoader, kind: AnyKind, refused: Refused) -> None:
    # A company's file that could not be read may hold the layout that this one needs.
    loader.load.problems += refused.problems if loader.whole else []
    loader.load.policies_unread |= kind.name == "policies"


class _Account:
    """Each file ends in `_read`, which gives each of its sheets a fate, or else in `_leave`."""

    def __init__(self, loader: RecordLoader, files: BookFiles) -> None:
        self.loader, self.load, self.files = loader, loader.load, files
        self.owners, self.entries = Owners(loader, files), loader.load.report.entries
        self._further: list[Newcomer] = []
        self._firsts: dict[tuple[Path, str], list[Records]] = {}

    def run(self) -> list[Newcomer]:
        kinds = {file.path: file.kind for file in self.load.report.files}
        for path in (*self.files.tables, *self.files.terms):
            self._note(path, Fate.read if path in kinds else Fate.refused, kinds.get(path, ""))
        self.entries += self.files.entries
        claimed = {stray.path: False for stray in self.files.strays if self._is_claimed(stray)}
        strays = [stray for stray in self.files.strays if stray.path not in claimed]
        for path, named in (self.files.records | claimed).items():
            strays += self._take(path, named)
        for stray in strays:
            self._leave(stray)
        return [*self._further, *self._packed()]

    def _plain_beside(self, path: Path) -> list[Path]:
        folder, packed = self.files.packed.get(path), self.files.packed
        return [one for one in self.files.records if one.parent == folder and one not in packed] if folder else []

    def _packed(self) -> Iterator[Newcomer]:
        files = self.load.report.files
        for file in files:
            plain = set(self._plain_beside(file.path))
            if plain and (beside := [one for one in files if one.path in plain and one.kind == file.kind]):
                yield Newcomer(file, beside, f'ignore_files = ["{self._pattern(file.path)}"]')

    def _pattern(self, path: Path) -> str:
        return "/".join(self.files.places.get(path, (path.name,)))

    def _note(self, label: object, fate: Fate, why: str = "") -> None:
        self.entries.append(Entry(str(label), fate, why))

    def _is_claimed(self, stray: Stray) -> bool:
        """A pattern such as INFORCE* takes INFORCE.001, but not INFORCE.pdf or INFORCE.DAT.bak."""
        path = stray.path
        if not stray.claimable:
            return False
        parts = (one for layouts in self.owners.layouts.values() for one in layouts)
        if any(one.claims_file(path.name) and not one.claims_file(f"{path.name}.other") for one in parts):
            return True
        is_packed = isinstance(path, Member) and (
            path.archive.name.lower().startswith(RECORD_KINDS) or bool(self.load.options.kind)
        )
        return (is_packed or bool(self.owners.claimants(path))) and may_be_an_extract(path)

    def _take(self, path: Path, named: bool) -> list[Stray]:
        """Reads it, or gives it back."""
        stated = self.load.options.kind
        is_meant = named or stated or path.name.lower().startswith(RECORD_KINDS) or self.owners.claimants(path)
        if not is_meant and is_statement(path):
            self._note(path, Fate.passed_over, "a statement")
            return []
        try:
            kinds = kinds_in(path, self.loader.companies, stated, self.owners.layout_for(path))
        except Refused as refused:
            kinds, problems = [], refused.problems
        else:
            problems = [Problem("does not say by its name what it holds", _NO_KIND, str(path), kind="file")]
            problems *= not kinds and named and self.loader.whole
        if not (named and stated) and self.owners.ignore(path, kinds):
            self._note(path, Fate.ignored, "ignore_files")
        elif problems:
            self._refuse(path, problems)
        elif any(self._is_a_version(path, kind) for kind in kinds):
            return [Stray(path, A_COPY)]
        elif kinds and not (named or stated) and self._is_something_else(path, kinds):
            return [Stray(path, "No column of it is known. If it holds records, name them under [layout.columns].")]
        elif kinds:
            self._read(path, kinds, named)
        elif not self._sheet_by_sheet(path):
            return [Stray(path, _NO_KIND, misplaced=path.suffix.lower() != ".txt")]
        return []

    def _refuse(self, path: Path, problems: Sequence[Problem]) -> None:
        self.load.problems += problems
        self._note(path, Fate.refused, problems[0].message)

    def _opening(self, path: Path, kind: AnyKind) -> Opening:
        known = InBooks(self.loader.cedants, path, kind.name)
        return Opening(path, kind.name, kind.fields, self.loader.companies, self.load.options.company, known)

    def _is_a_version(self, path: Path, kind: AnyKind) -> bool:
        """Whether a packed file gives some of the same records as a plain one beside it, with other values."""
        theirs = [records for one in self._plain_beside(path) for records in self._first_records(one, kind)]
        return any(differ(ours, records) for records in theirs for ours in self._first_records(path, kind))

    def _is_something_else(self, path: Path, kinds: list[AnyKind]) -> bool:
        """Such as the index of a zip of scans, or a log: only its name, and no column, is that of a kind."""
        if not (isinstance(path, Member) or path.suffix.lower() in (".jsonl", ".ndjson")):
            return False
        with suppress(Refused):
            for kind in kinds:
                opening = self._opening(path, kind)
                layout = opening.layout
                if layout.columns or layout.header or layout.positions:
                    return False
                if any(find_header(sheet, opening.fields, layout).places for sheet in opening.sheets()[0]):
                    return False
            return True
        return False

    def _first_records(self, path: Path, kind: AnyKind) -> list[Records]:
        if (path, kind.name) not in self._firsts:
            found = self._firsts[path, kind.name] = []
            with suppress(Refused):
                kinds = kinds_in(path, self.loader.companies, self.load.options.kind, self.owners.layout_for(path))
                if kind in kinds and not self.owners.ignore(path, kinds):
                    opening = self._opening(path, kind)
                    for sheet in opening.sheets()[0]:
                        records = first_records(sheet, opening.fields, opening.layout)
                        found.append({key: {**opening.supplied, **one} for key, one in records.items()})
        return self._firsts[path, kind.name]

    def _holds_back(self, path: Path, reading: Reading, named: bool) -> Entry | None:
        """Policies under a name such as Lapsed are doubted. What is packed under it, and not named, is left out too."""
        names = [*self.files.places.get(path, (path.name,))[-2:], reading.sheet.name]
        name = next(filter(not_in_force, reversed(names)), "")
        if not name or {"status", "termination_date"} & {one.name for one in reading.placed.values()}:
            return None
        ignoring = f'If they are not to be loaded, list it under [layout]: ignore_files = ["{self._pattern(path)}"].'
        said = f'is named "{name}", as if its policies had ended or were never issued'
        if not named and (path in self.files.packed or (isinstance(path, Member) and name == path.name)):
            remedy = f"{_IF_ENDED} {ignoring}"
            problem = Problem(f"was not loaded, since it {said}", remedy, reading.label, kind="not loaded")
            self.load.doubt(problem, reading.layout.strict)
            return Entry(reading.label, Fate.not_loaded, remedy)
        message = f"{said}, and they are read as in force"
        reading.findings.doubt(Problem(message, f"{_IF_ENDED} {ignoring}", reading.label, kind="doubt"))
        return None

    def _read_sheets(
        self, opening: Opening, kind: AnyKind, sheets: list[Sheet], named: bool, is_shared: bool
    ) -> Iterator[Entry]:
        path, read = opening.path, []
        for sheet in sheets:
            try:
                reading = opening.reading(sheet)
            except Refused as refused:
                _unread(self.loader, kind, refused)
                yield Entry(sheet.label, Fate.refused, refused.problems[0].message)
                continue
            if kind.name == "policies":
                if entry := self._holds_back(path, reading, named):
                    yield entry
                    continue
                owner, cedants = reading.supplied.get("company"), self.loader.cedants
                doubt_formatted_ids(
                    self.load, reading, [one.key for code, one in cedants.items() if owner in (None, code)]
                )
            reading.is_shared = is_shared and bool(reading.layout.files)
            read_records(self.loader, kind, path, reading)
            read.append((sheet.name, self.load.report.files[-1]))
            yield Entry(sheet.label, Fate.read, kind.name)
        read.sort(key=lambda pair: folded(pair[0]) != kind.name)
        self._further += [Newcomer(file, [read[0][1]], f'ignore_sheets = ["{name}"]') for name, file in read[1:]]

    def _read(self, path: Path, kinds: list[AnyKind], named: bool) -> None:
        fates: dict[str, Entry] = {}
        others: dict[str, list[tuple[Sheet, FileLayout]]] = {}
        for kind in kinds:
            try:
                opening = self._opening(path, kind)
                chosen, sheets = opening.sheets()
            except Refused as refused:
                _unread(self.loader, kind, refused)
                fates[str(path)] = Entry(str(path), Fate.refused, refused.problems[0].message)
                continue
            for sheet in sheets:
                others.setdefault(sheet.label, []).append((sheet, opening.layout))
            fates |= {one.label: one for one in self._read_sheets(opening, kind, chosen, named, len(kinds) > 1)}
        self.entries += fates.values()
        for label, seen in others.items():
            if label not in fates:
                sheet, layout = next((pair for pair in seen if pair[1].ignores_sheet(pair[0].name)), seen[0])
                self._leave_sheet(sheet, layout, any(one.strict for _, one in seen))

    def _leave_sheet(self, sheet: Sheet, layout: FileLayout, strict: bool) -> None:
        entry, doubt = left_out(sheet, layout)
        self.entries.append(entry)
        if doubt:
            self.load.doubt(doubt, strict)

    def _sheet_by_sheet(self, path: Path) -> bool:
        """Whether a workbook of no kind was accounted for here, as one with ignored sheets."""
        with suppress(Refused):
            sheets, layout = all_sheets(path, FileLayout()) if is_workbook(path) else [], self.owners.layout_for(path)
            if any(layout.ignores_sheet(sheet.name) for sheet in sheets):
                for sheet in sheets:
                    self._leave_sheet(sheet, layout, self.owners.is_strict(path))
                return True
        return False

    def _leave(self, stray: Stray) -> None:
        path = stray.path
        files = [one for one in stray.files or [path] if not self.owners.ignore(one)]
        if not files:
            self._note(path, Fate.ignored, "ignore_files")
            return
        if stray.problems and (path.name.lower().startswith(RECORD_KINDS) or self.owners.claimants(path)):
            self._refuse(path, stray.problems)
            return
        if stray.problems:
            first = stray.problems[0]
            message, remedy = f"was not loaded, since it {first.message}", first.remedy
            is_doubtful = path.is_dir() or file_has_records(path)
        else:
            message, remedy = "was not loaded", stray.remedy
            # One that is warned of anyway is refused only if it looks like one of the kinds of record.
            is_doubtful = any(file_has_records(one, or_figures=not stray.misplaced) for one in files)
        if not (is_doubtful or stray.misplaced):
            self._note(path, Fate.housekeeping if _is_a_database(path) else Fate.passed_over)
            return
        remedy += f' If it is not to be loaded, list it under [layout]: ignore_files = ["{self._pattern(path)}"].'
        self._note(path, Fate.not_loaded, remedy)
        problem = Problem(message, remedy, str(path), kind="not loaded")
        self.load.doubt(problem, is_doubtful and self.owners.is_strict(path))


def _is_a_database(path: Path) -> bool:
    with suppress(OSError):
        return path.is_file() and form_of(path) == Form.database
    return False
