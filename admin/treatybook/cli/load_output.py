"""Printing what a load did, or would do."""

import csv
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from treatybook.books.load.report import LoadReport
from treatybook.core.problems import Problem
from treatybook.core.text import counted, inert, printable
from treatybook.intake.fates import in_brief
from treatybook.store.database import Database

_LISTED_IN_FULL = 40
_EXAMPLES = 3


def say(line: str) -> None:
    print(printable(line), file=sys.stderr)


def _print_table(rows: list[tuple[str, ...]], text_columns: int, indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(widths[at]) if at < text_columns else cell.rjust(widths[at]) for at, cell in enumerate(row))
        print(printable(indent + "  ".join(cells).rstrip()))


def show_counts(report: LoadReport) -> None:
    rows = [(one.label, one.kind, f"{one.added:,}", f"{one.amended:,}", f"{one.skipped:,}") for one in report.files]
    _print_table([("file", "kind", "added", "amended", "skipped"), *rows], 2)
    for file in report.files if not report.dry_run else ():
        if unused := [use.header for use in file.columns if use.is_unused]:
            say(f"{file.label}: columns not used: {', '.join(unused)}.")
    for line in in_brief(report.entries):
        say(line)


def show_columns(report: LoadReport) -> None:
    for file in report.files:
        if file.form:
            print(printable(f"{file.label}: {file.kind}; {file.form}"))
        if file.columns:
            _print_table([("column", "read as", "how"), *map(tuple, file.columns)], 3, "  ")
    print()


def tell(problems: list[Problem], noun: str, database: Database | None, file: Path | None) -> None:
    """A short list in full. A long one by kind, with the whole of it in a file if there is a database to put it by."""
    prefix = "Warning: " if noun == "warning" else ""
    is_long = len(problems) > _LISTED_IN_FULL
    groups: dict[tuple[str, str], list[Problem]] = defaultdict(list)
    for problem in problems:
        groups[(problem.kind, problem.column) if is_long else ("", "")].append(problem)
    for (kind, column), group in groups.items():
        if is_long:
            say(f"{counted(len(group), noun)} of kind {kind or 'other'}{f' in {column}' if column else ''}:")
        for problem in group[:_EXAMPLES] if is_long else group:
            say(f"  {problem}" if is_long else f"{prefix}{problem}")
            for line in problem.shown.splitlines():
                say(line)
    if database and (file or is_long):
        folder = database.path.parent if database.path and database.path.parent.is_dir() else Path()
        try:
            path = _write(problems, file or folder / "load-problems.csv")
        except OSError:
            path = _write(problems, Path(tempfile.mkdtemp()) / "load-problems.csv")
        say(f"The full list is in {path}.")


def _write(problems: list[Problem], path: Path) -> Path:
    names = ("file", "row", "column", "value", "kind", "message", "remedy")
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(names)
        for problem in problems:
            cells = (getattr(problem, name) for name in names)
            writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in cells)
    return path


def show_outcome(report: LoadReport, database: Database, problems: Path | None) -> None:
    if report.dry_run:
        show_columns(report)
    show_counts(report)
    tell(report.warnings, "warning", database, problems)
    outcome = f"{report.added:,} added, {report.amended:,} amended, {report.skipped:,} already there"
    say(f"Dry run, nothing stored: {outcome}." if report.dry_run else f"Loaded into {database}: {outcome}.")
