"""Loading a full in-force listing, by deriving the records that it implies."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np

from treatybook.books.load.checks.policy_checks import check_faces
from treatybook.books.load.kinds import POLICIES
from treatybook.books.load.known import InBooks
from treatybook.books.load.listings.listed import Changes, Statuses
from treatybook.books.load.listings.our_policies import as_we_have_them
from treatybook.books.load.listings.since import are_reverted, are_withdrawn
from treatybook.books.load.listings.snapshot_absence import absent_from, check_numbers
from treatybook.books.load.listings.snapshot_book import Book, Sightings
from treatybook.books.load.listings.snapshot_changes import changes, ends_here, openings
from treatybook.books.load.listings.snapshot_conversions import NAME, Conversions, Originals, with_conversions
from treatybook.books.load.listings.snapshot_dates import check_date, check_issue_dates
from treatybook.books.load.listings.snapshot_differences import warn_of_account_values, warn_of_differences
from treatybook.books.load.listings.statuses import is_in_the_books, say_anything
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.report import LoadReport
from treatybook.books.load.run import load
from treatybook.books.load.sources import Opening
from treatybook.books.load.work import Cedant, Options
from treatybook.books.query.owners import PolicyNumbers
from treatybook.books.query.rows import EMPTY, or_empty
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array, is_among, locate, marked, picked, texts
from treatybook.core.periods import NEVER, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.choosing import left_out
from treatybook.intake.files.fates import Entry, Fate
from treatybook.intake.reading import Reading
from treatybook.intake.records.listings import SNAPSHOT
from treatybook.intake.records.own_fields import with_fields_packed
from treatybook.intake.records.rows import SnapshotRows
from treatybook.store.database import Database
from treatybook.store.listings import REMARK, remark_of
from treatybook.store.migrate import require_books


class Derived(ColumnSet):
    """A record that a listing implies, as users are shown it. An empty number is EMPTY."""

    company: Texts
    policy_id: Texts
    change: Texts
    effective_day: Days
    was_cents: Cents
    amount_cents: Cents
    file: Texts
    row: Integers
    coverage_id: Texts


def load_snapshot(
    database: Database,
    paths: Sequence[Path],
    day: date,
    options: Options,
    most_ended_pct: Decimal | None = None,
    show: Callable[[Derived], None] = lambda derived: None,
) -> LoadReport:
    """`show` is given the derived records, stored or not. The files together list each company in full."""
    require_books(database)
    listing = Listing(paths, day, options, most_ended_pct)
    try:
        return load(database, [], options, listing.derive)
    finally:
        if listing.books:
            show(listing.derived())


class Listing:
    """Give `derive` to a load of no other records."""

    def __init__(self, paths: Sequence[Path], day: date, options: Options, most_ended_pct: Decimal | None) -> None:
        _check(paths, day, options)
        self.paths, self.day, self.most_ended_pct = paths, day, most_ended_pct
        self.books: list[Book] = []

    def derive(self, loader: RecordLoader) -> None:
        snapshot = _Snapshot(loader, self.day)
        for path in dict.fromkeys(self.paths):
            snapshot.read(path)
        # A row that could not be read would look like a policy that has ended.
        if not loader.load.problems:
            self.books.extend(snapshot.books.values())
            for book in self.books:
                _finish(book, self.most_ended_pct)

    def derived(self) -> Derived:
        return Derived.stacked(_as_shown(book.cedant) for book in self.books)


def _check(paths: Sequence[Path], day: date, options: Options) -> None:
    if options.suspend:
        raise Refused("A listing is loaded whole, since a row held back would look absent", "Leave out --suspend.")
    if day > date.today():
        raise Refused(f"{day} has not come yet", "Give the day on which the listed policies were in force.")
    for path in paths:
        if not path.is_file():
            raise Refused(Problem("is not a file", "With --snapshot, name the listing's own files.", str(path)))


class _Snapshot:
    def __init__(self, loader: RecordLoader, day: date) -> None:
        self.loader, self.load, self.date, self.day = loader, loader.load, day, day_number(day)
        self.books: dict[str, Book] = {}
        self.load.remarks.append(REMARK)

    def read(self, path: Path) -> None:
        known = InBooks(self.loader.cedants, path, "policies")
        opening = Opening(path, "policies", SNAPSHOT, self.loader.companies, self.load.options.company, known)
        chosen, sheets = opening.sheets()
        for sheet in sheets:
            entry, doubt = (
                (Entry(sheet.label, Fate.read, "policies"), None)
                if sheet in chosen
                else left_out(sheet, opening.layout)
            )
            self.load.report.entries.append(entry)
            if doubt:
                self.load.doubt(doubt, opening.layout.strict)
        for sheet in chosen:
            self._read_sheet(path, opening.reading(sheet))

    def _read_sheet(self, path: Path, reading: Reading) -> None:
        load = self.load
        new = load.add_file(reading.label, path, POLICIES.name)
        owner, count = reading.supplied.get("company"), 0
        if header := reading.header.like_coverage(reading.layout):
            load.unread_coverages[new.source_key] = header
        try:
            for block in reading.blocks():
                count += len(block)
                block = block.plus(source_key=new.source_key, listing_day=self.day).take(block["sound"])
                for code in dict.fromkeys(block["company"].tolist()):
                    rows = block.take(block["company"] == code)
                    if code in self.loader.cedants and owner in (None, code):
                        book = self._book(code, new.source_key)
                        book.names_riders |= "coverage_id" in reading.header.places
                        rows = with_fields_packed(book.cedant.company.fields, rows)
                        to_load = _compare(book, SnapshotRows.of(rows), set(reading.header.places))
                        new.skipped += int((~to_load).sum())
                        rows = rows.take(to_load)
                    self.loader.take(POLICIES, new.source_key, [rows.plus(void=0)], owner)
        finally:
            load.problems += reading.problems
            load.report.warnings += reading.warnings
        new.form, new.columns, new.fates = reading.sheet.form, reading.uses(), reading.fates()
        if not count and not reading.problems:
            load.problems.append(Problem("lists no policies", "Get the whole listing.", reading.label, kind="snapshot"))

    def _book(self, code: str, source_key: int) -> Book:
        if code not in self.books:
            cedant = self.loader.cedants[code]
            check_date(cedant, self.date, self.load.label(source_key))
            self.load.remarks.append(remark_of(code, self.date))
            numbers, ours = PolicyNumbers(cedant.connection, cedant.key), as_we_have_them(cedant, self.day)
            self.books[code] = Book(cedant, self.day, numbers, ours, source_key)
        return self.books[code]


def _compare(book: Book, rows: SnapshotRows, columns: set[str]) -> Array:
    """Note what the rows change, and mark those that are to be loaded as policies."""
    own_keys = book.keys_of(rows.policy_id, rows.coverage_id)
    at = locate(own_keys, book.ours.policy_key)
    is_ours = at != BLANK
    is_new = ~is_ours & ~are_withdrawn(book.cedant, rows, np.where(is_ours, BLANK, own_keys))
    new, listed, ours = rows.take(is_new), rows.take(is_ours), book.ours.take(at[is_ours])
    named = rows.only("policy_id", "coverage_id", "issue_day", "source_key", "source_row")
    book.postdated.append(named.take(rows.issue_day > book.day))
    listed = listed.replace(policy_id=ours.policy_id)
    check_faces(book.cedant, listed, ~ours.is_waiver)
    book.listed.append(Sightings.of(listed, at=at[is_ours], is_live=~ends_here(listed)))
    reverted = is_ours & are_reverted(book.cedant, own_keys, book.day)
    listed, ours = listed.take(~reverted[is_ours]), ours.take(~reverted[is_ours])
    heirs = new.take(new.converted_from != "")
    book.converted.append(keys := book.keys_of(heirs.converted_from, heirs.converted_from_coverage))
    numbers = np.where(
        keys == BLANK, heirs.converted_from, picked(book.ours.policy_id, locate(keys, book.ours.policy_key), "")
    )
    made = (heirs.issue_day <= book.day) & (heirs.status != "not_taken")
    book.heirs.append(Conversions.of(heirs, policy_id=numbers, coverage_id=heirs.converted_from_coverage).take(made))
    if "converted_from" in columns:
        book.new.append(Originals.of(new, is_live=~ends_here(new), face_day=NEVER, end_day=NEVER))
    book.derived += [*openings(new, book.cedant.company, book.day), *changes(listed, ours, book.day)]
    # Those of new policies are set aside as in any file of policies.
    statuses = Statuses.of(listed)
    book.cedant.statuses.append(statuses.take(say_anything(statuses) & ~is_in_the_books(statuses, ours)))
    warn_of_differences(book, listed, ours, columns)
    warn_of_account_values(book, rows)
    to_load: Array = is_new | reverted
    return to_load


def _finish(book: Book, most_ended_pct: Decimal | None) -> None:
    check_issue_dates(book)
    derived = _with_conversions(book, Changes.stacked([*book.derived, absent_from(book, most_ended_pct)]))
    check_numbers(book, derived)
    book.cedant.changes.append(derived)


def _with_conversions(book: Book, derived: Changes) -> Changes:
    if not len(heirs := Conversions.stacked(book.heirs)):
        return derived
    listed = Sightings.stacked(book.listed)
    ours = Originals.of(book.ours, is_live=marked(len(book.ours), listed.at[listed.is_live]))
    # The face that is listed for a decreasing plan is not the one that a face change gives, and a waiver has none.
    originals = Originals.stacked([ours.take(~book.ours.decreases & ~book.ours.is_waiver), *book.new])
    originals = originals.take(
        is_among(originals.policy_id, set(heirs.policy_id.tolist())) & (originals.face_cents > 0)
    )
    return with_conversions(derived, heirs, originals.last_of(*NAME))


def _as_shown(cedant: Cedant) -> Derived:
    """A listing that is refused early shows what it would have tried."""
    rows = Changes.stacked(cedant.derived or cedant.changes)
    labels = {key: cedant.load.label(key) for key in np.unique(rows.source_key).tolist()}
    return Derived.of(
        rows,
        company=cedant.company.code,
        change=rows.type,
        was_cents=or_empty(rows.was_cents),
        amount_cents=or_empty(rows.amount_cents),
        file=texts(map(labels.__getitem__, rows.source_key.tolist())),
        row=np.where(rows.source_row == 0, EMPTY, rows.source_row),
    )
