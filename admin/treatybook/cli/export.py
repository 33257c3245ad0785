"""`treatybook export`."""

from pathlib import Path
from typing import Annotated

import typer

from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, QuarterArgument
from treatybook.cli.output import say
from treatybook.quarters import parse_quarter
from treatybook.reports.export import export as export_quarter


def export(
    quarter: QuarterArgument,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")],
    company: CompanyCode = None,
    formats: Annotated[list[str] | None, typer.Option("--format", help="May be given more than once.")] = None,
    db: Db = None,
) -> None:
    """Write a closed quarter's statements and data files."""
    exported = export_quarter(opened(db), parse_quarter(quarter), out, company, formats or ["csv"])
    for code in exported.still_open:
        say(f"{code} has not closed {quarter}, and is left out.")
    say(f"Wrote {len(exported.files)} files to {out}.")
