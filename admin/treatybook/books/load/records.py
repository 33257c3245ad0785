"""Loading records: every file is read first, and then each kind is compared, checked and written in turn."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from treatybook.books.load.checks.book_checks import check_books
from treatybook.books.load.checks.outliers import note_faces, warn_of_outliers
from treatybook.books.load.checks.own_checks import run_own_checks
from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.books.load.listings.derived import apply_listings, versions_over_derived
from treatybook.books.load.listings.statuses import set_statuses_aside
from treatybook.books.load.spool import Shelf, Spool
from treatybook.books.load.work import Cedant, Load
from treatybook.core.columns import Array, Columns, is_among
from treatybook.core.problems import Problem, suggestion
from treatybook.core.progress import tracked
from treatybook.core.text import counted
from treatybook.intake.records.own_fields import with_fields_packed
from treatybook.store.bulk import insert, next_key


class RecordLoader:
    """With terms that could not be read, `whole` is false and only the cells of each file are checked."""

    def __init__(self, load: Load, cedants: dict[str, Cedant], shelf: Shelf, whole: bool = True) -> None:
        self.load, self.cedants, self.shelf, self.whole = load, cedants, shelf, whole
        self.companies = {code: cedant.company for code, cedant in cedants.items()}
        self.spools: dict[tuple[str, str], Spool] = {}
        self.given: Counter[int] = Counter()  # how many rows each source has handed over
        # Where rows may be suspended: what keeps them until all are read, and the sources and rows that were written.
        self.set_aside: Callable[[AnyKind, int, Columns, str | None], None] | None = None
        self.stored_rows: list[tuple[Array, Array]] = []

    def take(self, kind: AnyKind, source_key: int, blocks: Iterable[Columns], owner: str | None = None) -> None:
        """Accept rows as a `Reading` gives them."""
        for block in blocks:
            (self.set_aside or self.shape)(kind, source_key, block, owner)

    def start_again(self) -> None:
        """Forget the rows that were shaped, for a load that is to be tried once more."""
        for spool in self.spools.values():
            spool.clear()
        self.spools, self.given, self.stored_rows = {}, Counter(), []

    def shape(self, kind: AnyKind, source_key: int, block: Columns, owner: str | None) -> None:
        block = block.plus(source_key=source_key)
        for code in dict.fromkeys(block["company"].tolist()) if self.whole else ():
            theirs = block["company"] == code
            if code in self.cedants and owner in (None, code):
                rows = block.without("company").take(theirs)
                if kind.name == "policies" and "own_fields" not in rows:
                    rows = with_fields_packed(self.companies[code].fields, rows)
                rows = set_statuses_aside(self.cedants[code], kind.shaped(self.cedants[code], rows))
                self.given[source_key] += len(rows)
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
        due = {key: self._settled(key) + count for key, count in self.given.items()}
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
                    note_faces(self.cedants[code], kind.name, rows)
                    if self.set_aside:
                        self.stored_rows.append((rows["source_key"], rows["source_row"]))
        apply_listings(self.load, self.cedants.values())
        for cedant in self.cedants.values():
            check_books(cedant, first_new_life)
            run_own_checks(cedant)
            warn_of_outliers(cedant)
            for kind in KINDS:
                if kind.name in cedant.written.kinds:
                    kind.check_together(cedant)
        if not self.load.problems:
            self._check_accounted_for(due)

    def _settled(self, source_key: int) -> int:
        file = self.load.file(source_key)
        return file.added + file.amended + file.skipped

    def _check_accounted_for(self, due: dict[int, int]) -> None:
        """A step may drop a row only if it has given a problem for it, and this load has none."""
        for source_key, count in due.items():
            if (lost := count - self._settled(source_key)) > 0:
                message = f"has {counted(lost, 'row')} that would be neither stored nor skipped, suspended or refused"
                remedy = "This is a fault in Treatybook: please report it."
                self.load.problems.append(Problem(message, remedy, self.load.label(source_key), kind="file"))

    def _versions(self, kind: AnyKind, cedant: Cedant) -> Spool:
        pending, batches = Spool(self.shelf), kind.link(cedant, self.spools[kind.name, cedant.company.code])
        for batch in tracked(f"Checking {kind.name} of {cedant.company.code}", batches, len(batches)):
            for rows in self._under_their_options(Columns.stack(batch.drain()), kind):
                pending.add(versions_over_derived(cedant, kind, rows))
        return pending

    def _under_their_options(self, rows: Columns, kind: AnyKind) -> Iterator[Columns]:
        """Rows back from suspense come by themselves, with the load's options set to those that they first had."""
        load, own = self.load, self.load.options
        for options in dict.fromkeys(one for one in load.options_of.values() if one != own):
            theirs = np.isin(rows["source_key"], [key for key, one in load.options_of.items() if one == options])
            if kind.identity:
                # The rows of one claim must be compared together.
                theirs &= ~is_among(rows["claim_id"], set(rows["claim_id"][~theirs].tolist()))
            if theirs.any():
                load.options = options
                try:
                    yield rows.take(theirs)
                finally:
                    load.options = own
                rows = rows.take(~theirs)
        if len(rows):
            yield rows
