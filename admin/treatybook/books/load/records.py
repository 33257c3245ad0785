"""Loading records: every file is read first, and then each kind is compared, checked and written in turn."""

from collections.abc import Iterable

from treatybook.books.load.book_checks import check_books
from treatybook.books.load.derived import apply_listings, versions_over_derived
from treatybook.books.load.kinds import KINDS, AnyKind
from treatybook.books.load.outliers import warn_of_outliers
from treatybook.books.load.own_checks import run_own_checks
from treatybook.books.load.spool import Shelf, Spool
from treatybook.books.load.statuses import set_statuses_aside
from treatybook.books.load.work import Cedant, Load
from treatybook.core.columns import Columns
from treatybook.core.problems import suggestion
from treatybook.core.progress import tracked
from treatybook.intake.own_fields import with_fields_packed
from treatybook.store.bulk import insert, next_key


class RecordLoader:
    """With terms that could not be read, `whole` is false and only the cells of each file are checked."""

    def __init__(self, load: Load, cedants: dict[str, Cedant], shelf: Shelf, whole: bool = True) -> None:
        self.load, self.cedants, self.shelf, self.whole = load, cedants, shelf, whole
        self.companies = {code: cedant.company for code, cedant in cedants.items()}
        self.spools: dict[tuple[str, str], Spool] = {}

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
                    rows = set_statuses_aside(self.cedants[code], kind.shaped(self.cedants[code], rows))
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
        apply_listings(self.load, self.cedants.values())
        for cedant in self.cedants.values():
            check_books(cedant, first_new_life)
            run_own_checks(cedant)
            warn_of_outliers(cedant)
            for kind in KINDS:
                if kind.name in cedant.written.kinds:
                    kind.check_together(cedant)

    def _versions(self, kind: AnyKind, cedant: Cedant) -> Spool:
        pending, batches = Spool(self.shelf), kind.link(cedant, self.spools[kind.name, cedant.company.code])
        for batch in tracked(f"Checking {kind.name} of {cedant.company.code}", batches, len(batches)):
            pending.add(versions_over_derived(cedant, kind, Columns.stack(batch.drain())))
        return pending
