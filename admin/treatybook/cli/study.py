"""`treatybook study`."""

from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.study.run import STUDIES, example_files, run_study
from treatybook.cli.options import Db, Format, RowFormat
from treatybook.cli.output import print_rows, say
from treatybook.core.problems import Refused, suggestion
from treatybook.core.text import counted, printable
from treatybook.reports.files import whole_folder, write_whole


def study(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="A study's TOML file.")] = None,
    form: Format = RowFormat.table,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="Print this one of the study's tables.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a PDF report and CSV tables, or the example, here.")
    ] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"Write an example to edit: {', '.join(STUDIES)}.")
    ] = None,
    db: Db = None,
) -> None:
    """Run an actuarial study from a TOML file. It needs no database, unless the file has a [register] section."""
    if example is not None and file is None:
        _write_example(example, out or Path(f"{example}-study"))
        return
    if file is None or example is not None:
        raise typer.BadParameter(f"Give either a study FILE, or --example with one of: {', '.join(STUDIES)}.")

    findings = run_study(file, db)
    name = next(iter(findings.exhibits)) if table is None else table
    if name not in findings.exhibits:
        raise Refused(f'This study has no table "{printable(name)}"', suggestion(name, findings.exhibits))
    if out is not None:
        from treatybook.reports.study import write_study

        report, *tables = write_study(findings, out, file.stem)
        say(f"Wrote {report}, and {counted(len(tables), 'CSV file')} with it.")
    rows = findings.exhibits[name].rounded()
    if form is RowFormat.json:
        # Estimates, unlike money, can be JSON numbers.
        rows = rows.map(lambda cell: float(cell) if isinstance(cell, Decimal) else cell)
    print_rows(rows, form)
    for note in findings.notes:
        say(note)
    if form is RowFormat.table and table is None and len(findings.exhibits) > 1:
        say(f"See more with --table: {', '.join(list(findings.exhibits)[1:])}.")


def _write_example(name: str, folder: Path) -> None:
    files = example_files(name)
    for file, content in files.items():
        if (folder / file).is_file() and (folder / file).read_bytes() != content:
            raise Refused(f"{folder / file} is already there and differs", "Choose another folder with --out.")
    with whole_folder(folder) as drafts:
        for file, content in files.items():
            write_whole(drafts / file, content)
    print(folder / f"{name}.toml")
    say(f"Edit it, then run: treatybook study {folder / f'{name}.toml'} --out {folder / 'report'}")
