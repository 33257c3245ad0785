"""`treatybook compare`."""

from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.whatif import compare as comparing
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, RowFormat, period_text
from treatybook.cli.output import say
from treatybook.core.periods import parse_period
from treatybook.core.text import printable


def compare(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PATH...", help="Company, treaty and table files to use instead, or folders of them."),
    ] = None,
    drop: Annotated[list[str] | None, typer.Option(metavar="TREATY", help="Leave this treaty out.")] = None,
    company: CompanyCode = None,
    first: Annotated[
        str | None,
        typer.Option("--from", parser=period_text, metavar="PERIOD", help="The first quarter or month to show."),
    ] = None,
    through: Annotated[
        str | None, typer.Option(parser=period_text, metavar="PERIOD", help="The last. Default: the last closed.")
    ] = None,
    table: Annotated[str, typer.Option(metavar="NAME", help=f"One of: {', '.join(comparing.TABLES)}.")] = "summary",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a PDF, a workbook and CSV tables here.")
    ] = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """Replay a company's closed periods under other terms, beside the actual cost. The books are not changed."""
    if table not in comparing.TABLES:
        raise typer.BadParameter(f"--table is one of: {', '.join(comparing.TABLES)}.")
    start, end = (parse_period(text) if text else None for text in (first, through))
    comparison = comparing.compare(opened(db), paths or [], company, drop or [], start, end)
    header = comparison.company.header
    for warning in comparison.warnings:
        say(printable(f"Warning: {warning}"))
    say(printable(f"{header.code}, {comparison.span}, in {header.currency}."))
    for what, how in comparison.changes:
        say(printable(f"{what}: {how}."))
    if not comparison.changes:
        say("These are the real terms. Give changed files, or --drop a treaty, to compare others.")
    print_listing([comparison.table(table)], form)
    if form is RowFormat.table:
        say("Positive amounts are paid by the company, so a negative difference in net_cost is a saving.")
    if out is not None:
        from treatybook.reports.compare import write_comparison

        say(f"Wrote {write_comparison(comparison, out)[0]}, with a workbook and CSV tables beside it.")
