"""Loading a full in-force listing, by deriving the records that it implies."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np

from treatybook.books.load.kinds import POLICIES, TRANSACTIONS
from treatybook.books.load.policy_checks import check_faces
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.report import LoadReport
from treatybook.books.load.run import load
from treatybook.books.load.snapshot_changes import (
    PARTICULARS,
    Changes,
    OurPolicies,
    as_we_have_them,
    changes,
    ends_here,
    openings,
)
from treatybook.books.load.snapshot_conversions import NAME, Conversions, Originals, with_conversions
from treatybook.books.load.sources import open_records
from treatybook.books.load.work import Cedant, Options, Row, Words
from treatybook.books.query.owners import PolicyNumbers
from treatybook.books.query.rows import EMPTY, or_empty
from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, is_among, locate, marked, picked, texts
from treatybook.core.periods import NEVER, as_date, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import bare, counted, coverage_name
from treatybook.intake.fields import Field
from treatybook.intake.listings import SNAPSHOT
from treatybook.intake.own_fields import with_fields_packed
from treatybook.intake.rows import SnapshotRows
from treatybook.rules.history import own_fields
from treatybook.store.database import Database
from treatybook.store.migrate import require_books
from treatybook.store.record_lookups import load_options
from treatybook.store.records import rider_keys
from treatybook.terms.company import Company

USUAL_MOST_ENDED_PCT = Decimal(10)
# So few say nothing of a small book's listing, unless they are most of it.
_FEW = 5
_WARNINGS_OF_A_KIND = 10_000
_FIELDS = {one.name: one for one in SNAPSHOT}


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


class _Sightings(ColumnSet):
    """Where a listing has one of our policies."""

    at: Integers  # its place among ours
    is_live: Flags
    source_key: Integers
    source_row: Integers


def load_snapshot(
    database: Database,
    paths: Sequence[Path],
    day: date,
    options: Options,
    most_ended_pct: Decimal | None = None,
    show: Callable[[Derived], None] = lambda derived: None,
) -> LoadReport:
    """`show` is given the derived records before any is stored. The files together list each company in full."""
    require_books(database)
    if day > date.today():
        raise Refused(f"{day} has not come yet", "Give the day on which the listed policies were in force.")
    for path in paths:
        if not path.is_file():
            raise Refused(Problem("is not a file", "With --snapshot, name the listing's own files.", str(path)))

    def derive(loader: RecordLoader) -> None:
        snapshot = _Snapshot(loader, day)
        for path in dict.fromkeys(paths):
            snapshot.read(path)
        # A row that could not be read would look like a policy that has ended.
        if not loader.load.problems:
            show(snapshot.finish(most_ended_pct))

    return load(database, [], options, derive)


@dataclass
class _Book:
    """One company's policies, and where the listing has each."""

    cedant: Cedant
    numbers: PolicyNumbers
    ours: OurPolicies
    source_key: int  # the listing that its terminations are put down to
    listed: list[_Sightings] = field(default_factory=list)
    derived: list[Changes] = field(default_factory=list)
    converted: list[Array] = field(default_factory=list)
    heirs: list[Conversions] = field(default_factory=list)
    new: list[Originals] = field(default_factory=list)  # which the listing may also convert
    names_riders: bool = False  # some file of the listing has the column coverage_id

    def keys_of(self, numbers: Array, coverage_ids: Array) -> Array:
        keys = self.numbers.keys_of(numbers)
        riders = np.flatnonzero((coverage_ids != "") & (keys != BLANK))
        keys[riders] = rider_keys(self.cedant.connection, self.cedant.key, keys[riders], coverage_ids[riders])
        return keys


