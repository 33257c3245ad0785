"""The query on what is due."""

from enum import StrEnum
from typing import Annotated

import typer

from treatybook.books.query import queries, settlement
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import AsOf, CompanyCode, Db, Format, ReinsurerCode, RowFormat, TreatyCode


class Show(StrEnum):
    balances = "balances"
    statements = "statements"
    payments = "payments"
    cash_claims = "cash_claims"


_EMPTY = {
    Show.balances: "No accounts match.",
    Show.statements: "No statement is unpaid.",
    Show.payments: "No payments match.",
    Show.cash_claims: "No claim is waiting to be settled in cash.",
}


def balances(
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    reinsurer: ReinsurerCode = None,
    as_of: AsOf = None,
    show: Annotated[
        Show, typer.Option(help="Each account by age, the unpaid statements, the cash, or claims to call for in cash.")
    ] = Show.balances,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List the balance due on each account, by age. It is positive when the ceding company owes it."""
    question = queries.question(company=company, treaty=treaty, reinsurer=reinsurer, as_of=as_of)
    brief = ("statements_cents", "cash_cents") if show is Show.balances else ()
    with opened(db).reading() as connection:
        print_listing(queries.answer(connection, settlement.QUERIES[show], question), form, _EMPTY[show], brief)
