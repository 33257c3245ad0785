"""One load in progress, and each ceding company's part in it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import Connection

from treatybook.books.erasure.quoting import in_file_name
from treatybook.books.load.listings.listed import Changes, Statuses
from treatybook.books.load.report import LoadedFile, LoadReport
from treatybook.books.load.written import Written
from treatybook.core.columns import Array, Columns, is_among
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.intake import limits
from treatybook.intake.reading import Reading
from treatybook.rules.history.records import OfPolicies
from treatybook.store import suspense
from treatybook.store.bulk import next_key
from treatybook.store.record_lookups import source_path, standing
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp, user_name
from treatybook.store.suspense import Entry
from treatybook.store.terms import company_keys
from treatybook.terms.company import Company
from treatybook.terms.fields import Field
from treatybook.terms.treaty import Treaty

Row = dict[str, Any]
Words = str | Callable[[Row], str]
Versions = TypeVar("Versions", bound=OfPolicies)


@dataclass(frozen=True)
class Options:
    amend: bool = False
    opening: bool = False
    dry_run: bool = False
    company: str | None = None  # whose files these are, where they do not say
    kind: str | None = None  # what the files hold, where their names do not say
    revert: bool = False  # whether a row may restore what another file has since corrected
    suspend: bool = False
    max_suspended_pct: Decimal = Decimal(5)
    from_inbox: bool = False  # where an exact copy of an earlier arrival is the old file, not an edit
    keep_terms: bool = False  # terms and tables may be among the files, but only as they are stored
    only_waiting: bool = False  # a load of no files, to try the rows in suspense again
    only_company: bool = False  # the load sees nothing of any but `company`, and refuses a file that names another
    amend_terms: bool = False  # its terms replace the stored ones, whatever is allowed of its records
    is_mend: bool = False  # its row is known to replace one in suspense, so no other is guessed to be replaced


class Trace(NamedTuple):
    """The row that a problem was found in, and the source and number of each other row that its words name."""

    row: Row
    others: list[tuple[int, int]]


def as_stored(text: str) -> str:
    return "".join(one if one.isprintable() else "?" for one in text)


class Load:
    """Whatever passes its own checks is written at once, so that later checks see the books as they would be.

    Any problem at the end undoes the whole transaction.
    """

    def __init__(self, connection: Connection, options: Options, report: LoadReport) -> None:
        self.connection, self.options, self.report = connection, options, report
        self.problems: list[Problem] = []
        self.first_source = next_key(connection, "source_file")
        self.policies_unread = False  # a policies file was refused whole, so a policy may only seem unknown
        self.unread_coverages: dict[int, str] = {}  # by source, a header that is not used and may name coverages
        self.without_coverages: set[int] = set()  # the sources of records on policies that have no coverage_id
        self.remarks: list[str] = []  # stored with the options, such as the date of a snapshot
        self.readings: dict[int, Reading] = {}  # by source, for the cells of the rows that are suspended
        self.cedants: dict[str, Cedant] = {}
        self.erased_names: set[str] = set()  # found in its rows, and so kept out of its files' names too
        # For rows back from suspense: by label their file's path and digest and where it was; by source their options.
        self.first_files: dict[str, tuple[str, str]] = {}
        self.places: dict[str, str] = {}
        self.options_of: dict[int, Options] = {}
        self.traces: dict[Problem, Trace] | None = None  # kept only where rows may be suspended
        self._named: list[tuple[int, int]] = []
        self._key: int | None = None
        self._given = options
        self._labels: dict[int, str] = {}

    @property
    def next_source(self) -> int:
        return self.first_source + len(self.report.files)

    def file(self, source_key: int) -> LoadedFile:
        return self.report.files[source_key - self.first_source]

    def options_for(self, source_key: int) -> Options:
        return self.options_of.get(source_key, self.options)

    def add_file(self, label: str, path: Path, kind: str) -> LoadedFile:
        file = LoadedFile(label, path, kind, self.next_source)
        self.report.files.append(file)
        self._labels[file.source_key] = label
        return file

    @property
    def entered(self) -> int | None:
        """Its number, if it has one yet."""
        return self._key

    def waiting(self) -> list[Entry]:
        """The rows in suspense that it may try again. One whose company cannot be told may be another's."""
        entries, code = suspense.standing(self.connection), self.options.company
        if entries and self.options.only_company and len(company_keys(self.connection)) > 1:
            return [one for one in entries if one["company"] == code]
        return entries

    def number(self) -> int:
        """The load is entered in the books when this is first asked for."""
        if self._key is None:
            self._key = next_key(self.connection, "load")
            given = (name for name in ("amend", "opening", "revert") if getattr(self._given, name))
            options = " ".join([*given, *self.remarks])
            row = {"key": self._key, "loaded_at": timestamp(), "loaded_by": user_name(), "options": options}
            self.connection.execute(table("load").insert().values(row))
        return self._key

    def record(self, file: LoadedFile) -> None:
        """Store where a file's records came from, if it had any that are new."""
        if not file.added + file.amended:
            return
        number = self.number()
        path, digest = self.origin(file)
        counts = {"added": file.added, "amended": file.amended, "skipped": file.skipped}
        source = {"key": file.source_key, "load_key": number, "path": path, "kind": file.kind, "sha256": digest}
        self.connection.execute(table("source_file").insert().values(**source, **counts))

    def origin(self, file: LoadedFile) -> tuple[str, str]:
        """The path and the digest under which a file's records are stored."""
        if file.label in self.first_files:
            return self.first_files[file.label]
        with file.path.open("rb") as content:
            return self.discreet(as_stored(file.label)), hashlib.file_digest(content, "sha256").hexdigest()

    def discreet(self, path: str) -> str:
        return in_file_name(self.erased_names, path)

    def label(self, source_key: int) -> str:
        if source_key not in self._labels:
            self._labels[source_key] = f"{source_path(self.connection, source_key)} (loaded earlier)"
        return self._labels[source_key]

    def place(self, source_key: int, source_row: int) -> str:
        self._named.append((source_key, source_row))
        return f"{self.label(source_key)} row {source_row}"

    def doubt(self, problem: Problem, strict: bool) -> None:
        """What may have been misread is refused under a strict layout, and is otherwise a warning."""
        (self.problems if strict else self.report.warnings).append(problem)

    def warn(self, rows: Columns, kind: str, message: Callable[[Row], str], remedy: str) -> None:
        """A warning for each row. The load goes ahead."""
        for row in rows.take(slice(limits.PROBLEMS)).rows():
            file = self.label(row["source_key"])
            self.report.warnings.append(Problem(message(row), remedy, file, row["source_row"] or None, kind=kind))

    def flag(
        self, rows: Columns, wrong: Array, kind: str, column: str, value: Words | None, message: Words, remedy: Words
    ) -> None:
        """A problem for each wrong row. A text may be a function of the row; `value` may be a column's name."""
        if not wrong.any():
            return
        room = limits.PROBLEMS + 1 - len(self.problems)
        for row in rows.take(wrong).take(slice(room)).sorted_by("source_key", "source_row").rows():
            self._named = []
            shown = None if value is None else str(row[value]) if isinstance(value, str) else value(row)
            said, advised = (words if isinstance(words, str) else words(row) for words in (message, remedy))
            self.problems.append(
                Problem(said, advised, self.label(row["source_key"]), row["source_row"], column, shown, kind)
            )
            if self.traces is not None:
                self.traces[self.problems[-1]] = Trace(row, self._named)
        if len(self.problems) > limits.PROBLEMS:
            raise Refused(
                Problem(f"Checking stopped at {limits.PROBLEMS:,} problems", "Mend those first.", kind="limit")
            )


