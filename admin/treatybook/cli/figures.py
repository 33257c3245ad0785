"""The query on reported figures."""

from typing import Annotated

import typer

from treatybook.books.query import figures as reported
from treatybook.books.query import queries
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, RowFormat, TreatyCode
from treatybook.cli.register import BookedBy


def figures(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    name: Annotated[str | None, typer.Option("--name", metavar="NAME", help="Only this figure.")] = None,
    booked_by: BookedBy = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List the reported figures, each with its file and row. --treaty includes the shared rows that it reads."""
    question = queries.question(company=company, treaty=treaty, booked_by=booked_by)
    with opened(db).reading() as connection:
        print_listing(reported.figures(connection, question, name), form, "No figures match.")
