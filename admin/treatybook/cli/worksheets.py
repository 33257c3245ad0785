"""`treatybook worksheets`."""

from typing import Annotated

import typer

from treatybook.books.query.worksheet_listing import worksheet_rows
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, RowFormat, TreatyCode, period_text
from treatybook.core.periods import parse_period


def worksheets(
    quarter: Annotated[
        str | None, typer.Argument(parser=period_text, metavar="PERIOD", help="A closed one. Default: the last.")
    ] = None,
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    worksheet: Annotated[str | None, typer.Option(metavar="NAME", help="Only this worksheet.")] = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List each line of each worksheet's periods, for the whole pool, as a close left them."""
    with opened(db).reading() as connection:
        rows = worksheet_rows(connection, parse_period(quarter) if quarter else None, company, treaty, worksheet)
    print_listing([rows], form, "No worksheet has been worked out. They are worked at each close.")
