"""`treatybook audit`."""

from datetime import date
from typing import Annotated

import pandas as pd
import typer

from treatybook.books.audit_log import Entry, Filter, read_log
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, RowFormat, iso_date
from treatybook.cli.output import print_rows, say

_PAGE = 100


def audit(
    user: Annotated[str | None, typer.Option(metavar="NAME", help="Only what this user did.")] = None,
    company: CompanyCode = None,
    action: Annotated[
        str | None, typer.Option(metavar="WORDS", help="Only actions with these words, such as closed or sign.")
    ] = None,
    since: Annotated[date | None, typer.Option(parser=iso_date, metavar="DATE", help="From this day on.")] = None,
    until: Annotated[date | None, typer.Option(parser=iso_date, metavar="DATE", help="Up to this day's end.")] = None,
    page: Annotated[
        int | None,
        typer.Option(
            min=1, max=10**7, metavar="N", help=f"1 is the newest {_PAGE}. Default: 1 in a table, and else every entry."
        ),
    ] = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List who did what, and when, newest last. Times and days are UTC."""
    page = page or (1 if form is RowFormat.table else None)
    offset, limit = ((page - 1) * _PAGE, _PAGE) if page else (0, None)
    wanted = Filter(user, company, action, since, until)
    log = read_log(opened(db), wanted, offset=offset, limit=limit)
    empty = wanted.why_nothing(log)
    if action and not log.count:
        empty += f" Its actions are: {', '.join(log.actions)}."
    print_rows(pd.DataFrame(log.entries[::-1], columns=Entry._fields), form, empty)
    if page and offset + _PAGE < log.count:
        say(f"These are {_PAGE} of {log.count:,} entries. For earlier ones, add --page {page + 1}.")
