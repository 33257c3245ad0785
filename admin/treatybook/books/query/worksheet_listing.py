"""The listing of worksheets, for whichever close, company and treaty is asked for."""

from sqlalchemy import Connection

from treatybook.books.query import queries
from treatybook.books.query.closed import closed_period, closed_periods
from treatybook.books.query.listing_rows import WorksheetRows
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.store.closes import closes_of


def worksheet_rows(
    connection: Connection, period: Period | None, company: str | None, treaty: str | None, worksheet: str | None
) -> WorksheetRows:
    """With no period, as each company's last close left them."""
    asked = queries.ask(connection, queries.Question(company, treaty))
    if period:
        closed = closed_periods(connection, period, company).closed
    else:
        closes = {one.programme.company.code: closes_of(connection, one.company_key) for one in asked}
        closed = [closed_period(connection, max(periods), code) for code, periods in closes.items() if periods]
    programmes = [one.programme for one in asked] + [one.programme for one in closed]
    treaties = (terms for programme in programmes for terms in programme.treaties)
    names = {sheet.name for terms in treaties if treaty in (None, terms.code) for sheet in terms.worksheets}
    if worksheet is not None and worksheet not in names:
        message = f"is not a worksheet of {treaty or company or 'these books'}"
        raise Refused(Problem(message, suggestion(worksheet, names), value=worksheet))
    rows = WorksheetRows.stacked(one.worksheets() for one in closed)
    for name, wanted in (("treaty", treaty), ("worksheet", worksheet)):
        rows = rows if wanted is None else rows.take(rows[name] == wanted)
    return rows