@dataclass
class Cedant:
    load: Load
    key: int
    company: Company
    loaded: dict[str, Treaty]  # its treaties by code, with those that are void
    closed: list[Period]  # oldest first
    had_policies: bool
    terms_changed: bool = False
    file: str = ""  # the company's, if this load changes it
    fields_before: dict[str, Field] = field(default_factory=dict)
    baseless: set[str] = field(default_factory=set)  # the policy numbers of riders that this load has refused for that
    renumbered: dict[str, str] = field(default_factory=dict)  # this load's new policy numbers, to the old
    written: Written = field(default_factory=Written)
    statuses: list[Statuses] = field(default_factory=list)  # set aside from its policies' rows
    changes: list[Changes] = field(default_factory=list)  # what else its listing implies
    largest_faces: list[Columns] = field(default_factory=list)  # of each batch that was written
    derived: list[Changes] = field(default_factory=list)  # the records that those two came to

    @property
    def connection(self) -> Connection:
        return self.load.connection

    @property
    def treaties(self) -> dict[str, Treaty]:
        """Those that apply."""
        return {code: treaty for code, treaty in self.loaded.items() if not treaty.is_void}

    @property
    def void_codes(self) -> list[str]:
        return [code for code, treaty in self.loaded.items() if treaty.is_void]

    def warn_of_void(self, rows: Columns) -> Array:
        """Marks the records that name a void treaty. They are stored, so that the same files always load."""
        void = is_among(rows["treaty"], self.void_codes)
        self.load.warn(
            rows.take(void & (rows["void"] == 0)),
            "void treaty",
            lambda row: f"counts for nothing, since treaty {row['treaty']} is void",
            "If it was meant for another treaty, load it under that one.",
        )
        return void

    @property
    def base_codes(self) -> list[str]:
        """What the layout of its policies says that the base is called."""
        codes = self.company.layout.of("policies").codes_of("coverage_id") if self.company.layout else {}
        return [theirs for theirs, ours in codes.items() if theirs and not ours]

    def standing(self, kind: type[Versions], policy_keys: Array) -> Versions:
        """The policies' records as this load would leave them, without those withdrawn. The keys are sorted."""
        return kind.of(standing(self.connection, kind.stored_in, policy_keys, tuple(kind.declared)))
