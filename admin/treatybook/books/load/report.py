"""What a load did, or would do."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from treatybook.books.load.suspense.outcome import SuspenseReport
from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.problems import Problem
from treatybook.intake.columns.converting import ColumnUse
from treatybook.intake.files.fates import Entry


@dataclass
class LoadedFile:
    """Counts are of records; a company, a treaty or a table is one. A withdrawal counts as amended."""

    label: str
    path: Path
    kind: str
    source_key: int
    added: int = 0
    amended: int = 0
    skipped: int = 0
    suspended: int = 0
    dismissed: int = field(default=0, kw_only=True)  # left out, since they were dismissed from suspense
    form: str = ""
    columns: list[ColumnUse] = field(default_factory=list)
    fates: dict[str, int] = field(default_factory=dict)  # how many of its rows were titles, records and so on
    first_rows: list[dict[str, Any]] = field(default_factory=list, repr=False)  # as read; kept for one company's load


class Change(NamedTuple):
    """A value that was amended, or a whole record that came or went. Values are as a clean file would have them."""

    company: str  # empty for a table
    kind: str
    record: str
    action: str  # amended, withdrawn, restored or removed
    field: str  # this and the next two are empty unless it was amended
    before: str
    after: str
    file: str
    row: int | None

    def __str__(self) -> str:
        place, nothing = (self.file, "not set") if self.row is None else (f"{self.file} row {self.row}", "empty")
        if self.action != "amended":
            return f"{place}: {self.record} is {self.action}."
        return f"{place}: {self.record}: {self.field} was {self.before or nothing} and is now {self.after or nothing}."


class ChangeRows(ColumnSet):
    """Changes to one kind of record, or to one file of terms."""

    company: Texts
    kind: Texts
    record: Texts
    action: Texts
    field: Texts
    before: Texts
    after: Texts
    file: Texts
    row: Integers  # 0 if there is none

    def listed(self) -> list[Change]:
        return [Change(**{**one, "row": one["row"] or None}) for one in self.rows()]


class AccountCost(NamedTuple):
    """What a load adds to the next statement of an account. It is positive if the ceding company owes more."""

    treaty: str
    reinsurer: str
    closed_periods_cents: int
    open_periods_cents: int
    currency: str


class Restatement(NamedTuple):
    company: str
    closed_to: str
    posted_by: str  # the period whose close will have posted the difference
    accounts: list[AccountCost] | None  # those that differ; None unless it is a dry run


@dataclass
class LoadReport:
    dry_run: bool = False
    files: list[LoadedFile] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list, kw_only=True)  # what became of every file, member and sheet
    warnings: list[Problem] = field(default_factory=list)
    load: int | None = None  # its number, if it stored anything
    changed: list[ChangeRows] = field(default_factory=list, repr=False)  # as columns, since there may be millions
    restatements: list[Restatement] = field(default_factory=list)
    suspense: SuspenseReport = field(default_factory=SuspenseReport)

    @property
    def changes(self) -> list[Change]:
        return [change for rows in self.changed for change in rows.listed()]

    @property
    def added(self) -> int:
        return sum(file.added for file in self.files)

    @property
    def amended(self) -> int:
        return sum(file.amended for file in self.files)

    @property
    def skipped(self) -> int:
        return sum(file.skipped for file in self.files)

    @property
    def suspended(self) -> int:
        return sum(file.suspended for file in self.files)

    @property
    def dismissed(self) -> int:
        return sum(file.dismissed for file in self.files)

    def in_words(self) -> str:
        counts = f"{self.added:,} added, {self.amended:,} amended, {self.skipped:,} already there"
        counts += f", {self.suspended:,} suspended" * bool(self.suspended)
        return counts + f", {self.dismissed:,} left out as dismissed" * bool(self.dismissed)
