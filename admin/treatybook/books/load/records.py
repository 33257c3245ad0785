"""Loading records: every file is read first, and then each kind is compared, checked and written in turn."""

from collections.abc import Iterable
from pathlib import Path

from treatybook.books.load.book_checks import check_books
from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.books.load.sources import kinds_in, open_records
from treatybook.books.load.spool import Shelf, Spool
from treatybook.books.load.versions import new_versions
from treatybook.books.load.work import Cedant, Load
from treatybook.core.columns import Columns
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.progress import tracked
from treatybook.intake import limits
from treatybook.intake.book import BookFiles
from treatybook.intake.formats import COVERAGE_ID
from treatybook.intake.own_fields import with_fields_packed
from treatybook.intake.reading import Reading
from treatybook.store.bulk import insert, next_key


class RecordLoader:
    """With terms that could not be read, `whole` is false and only the cells of each file are checked."""

    def __init__(self, load: Load, cedants: dict[str, Cedant], shelf: Shelf, whole: bool = True) -> None:
        self.load, self.cedants, self.shelf, self.whole = load, cedants, shelf, whole
        self.companies = {code: cedant.company for code, cedant in cedants.items()}
        self.spools: dict[tuple[str, str], Spool] = {}

    def read(self, files: BookFiles) -> None:
        starts = ", ".join(kind.name for kind in KINDS)
        remedy = f"Start its name with one of {starts}; put a table in a folder named tables; or give --kind."
        for path, named in files.records.items():
            try:
                kinds = kinds_in(path, self.companies, self.load.options.kind)
            except Refused as refused:
                self.load.problems += refused.problems
                continue
            if not kinds and named and self.whole:
                self.load.problems.append(
                    Problem("does not say by its name what it holds", remedy, str(path), kind="file")
                )
            elif not kinds:
                files.leave_out(path, remedy)
            for kind in kinds:
                self._read(path, kind)

    def _read(self, path: Path, kind: AnyKind) -> None:
        reading: Reading | None = None
        try:
            reading = open_records(path, kind.name, kind.fields, self.companies, self.load.options.company)
            file = self.load.add_file(reading.label, path, kind.name)
            if header := reading.header.like_coverage(reading.layout):
                self.load.unread_coverages[file.source_key] = header
            if kind.name != "policies" and COVERAGE_ID in kind.fields and COVERAGE_ID.name not in reading.header.places:
                self.load.without_coverages.add(file.source_key)
            self.take(kind, file.source_key, reading.blocks(), reading.supplied.get("company"))
            file.form, file.columns = reading.sheet.form, reading.uses()
        except Refused as refused:
            # A company's file that could not be read may hold the layout that this one needs.
            self.load.problems += refused.problems if self.whole else []
            self.load.policies_unread |= kind.name == "policies"
        if reading:
            self.load.problems += reading.problems
            self.load.report.warnings += reading.warnings
            self.load.policies_unread |= kind.name == "policies" and any(one.kind == "row" for one in reading.problems)
        if len(self.load.problems) > limits.PROBLEMS:
            raise Refused([])

    def take(self, kind: AnyKind, source_key: int, blocks: Iterable[Columns], owner: str | None = None) -> None:
        """Accept rows as a `Reading` gives them."""
        for block in blocks:
            block = block.plus(source_key=source_key)
            for code in dict.fromkeys(block["company"].tolist()) if self.whole else ():
                theirs = block["company"] == code
                if code in self.cedants and owner in (None, code):
                    rows = block.without("company").take(theirs)
                    if kind.name == "policies" and "own_fields" not in rows:
                        rows = with_fields_packed(self.companies[code].fields, rows)
                    rows = kind.shaped(self.cedants[code], rows)
                    if "policy_id" in rows:
                        rows = rows.take(rows["sound"] | (rows["policy_id"] != ""))
                    self.spools.setdefault((kind.name, code), Spool(self.shelf)).add(rows)
                    continue
                self.load.policies_unread |= kind.name == "policies"
                if code and code in self.cedants:
                    message, remedy = (
                        f"is not {owner}, whose file this is taken to be",
                        "Load each company's rows apart.",
                    )
                    self.load.flag(block, theirs, "company", "company", "company", message, remedy)
                elif code:
                    remedy = suggestion(code, self.cedants) or "Load the company's file with it."
                    self.load.flag(
                        block, theirs, "company", "company", "company", "is not a company in these books", remedy
                    )

    def write(self) -> None:
        first_new_life = next_key(self.load.connection, "life")
        for kind in KINDS:
            codes = sorted(code for (name, code), spool in self.spools.items() if name == kind.name and spool.rows)
            pending = {code: self._versions(kind, self.cedants[code]) for code in codes}
            for file in self.load.report.files:
                if file.kind == kind.name:
                    self.load.record(file)
            for code, spool in pending.items():
                for rows in tracked(f"Storing {kind.name} of {code}", spool.drain(), len(spool)):
                    insert(self.load.connection, kind.table, rows, company_key=self.cedants[code].key)
                    self.cedants[code].written.note(kind.name, rows)
        for cedant in self.cedants.values():
            check_books(cedant, first_new_life)
            for kind in KINDS:
                if kind.name in cedant.written.kinds:
                    kind.check_together(cedant)

    def _versions(self, kind: AnyKind, cedant: Cedant) -> Spool:
        pending, batches = Spool(self.shelf), kind.link(cedant, self.spools[kind.name, cedant.company.code])
        for batch in tracked(f"Checking {kind.name} of {cedant.company.code}", batches, len(batches)):
            pending.add(new_versions(cedant, kind, Columns.stack(batch.drain())))
        return pending
