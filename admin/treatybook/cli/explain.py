"""`treatybook explain`."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Annotated, Any

import pandas as pd
import typer

from treatybook.books.explain import text
from treatybook.books.explain.account import explain_accounts
from treatybook.books.explain.policy import explain_policy
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, ReinsurerCode, RowFormat, period_text
from treatybook.cli.output import print_json, print_lines, print_rows
from treatybook.core.periods import parse_period


def explain(
    policy: Annotated[str | None, typer.Argument(metavar="POLICY", help="Its number, now or earlier.")] = None,
    company: CompanyCode = None,
    quarter: Annotated[
        str | None, typer.Option(parser=period_text, metavar="PERIOD", help="As this closed quarter or month had it.")
    ] = None,
    treaty: Annotated[
        str | None, typer.Option(metavar="CODE", help="This treaty's own workings; with POLICY, only its lines.")
    ] = None,
    reinsurer: ReinsurerCode = None,
    period: Annotated[
        str | None,
        typer.Option(
            metavar="P",
            help="Such as 2025, 2025Q1, 2024-07/2025-06, a date, or all.",
        ),
    ] = None,
    coverage: Annotated[
        str | None, typer.Option(metavar="ID", help='With POLICY: only this rider, or with "" only the base.')
    ] = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """Show how a policy's risk is split and how each of its lines arose, or how a treaty's own lines did."""
    if policy is None and treaty is None:
        raise typer.BadParameter("Give a POLICY, or --treaty for profit commission, worksheets and its other lines.")
    if policy is not None and period is not None:
        raise typer.BadParameter("--period is for a treaty's own workings. For a policy, use --quarter.")
    if policy is None and coverage is not None:
        raise typer.BadParameter("--coverage is one of a policy's. Give the POLICY too.")
    closed = parse_period(quarter) if quarter else None
    with opened(db).reading() as connection:
        if policy is not None:
            one = explain_policy(
                connection, policy, company, closed, treaty=treaty, reinsurer=reinsurer, coverage=coverage
            )
            _print(form, asdict(one) if form is RowFormat.json else None, text.policy_rows(one), text.policy_text(one))
            return
        accounts = explain_accounts(
            connection, str(treaty), company, reinsurer, closed, period, brief=form is RowFormat.table
        )
    rows = (row for account in accounts for row in text.account_rows(account))
    _print(form, [asdict(account) for account in accounts], rows, text.accounts_text(accounts))


def _print(form: RowFormat, data: object, rows: Iterable[dict[str, Any]], lines: Iterable[str]) -> None:
    if form is RowFormat.json:
        print_json(data)
    elif form is RowFormat.csv:
        print_rows(pd.DataFrame(list(rows), dtype=object), form)
    else:
        print_lines(lines)
