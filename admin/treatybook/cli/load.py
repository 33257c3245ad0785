"""`treatybook load`."""

import csv
import sys
import tempfile
from collections import defaultdict
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.load import run
from treatybook.books.load.report import LoadReport
from treatybook.books.load.work import Options
from treatybook.cli.options import Db, amount, iso_date
from treatybook.core.problems import Problem
from treatybook.core.text import counted, inert, printable
from treatybook.store.database import Database

_LISTED_IN_FULL = 40
_EXAMPLES = 3


def load(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Book folders or single files.")],
    amend: Annotated[bool, typer.Option("--amend", help="Store a changed record as a new version.")] = False,
    opening: Annotated[
        bool, typer.Option("--opening", help="Records dated before accounts_from join the opening position.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check everything and show how each column is read. Store nothing.")
    ] = False,
    company: Annotated[
        str | None, typer.Option(metavar="CODE", help="Whose files these are, if they do not say.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="What the files hold, if their names do not say.")
    ] = None,
    problems: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every problem to this CSV file.")] = None,
    snapshot: Annotated[
        date | None,
        typer.Option(parser=iso_date, metavar="DATE", help="The files list all that is in force on this day."),
    ] = None,
    max_ended: Annotated[
        Decimal | None,
        typer.Option(parser=amount, metavar="PCT", help="The share of policies that a snapshot may lack. Default: 10."),
    ] = None,
    changes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what a snapshot changes to this CSV file.")
    ] = None,
    db: Db = None,
) -> None:
    """Load a book folder or single files, all or nothing. The first load creates the database."""
    database, options = Database(db), Options(amend, opening, dry_run, company, kind)
    if snapshot is None and (max_ended is not None or changes is not None):
        raise typer.BadParameter("--max-ended and --changes go with --snapshot DATE.")
    try:
        if snapshot is None:
            report = run.load(database, paths, options)
        else:
            from treatybook.cli.snapshot import load_listing

            report = load_listing(database, paths, snapshot, options, max_ended, changes)
    except run.LoadRefused as refusal:
        if dry_run:
            show_columns(refusal.report)
        tell(refusal.report.warnings, "warning", None, None)
        tell(refusal.problems, "problem", database, problems)
        _say(f"Nothing was loaded: {counted(len(refusal.problems), 'problem')}.")
        raise typer.Exit(1) from None
    if dry_run:
        show_columns(report)
    show_counts(report)
    tell(report.warnings, "warning", database, problems)
    outcome = f"{report.added:,} added, {report.amended:,} amended, {report.skipped:,} already there"
    _say(f"Dry run, nothing stored: {outcome}." if dry_run else f"Loaded into {database}: {outcome}.")


def _say(line: str) -> None:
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
        if unused := [use.header for use in file.columns if not use.field]:
            _say(f"{file.label}: columns not used: {', '.join(unused)}.")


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
            _say(f"{counted(len(group), noun)} of kind {kind or 'other'}{f' in {column}' if column else ''}:")
        for problem in group[:_EXAMPLES] if is_long else group:
            _say(f"  {problem}" if is_long else f"{prefix}{problem}")
            for line in problem.shown.splitlines():
                _say(line)
    if database and (file or is_long):
        folder = database.path.parent if database.path and database.path.parent.is_dir() else Path()
        try:
            path = _write(problems, file or folder / "load-problems.csv")
        except OSError:
            path = _write(problems, Path(tempfile.mkdtemp()) / "load-problems.csv")
        _say(f"The full list is in {path}.")


def _write(problems: list[Problem], path: Path) -> Path:
    names = ("file", "row", "column", "value", "kind", "message", "remedy")
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(names)
        for problem in problems:
            cells = (getattr(problem, name) for name in names)
            writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in cells)
    return path
