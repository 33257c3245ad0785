"""Loading a full in-force listing, by deriving the records that it implies."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np

from treatybook.books.load.kinds import KINDS
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.report import LoadReport
from treatybook.books.load.run import load
from treatybook.books.load.snapshot_changes import CHANGE, PARTICULARS, as_we_have_them, changes, ends_here, openings
from treatybook.books.load.sources import open_records
from treatybook.books.load.work import Cedant, Options, Row, Words
from treatybook.books.query.owners import PolicyNumbers, bare
from treatybook.books.query.rows import EMPTY, or_empty
from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, Array, Columns, locate, texts
from treatybook.core.periods import NEVER, as_date, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.intake.fields import Field
from treatybook.intake.listings import SNAPSHOT
from treatybook.store.database import Database
from treatybook.store.migrate import require_books
from treatybook.store.record_lookups import load_options

USUAL_MOST_ENDED_PCT = Decimal(10)
# So few say nothing of a small book's listing, unless they are most of it.
_FEW = 5
_WARNINGS_OF_A_KIND = 10_000
_POLICIES, _TRANSACTIONS = (next(kind for kind in KINDS if kind.name == name) for name in ("policies", "transactions"))
_FIELDS = {one.name: one for one in SNAPSHOT}


def load_snapshot(
    database: Database,
    paths: Sequence[Path],
    day: date,
    options: Options,
    most_ended_pct: Decimal | None = None,
    show: Callable[[Columns], None] = lambda derived: None,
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
    ours: Columns
    source_key: int  # the listing that its terminations are put down to
    listed: list[Columns] = field(default_factory=list)
    derived: list[Columns] = field(default_factory=list)
    converted: list[Array] = field(default_factory=list)


class _Snapshot:
    def __init__(self, loader: RecordLoader, day: date) -> None:
        self.loader, self.load, self.date, self.day = loader, loader.load, day, day_number(day)
        self.books: dict[str, _Book] = {}
        self.warned: Counter[str] = Counter()

    def read(self, path: Path) -> None:
        load = self.load
        reading = open_records(path, "policies", SNAPSHOT, self.loader.companies, load.options.company)
        new, moves = (load.add_file(reading.label, path, kind.name) for kind in (_POLICIES, _TRANSACTIONS))
        owner, count = reading.supplied.get("company"), 0
        try:
            for block in reading.blocks():
                count += len(block)
                block = block.plus(source_key=moves.source_key).take(block.sound)
                for code in dict.fromkeys(block.company.tolist()):
                    rows = block.take(block.company == code)
                    if code in self.loader.cedants and owner in (None, code):
                        rows = self._compare(self._book(code, moves.source_key), rows, set(reading.header.places))
                        new.skipped += int((block.company == code).sum()) - len(rows)
                    self.loader.take(_POLICIES, new.source_key, [rows.plus(void=0)], owner)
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

    def _compare(self, book: _Book, rows: Columns, columns: set[str]) -> Columns:
        """Note what the rows change, and give those that are new policies."""
        at = locate(book.numbers.keys_of(rows.policy_id), book.ours.policy_key)
        new, listed, ours = rows.take(at == BLANK), rows.take(at != BLANK), book.ours.take(at[at != BLANK])
        listed = listed.plus(policy_id=ours.policy_id)
        book.listed.append(listed.only("source_key", "source_row").plus(at=at[at != BLANK]))
        book.converted.append(book.numbers.keys_of(new.converted_from[new.converted_from != ""]))
        business = new.plus(
            type="new_business", effective_day=new.issue_day, was_cents=BLANK, amount_cents=new.face_cents
        )
        parts = (business, *openings(new, book.cedant.company, self.day), *changes(listed, ours, self.day))
        book.derived += [part.only(*CHANGE) for part in parts]
        unclaimed = "is listed as a death, and has no claim. Its cover goes on until one is loaded"
        self._warn(new, new.status == "death", "death", unclaimed)
        self._warn(listed, (listed.status == "death") & (ours.end_cause != Cause.death), "death", unclaimed)
        self._query(listed, ours, columns)
        return new

    def _query(self, listed: Columns, ours: Columns, columns: set[str]) -> None:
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

    def finish(self, most_ended_pct: Decimal | None) -> Columns:
        parts = [Columns.empty("company", *CHANGE).plus(company="", policy_id="", type="")]
        for code, book in self.books.items():
            derived = Columns.stack([*book.derived, self._absent(book, most_ended_pct)]).plus(company=code)
            self._check_numbers(derived)
            parts.append(derived)
            moves = derived.take(derived.type != "new_business").plus(value="", reported_day=NEVER, void=0, sound=True)
            for key in np.unique(moves.source_key).tolist():
                self.loader.take(_TRANSACTIONS, key, [moves.take(moves.source_key == key).without("was_cents")])
        rows = Columns.stack(parts)
        labels = {key: self.load.label(key) for key in np.unique(rows.source_key).tolist()}
        return rows.only("company", "policy_id").plus(
            change=rows.type,
            effective_day=rows.effective_day,
            was_cents=or_empty(rows.was_cents),
            amount_cents=or_empty(rows.amount_cents),
            file=texts(map(labels.__getitem__, rows.source_key.tolist())),
            row=np.where(rows.source_row == 0, EMPTY, rows.source_row),
        )

    def _absent(self, book: _Book, most_ended_pct: Decimal | None) -> Columns:
        """Lapses for the policies that we have in force and the listing lacks. Their row is stored as 0."""
        ours, listed = book.ours, Columns.stack(book.listed).sorted_by("at")
        twice = np.flatnonzero(listed["at"][1:] == listed["at"][:-1])
        first = listed.take(twice)
        again = listed.take(twice + 1).plus(
            policy_id=ours.policy_id[first["at"]], key=first.source_key, row=first.source_row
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
        absent[listed["at"]] = False
        rows = ours.plus(source_key=book.source_key, source_row=0)
        self._warn(
            rows,
            absent & ours.lapsed_today,
            "absent",
            "is not listed, but a reinstatement or a claim keeps it in force",
        )
        rows = rows.take(absent & ~ours.lapsed_today)
        self._check_share(book, len(rows), int(in_force.sum()), most_ended_pct)
        return rows.plus(type="lapse", effective_day=self.day, was_cents=rows.face_cents, amount_cents=BLANK)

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

    def _check_numbers(self, derived: Columns) -> None:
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
