"""What a load did, or would do."""

from dataclasses import dataclass, field
from pathlib import Path

from treatybook.core.problems import Problem
from treatybook.intake.converting import ColumnUse
from treatybook.intake.fates import Entry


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
    form: str = ""
    columns: list[ColumnUse] = field(default_factory=list)


@dataclass
class LoadReport:
    dry_run: bool = False
    files: list[LoadedFile] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list, kw_only=True)  # what became of every file, member and sheet
    warnings: list[Problem] = field(default_factory=list)

    @property
    def added(self) -> int:
        return sum(file.added for file in self.files)

    @property
    def amended(self) -> int:
        return sum(file.amended for file in self.files)

    @property
    def skipped(self) -> int:
        return sum(file.skipped for file in self.files)