class _Snapshot:
    def __init__(self, loader: RecordLoader, day: date) -> None:
        self.loader, self.load, self.date, self.day = loader, loader.load, day, day_number(day)
        self.books: dict[str, _Book] = {}
        self.warned: Counter[str] = Counter()

    def read(self, path: Path) -> None:
        load = self.load
        reading = open_records(path, "policies", SNAPSHOT, self.loader.companies, load.options.company)
        new, moves = (load.add_file(reading.label, path, kind.name) for kind in (POLICIES, TRANSACTIONS))
        owner, count = reading.supplied.get("company"), 0
        if header := reading.header.like_coverage(reading.layout):
            load.unread_coverages[new.source_key] = header
        try:
            for block in reading.blocks():
                count += len(block)
                block = block.plus(source_key=moves.source_key).take(block["sound"])
                for code in dict.fromkeys(block["company"].tolist()):
                    rows = block.take(block["company"] == code)
                    if code in self.loader.cedants and owner in (None, code):
                        book = self._book(code, moves.source_key)
                        book.names_riders |= "coverage_id" in reading.header.places
                        rows = with_fields_packed(book.cedant.company.fields, rows)
                        is_new = self._compare(book, SnapshotRows.of(rows), set(reading.header.places))
                        new.skipped += int((~is_new).sum())
                        rows = rows.take(is_new)
                    self.loader.take(POLICIES, new.source_key, [rows.plus(void=0)], owner)
        finally:
            load.problems += reading.problems
            load.report.warnings += reading.warnings
        new.form, new.columns = reading.sheet.form, reading.uses()
        if not count and not reading.problems:
            load.problems.append(Problem("lists no policies", "Get the whole listing.", reading.label, kind="snapshot"))

    def _book(self, code: str, source_key: int) -> _Book:
        if code not in self.books:
            cedant, connection, remark = self.loader.cedants[code], self.load.connection, f"snapshot:{code}:"
            before = [one.split(remark)[1][:10] for one in load_options(connection) if remark in one]
            if before and max(before) > str(self.date):
                message = f"{code}'s listing of {max(before)} is already loaded, and this one is older"
                raise Refused(message, "Load listings in order of date, and earlier news as transactions.")
            self.load.remarks.append(f"{remark}{self.date}")
            ours = as_we_have_them(connection, cedant.key, cedant.company, self.day)
            self.books[code] = _Book(cedant, PolicyNumbers(connection, cedant.key), ours, source_key)
        return self.books[code]

    def _compare(self, book: _Book, rows: SnapshotRows, columns: set[str]) -> Array:
        """Note what the rows change, and mark those that are new policies."""
        at = locate(book.keys_of(rows.policy_id, rows.coverage_id), book.ours.policy_key)
        is_new: Array = at == BLANK
        new, listed, ours = rows.take(is_new), rows.take(~is_new), book.ours.take(at[~is_new])
        listed = listed.replace(policy_id=ours.policy_id)
        check_faces(book.cedant, listed, ~ours.is_waiver)
        book.listed.append(_Sightings.of(listed, at=at[~is_new], is_live=~ends_here(listed, self.day)))
        heirs = new.take(new.converted_from != "")
        book.converted.append(keys := book.keys_of(heirs.converted_from, heirs.converted_from_coverage))
        numbers = np.where(
            keys == BLANK, heirs.converted_from, picked(book.ours.policy_id, locate(keys, book.ours.policy_key), "")
        )
        made = (heirs.issue_day <= self.day) & (heirs.status != "not_taken")
        book.heirs.append(
            Conversions.of(heirs, policy_id=numbers, coverage_id=heirs.converted_from_coverage).take(made)
        )
        if "converted_from" in columns:
            book.new.append(Originals.of(new, is_live=~ends_here(new, self.day), face_day=NEVER, end_day=NEVER))
        book.derived += [*openings(new, book.cedant.company, self.day), *changes(listed, ours, self.day)]
        unclaimed = "is listed as a death, and has no claim. Its cover goes on until one is loaded"
        self._warn(new, new.status == "death", "death", unclaimed)
        # A rider may be listed as a death because its base's life has died.
        has_ended = (ours.end_cause == Cause.death) | ((ours.base_key != BLANK) & (ours.end_day <= self.day))
        self._warn(listed, (listed.status == "death") & ~has_ended, "death", unclaimed)
        self._query(listed, ours, columns)
        self._query_fields(book.cedant.company, listed, ours, columns)
        return is_new

    def _query(self, listed: SnapshotRows, ours: OurPolicies, columns: set[str]) -> None:
        """Disagreements that a listing is not enough to settle."""
        both, live = listed.plus(**{f"our_{name}": ours[name] for name in ours.names}), ~ends_here(listed, self.day)
        self._warn(
            both,
            live & (ours.end_day <= self.day) & ((ours.end_cause != Cause.lapse) | ours.has_died),
            "ended",
            lambda row: (
                f"is listed as in force, but ended on {as_date(row['our_end_day'])} "
                f"({Cause(row['our_end_cause']).name.replace('_', ' ')}), and stays ended"
            ),
        )
        early = (listed.status == "expiry") & ~live & (ours.end_day > self.day)
        self._warn(both, early, "ended", "is listed as expired, but its plan runs on, and so does its cover")
        falling = live & ours.decreases & (listed.face_cents != ours.face_cents)
        self._warn(
            both, falling, "face", "is on a decreasing plan, so its lower or higher face was not taken as a change"
        )
        for name in sorted(columns & PARTICULARS.keys()):
            column = PARTICULARS[name]
            stated = listed[column] != _FIELDS[name].type.blank
            self._warn(both, stated & (listed[column] != ours[column]), name, _differs(_FIELDS[name]))

    def _query_fields(self, company: Company, listed: SnapshotRows, ours: OurPolicies, columns: set[str]) -> None:
        differing = listed.own_fields != ours.own_fields
        listed, ours = listed.take(differing), ours.take(differing)
        for name, kept in own_fields.shown(company, ours.own_fields).items() if len(listed) else ():
            if name in columns:
                stated = own_fields.as_loaded(listed.own_fields, name)
                both = listed.plus(name=name, stated=stated, kept=kept)
                self._warn(both, (stated != "") & (stated != kept), name, _field_differs)

    def _warn(self, rows: Columns, doubtful: Array, kind: str, message: Words) -> None:
        shown = rows.take(np.flatnonzero(doubtful)[: max(_WARNINGS_OF_A_KIND - self.warned[kind], 0)])
        self.warned[kind] += len(shown)
        for row in shown.rows():
            words, file = message if isinstance(message, str) else message(row), self.load.label(row["source_key"])
            name = coverage_name(row["policy_id"], row["coverage_id"])
            warning = Problem(words, "", file, row["source_row"] or None, "", name, f"listing {kind}")
            self.load.report.warnings.append(warning)

    def finish(self, most_ended_pct: Decimal | None) -> Derived:
        parts = []
        for code, book in self.books.items():
            derived = Changes.stacked([*book.derived, self._absent(book, most_ended_pct)])
            derived = _with_conversions(book, derived)
            self._check_numbers(derived)
            parts.append(self._as_shown(code, derived))
            moves = derived.take(derived.type != "new_business")
            for key in np.unique(moves.source_key).tolist():
                rows = moves.take(moves.source_key == key).without("was_cents")
                self.loader.take(
                    TRANSACTIONS, key, [rows.plus(company=code, value="", reported_day=NEVER, void=0, sound=True)]
                )
        return Derived.stacked(parts)

    def _as_shown(self, code: str, rows: Changes) -> Derived:
        labels = {key: self.load.label(key) for key in np.unique(rows.source_key).tolist()}
        return Derived.of(
            rows,
            company=code,
            change=rows.type,
            was_cents=or_empty(rows.was_cents),
            amount_cents=or_empty(rows.amount_cents),
            file=texts(map(labels.__getitem__, rows.source_key.tolist())),
            row=np.where(rows.source_row == 0, EMPTY, rows.source_row),
        )

    def _absent(self, book: _Book, most_ended_pct: Decimal | None) -> Changes:
        """Lapses for the policies that we have in force and the listing lacks. Their row is stored as 0."""
        ours, listed = book.ours, _Sightings.stacked(book.listed).sorted_by("at")
        twice = np.flatnonzero(listed.at[1:] == listed.at[:-1])
        first = listed.take(twice)
        again = listed.take(twice + 1).plus(
            policy_id=ours.policy_id[first.at],
            coverage_id=ours.coverage_id[first.at],
            key=first.source_key,
            row=first.source_row,
        )
        self.load.flag(
            again,
            np.ones(len(again), bool),
            "duplicate",
            "policy_id",
            _name,
            lambda row: f"is also listed in {self.load.place(row['key'], row['row'])}",
            lambda row: (
                "Keep one of the two rows." + " If it is a rider, give it a coverage_id." * (not row["coverage_id"])
            ),
        )
        in_force = (ours.issue_day <= self.day) & (self.day < ours.end_day)
        absent = in_force & ~np.isin(ours.policy_key, np.concatenate(book.converted))
        absent[listed.at] = False
        if (ours.base_key != BLANK).any():
            absent = self._absent_with_riders(book, listed, absent)
        rows = Changes.of(
            ours,
            type="lapse",
            effective_day=self.day,
            was_cents=ours.face_cents,
            amount_cents=BLANK,
            source_key=book.source_key,
            source_row=0,
        )
        self._warn(
            rows,
            absent & ours.lapsed_today,
            "absent",
            "is not listed, but a reinstatement or a claim keeps it in force",
        )
        rows = rows.take(absent & ~ours.lapsed_today)
        # Riders that a listing cannot name say nothing of whether it is whole.
        self._check_share(
            book, len(rows), int((in_force & (book.names_riders | (ours.base_key == BLANK))).sum()), most_ended_pct
        )
        return rows

    def _absent_with_riders(self, book: _Book, listed: _Sightings, absent: Array) -> Array:
        """A rider needs a lapse of its own only where its policy goes on without it."""
        ours, is_rider = book.ours, book.ours.base_key != BLANK
        base, live = locate(ours.base_key, ours.policy_key), marked(len(ours), listed.at[listed.is_live])
        if not book.names_riders:
            if count := int((absent & is_rider & live[base]).sum()):
                message = f"has no column coverage_id, and so leaves {counted(count, 'rider')} in force unchecked"
                self.load.report.warnings.append(
                    Problem(message, "", self.load.label(book.source_key), kind="listing riders")
                )
            return np.where(is_rider, False, absent)
        riders = listed.plus(policy_id=ours.policy_id[listed.at], coverage_id=ours.coverage_id[listed.at])
        stranded = (is_rider & ~live[base] & (ours.end_day > self.day))[listed.at] & listed.is_live
        unlisted = absent[base][listed.at]
        message, remedy = "is listed as in force, but its base is not listed", "List the base too, or neither."
        self.load.flag(riders, stranded & unlisted, "snapshot", "policy_id", _name, message, remedy)
        self._warn(riders, stranded & ~unlisted, "rider", "is listed as in force, but ends when its base does")
        # Reinstating a policy would bring back the riders that lapsed with it.
        revived = ~live & (ours.end_cause == Cause.lapse) & (ours.end_day <= self.day) & ~ours.own_lapse
        return np.where(is_rider, (absent | revived) & live[base], absent)

    def _check_share(self, book: _Book, ended: int, in_force: int, most_pct: Decimal | None) -> None:
        few = most_pct is None and ended <= _FEW and ended * 2 <= in_force
        most_pct = USUAL_MOST_ENDED_PCT if most_pct is None else most_pct
        if ended * 100 > most_pct * in_force and not few:
            noun = "coverages" if book.names_riders else "policies"
            message = (
                f"lacks {ended:,} of {book.cedant.company.code}'s {in_force:,} {noun} in force "
                f"({ended / in_force:.1%}), and so would end more than {most_pct}% of them"
            )
            remedy = (
                f"Check that it is whole. If they have really ended, give --max-ended {-(-ended * 100 // in_force)}."
            )
            self.load.problems.append(Problem(message, remedy, self.load.label(book.source_key), kind="snapshot"))

    def _check_numbers(self, derived: Changes) -> None:
        """A policy whose number was mangled would be ended, and then ceded a second time."""
        ended = derived.take(derived.source_row == 0)
        gone = {_bare(row): _name(row) for row in ended.rows()}
        # Under a number that is unchanged, it is the rider's id that was mangled. Every load checks that.
        new = derived.take((derived.type == "new_business") & bool(gone))
        new = new.take(~is_among(new.policy_id, set(ended.policy_id.tolist())))
        self.load.flag(
            new,
            np.array([_bare(row) in gone for row in new.only("policy_id", "coverage_id").rows()], bool),
            "policy number",
            "policy_id",
            _name,
            lambda row: f"is new, and looks like {gone[_bare(row)]}, which the listing lacks",
            "Export it again with the numbers as text, or load a renumber transaction first.",
        )


