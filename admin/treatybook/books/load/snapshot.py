"""Loading a full in-force listing, by deriving the records that it implies."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np

from treatybook.books.load.kinds import POLICIES, TRANSACTIONS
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
from treatybook.books.load.sources import open_records
from treatybook.books.load.work import Cedant, Options, Row, Words
from treatybook.books.query.owners import PolicyNumbers, bare
from treatybook.books.query.rows import EMPTY, or_empty
from treatybook.core.codes import Cause
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, locate, texts
from treatybook.core.periods import NEVER, as_date, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.intake.fields import Field
from treatybook.intake.listings import SNAPSHOT
from treatybook.intake.rows import SnapshotRows
from treatybook.store.database import Database
from treatybook.store.migrate import require_books
from treatybook.store.record_lookups import load_options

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


class _Sightings(ColumnSet):
    """Where a listing has one of our policies."""

    at: Integers  # its place among ours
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
        try:
            for block in reading.blocks():
                count += len(block)
                block = block.plus(source_key=moves.source_key).take(block["sound"])
                for code in dict.fromkeys(block["company"].tolist()):
                    rows = block.take(block["company"] == code)
                    if code in self.loader.cedants and owner in (None, code):
                        book = self._book(code, moves.source_key)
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
        at = locate(book.numbers.keys_of(rows.policy_id), book.ours.policy_key)
        is_new: Array = at == BLANK
        new, listed, ours = rows.take(is_new), rows.take(~is_new), book.ours.take(at[~is_new])
        listed = listed.replace(policy_id=ours.policy_id)
        book.listed.append(_Sightings.of(listed, at=at[~is_new]))
        book.converted.append(book.numbers.keys_of(new.converted_from[new.converted_from != ""]))
        book.derived += [*openings(new, book.cedant.company, self.day), *changes(listed, ours, self.day)]
        unclaimed = "is listed as a death, and has no claim. Its cover goes on until one is loaded"
        self._warn(new, new.status == "death", "death", unclaimed)
        self._warn(listed, (listed.status == "death") & (ours.end_cause != Cause.death), "death", unclaimed)
        self._query(listed, ours, columns)
        return is_new

    def _query(self, listed: SnapshotRows, ours: OurPolicies, columns: set[str]) -> None:
        """Disagreements that a listing is not enough to settle."""
        both, live = listed.plus(**{f"our_{name}": ours[name] for name in ours.names}), ~ends_here(listed, self.day)
        self._warn(
            both,
            live & (ours.end_day <= self.day) & (ours.end_cause != Cause.lapse),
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

    def _warn(self, rows: Columns, doubtful: Array, kind: str, message: Words) -> None:
        shown = rows.take(np.flatnonzero(doubtful)[: max(_WARNINGS_OF_A_KIND - self.warned[kind], 0)])
        self.warned[kind] += len(shown)
        for row in shown.rows():
            words, file = message if isinstance(message, str) else message(row), self.load.label(row["source_key"])
            warning = Problem(words, "", file, row["source_row"] or None, "", row["policy_id"], f"listing {kind}")
            self.load.report.warnings.append(warning)

    def finish(self, most_ended_pct: Decimal | None) -> Derived:
        parts = []
        for code, book in self.books.items():
            derived = Changes.stacked([*book.derived, self._absent(book, most_ended_pct)])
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
            policy_id=ours.policy_id[first.at], key=first.source_key, row=first.source_row
        )
        self.load.flag(
            again,
            np.ones(len(again), bool),
            "duplicate",
            "policy_id",
            "policy_id",
            lambda row: f"is also listed in {self.load.place(row['key'], row['row'])}",
            "Keep one of the two rows.",
        )
        in_force = (ours.issue_day <= self.day) & (self.day < ours.end_day)
        absent = in_force & ~np.isin(ours.policy_key, np.concatenate(book.converted))
        absent[listed.at] = False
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
        self._check_share(book, len(rows), int(in_force.sum()), most_ended_pct)
        return rows

    def _check_share(self, book: _Book, ended: int, in_force: int, most_pct: Decimal | None) -> None:
        few = most_pct is None and ended <= _FEW and ended * 2 <= in_force
        most_pct = USUAL_MOST_ENDED_PCT if most_pct is None else most_pct
        if ended * 100 > most_pct * in_force and not few:
            message = (
                f"lacks {ended:,} of {book.cedant.company.code}'s {in_force:,} policies in force "
                f"({ended / in_force:.1%}), and so would end more than {most_pct}% of them"
            )
            remedy = (
                f"Check that it is whole. If they have really ended, give --max-ended {-(-ended * 100 // in_force)}."
            )
            self.load.problems.append(Problem(message, remedy, self.load.label(book.source_key), kind="snapshot"))

    def _check_numbers(self, derived: Changes) -> None:
        """A policy whose number was mangled would be ended, and then ceded a second time."""
        gone = {bare(number): number for number in derived.policy_id[derived.source_row == 0].tolist()}
        new = derived.take((derived.type == "new_business") & bool(gone))
        self.load.flag(
            new,
            np.array([bare(number) in gone for number in new.policy_id.tolist()], bool),
            "policy number",
            "policy_id",
            "policy_id",
            lambda row: f"is new, and looks like {gone[bare(row['policy_id'])]}, which the listing lacks",
            "Export it again with the numbers as text, or load a renumber transaction first.",
        )


def _differs(one: Field) -> Callable[[Row], str]:
    def message(row: Row) -> str:
        theirs, ours = (one.shown(row[name]) or "none" for name in (one.column, f"our_{one.column}"))
        return (
            f"has {one.name} {theirs}, and we keep {ours}. Load a correction with --amend, or a change as a transaction"
        )

    return message
