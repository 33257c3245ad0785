"""Printing what a load did, or would do."""

import codecs
import csv
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from treatybook.books.load.report import Change, ChangeRows, LoadReport
from treatybook.core.problems import Problem
from treatybook.core.text import counted, inert, money, printable
from treatybook.intake.files.fates import in_brief
from treatybook.store.database import Database

_LISTED_IN_FULL = 40
_EXAMPLES = 3
_TERMS = ("company", "treaty", "table")


def say(line: str) -> None:
    print(printable(line), file=sys.stderr)


def _print_table(rows: list[tuple[str, ...]], text_columns: int, indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(widths[at]) if at < text_columns else cell.rjust(widths[at]) for at, cell in enumerate(row))
        print(printable(indent + "  ".join(cells).rstrip()))


def show_counts(report: LoadReport) -> None:
    counts = ["added", "amended", "skipped", *(name for name in ("suspended", "dismissed") if getattr(report, name))]
    rows = [(one.label, one.kind, *(f"{getattr(one, name):,}" for name in counts)) for one in report.files]
    _print_table([("file", "kind", *counts), *rows], 2)
    for file in report.files if not report.dry_run else ():
        if unused := [use.header for use in file.columns if use.is_unused]:
            say(f"{file.label}: columns not used: {', '.join(unused)}.")
    for line in in_brief(report.entries):
        say(line)


def show_columns(report: LoadReport) -> None:
    for file in report.files:
        if file.form:
            print(printable(f"{file.label}: {file.kind}; {file.form}"))
        if file.fates:
            fates = ", ".join(f"{count:,} {words}" for words, count in file.fates.items())
            print(printable(f"  {counted(sum(file.fates.values()), 'row')}: {fates}"))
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
        _keep(partial(_write, problems), database, file, "load-problems.csv")


def _keep(write: Callable[[Path], None], database: Database, file: Path | None, name: str) -> None:
    folder = database.path.parent if database.path and database.path.parent.is_dir() else Path()
    try:
        write(path := file or folder / name)
    except OSError:
        write(path := Path(tempfile.mkdtemp()) / name)
    say(f"The full list is in {path}.")


def _write(problems: list[Problem], path: Path) -> None:
    names = ("file", "row", "column", "value", "kind", "message", "remedy")
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(names)
        for problem in problems:
            cells = (getattr(problem, name) for name in names)
            writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in cells)


def show_changes(changed: list[ChangeRows], database: Database, file: Path | None) -> None:
    """Like `tell`. A long list is summarised by what changed."""
    count = sum(map(len, changed))
    print(end="\n" if count else "")
    for line in _summary(changed) if count > _LISTED_IN_FULL else (one for rows in changed for one in rows.listed()):
        print(printable(str(line)))
    # The records that an undo only takes out are listed already, in the files that gave them.
    if file or (count > _LISTED_IN_FULL and any((rows.action != "removed").any() for rows in changed)):
        _keep(partial(_write_changes, changed or [ChangeRows.none()]), database, file, "load-changes.csv")


def _summary(changed: list[ChangeRows]) -> Iterator[str]:
    counts, examples = Counter[str](), defaultdict[str, list[Change]](list)
    for rows in filter(len, changed):
        kind = rows.kind[0]
        fields = np.full(len(rows), "", object) if kind in _TERMS else rows.field
        for (action, field), count in Counter(zip(rows.action.tolist(), fields.tolist(), strict=True)).items():
            what = f"{action}: {rows.record[0] if kind in _TERMS else kind}{field and ', in '}{field}"
            counts[what] += count
            examples[what] += rows.take(
                np.flatnonzero((rows.action == action) & (fields == field))[:_EXAMPLES]
            ).listed()
    for what, count in counts.items():
        yield f"{count:,} {what}"
        yield from (f"  {one}" for one in examples[what][:_EXAMPLES])


def _write_changes(changed: list[ChangeRows], path: Path) -> None:
    from treatybook.books.query.rows import EMPTY, as_csv

    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)
        file.writelines(
            as_csv(rows.only(*Change._fields).plus(row=np.where(rows.row, rows.row, EMPTY)) for rows in changed)
        )


def show_restatements(report: LoadReport) -> None:
    for company, closed_to, posted_by, accounts in report.restatements:
        closed = f"The closed periods of {company}, up to {closed_to},"
        if accounts is None:
            print(printable(f"{closed} {'would be' if report.dry_run else 'are'} restated."))
            print(f"They stay as sent, and the close of {posted_by} posts any difference.")
        elif not accounts:
            print(printable(f"No amount of {company} would change, up to the close of {posted_by}."))
        else:
            is_restated = any(one.closed_periods_cents for one in accounts)
            print(printable(f"{closed} would {'be restated' if is_restated else 'not change'}."))
            print(f"The close of {posted_by} would post these differences. A positive one is owed by the company.")
            rows = [
                (one.treaty, one.reinsurer, one.currency, *map(money, (*one[2:4], sum(one[2:4])))) for one in accounts
            ]
            _print_table(
                [("treaty", "reinsurer", "currency", "closed periods", "open periods", "total"), *rows], 3, "  "
            )


def show_outcome(
    report: LoadReport, database: Database, problems: Path | None, changes: Path | None = None, numbered: bool = False
) -> None:
    if report.dry_run:
        show_columns(report)
    show_counts(report)
    show_changes(report.changed, database, changes)
    show_restatements(report)
    tell(report.warnings, "warning", database, problems)
    outcome = report.in_words()
    if report.load and (report.amended or numbered):
        say(f"This is load {report.load}. `treatybook undo {report.load}` takes it back.")
    say(f"Dry run, nothing stored: {outcome}." if report.dry_run else f"Loaded into {database}: {outcome}.")