def _with_conversions(book: _Book, derived: Changes) -> Changes:
    if not len(heirs := Conversions.stacked(book.heirs)):
        return derived
    listed = _Sightings.stacked(book.listed)
    ours = Originals.of(book.ours, is_live=marked(len(book.ours), listed.at[listed.is_live]))
    # The face that is listed for a decreasing plan is not the one that a face change gives, and a waiver has none.
    originals = Originals.stacked([ours.take(~book.ours.decreases & ~book.ours.is_waiver), *book.new])
    originals = originals.take(
        is_among(originals.policy_id, set(heirs.policy_id.tolist())) & (originals.face_cents > 0)
    )
    return with_conversions(derived, heirs, originals.last_of(*NAME))


def _name(row: Row) -> str:
    return coverage_name(row["policy_id"], row["coverage_id"])


def _bare(row: Row) -> tuple[str, str, bool]:
    return bare(row["policy_id"]), bare(row["coverage_id"]), row["coverage_id"] == ""


def _field_differs(row: Row) -> str:
    return f"has {row['name']} {row['stated']}, and we keep {row['kept'] or 'none'}. Load a correction with --amend"


def _differs(one: Field) -> Callable[[Row], str]:
    def message(row: Row) -> str:
        theirs, ours = (one.shown(row[name]) or "none" for name in (one.column, f"our_{one.column}"))
        return (
            f"has {one.name} {theirs}, and we keep {ours}. Load a correction with --amend, or a change as a transaction"
        )

    return message
