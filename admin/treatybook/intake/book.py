"""Finding the files of a book, and telling from its name and place what each one holds."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from treatybook.core.problems import Problem
from treatybook.intake.limits import TOML_BYTES
from treatybook.intake.tables import XTBML_SUFFIXES

_SHEET_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_TERMS_FOLDERS = ("companies", "treaties")
_RECORD_KINDS = ("policies", "facultative", "offers", "transactions", "claims", "payments", "adjustments", "figures")


@dataclass
class BookFiles:
    terms: list[Path] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)
    records: dict[Path, bool] = field(default_factory=dict)  # whether it was named, or only found in a folder
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    _seen: set[Path] = field(default_factory=set)

    def add(self, path: Path, named: bool, as_table: bool = False) -> None:
        if path.resolve() in self._seen:
            return
        self._seen.add(path.resolve())
        suffix, folder = path.suffix.lower(), path.absolute().parent.name.lower()
        if not named and re.match(r"[.~]|readme|load-problems", path.name.lower()):
            return
        if path.is_dir():
            if _is_export(path):
                if named:
                    remedy = "Name the book's folder. To check the other party's files, use `treatybook reconcile`."
                    self.problems.append(Problem("is an export, not a book", remedy, str(path), kind="file"))
            elif named or path.name.lower() in (*_TERMS_FOLDERS, "tables"):
                for inner in sorted(path.iterdir()):
                    self.add(inner, False, as_table)
            elif _holds_input(path):
                self.leave_out(path, "Folders inside a book are not searched: name it as well to load it.")
        elif not path.exists():
            self.problems.append(Problem("does not exist", "Check the path.", str(path), kind="file"))
        elif suffix == ".toml" and (named or folder in _TERMS_FOLDERS):
            self.terms.append(path)
        elif suffix == ".toml" and _holds_terms(path):
            self.leave_out(path, "Move it into the book's companies or treaties folder.")
        elif folder in _TERMS_FOLDERS and not named:
            self.leave_out(path, "The name of a company's or a treaty's file ends in .toml.")
        elif ((as_table or folder == "tables") and (named or suffix in (*_SHEET_SUFFIXES, *XTBML_SUFFIXES))) or (
            named and suffix in XTBML_SUFFIXES
        ):
            self.tables.append(path)
        elif named or suffix in _SHEET_SUFFIXES:
            self.records[path] = named

    def leave_out(self, path: Path, why: str) -> None:
        self.warnings.append(Problem("was not loaded", why, str(path), kind="not loaded"))


def _is_export(folder: Path) -> bool:
    """It has files named claims and payments too."""
    return {"ledger", "accounts", "exhibit"} <= {inner.stem.lower() for inner in folder.iterdir()}


def _holds_input(folder: Path) -> bool:
    names = {inner.name.lower() for inner in folder.iterdir()}
    return any(name.endswith(".toml") or name.startswith(_RECORD_KINDS) for name in names)


def _holds_terms(path: Path) -> bool:
    """Settings and studies may lie in a book's folder, and are no mistake."""
    with path.open("rb") as file:
        return bool(re.search(rb"\[(company|treaty)\]", file.read(TOML_BYTES)))


def find_files(paths: Iterable[Path], as_tables: bool = False) -> BookFiles:
    found = BookFiles()
    for path in paths:
        found.add(path, True, as_tables)
    return found
