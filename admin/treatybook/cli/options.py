"""Options that several commands share."""

import re
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

import typer

from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused


class RowFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def iso_date(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a date. Write it as 2025-12-31.') from None
    if not 1900 <= day.year <= 2199:
        raise typer.BadParameter(f'"{text}" is out of range. Give a date from 1900 to 2199.')
    return day


def amount(text: str) -> Decimal:
    if not re.fullmatch(r"(\d{1,12}|\d{1,3}([,_]\d{3}){1,3})(\.\d\d?)?", str(text)):
        raise typer.BadParameter(f'"{text}" is not an amount. Write such as 500000 or 0.05.')
    return Decimal(str(text).replace(",", "").replace("_", ""))


def period_text(text: str) -> str:
    try:
        return parse_period(text).name
    except Refused as refusal:
        raise typer.BadParameter(str(refusal)) from None


Db = Annotated[
    str | None,
    typer.Option("--db", metavar="URL", help="Database path or URL. Default: TREATYBOOK_DB, else treatybook.db."),
]
Format = Annotated[RowFormat, typer.Option("--format", help="How to print the rows.")]
CompanyCode = Annotated[str | None, typer.Option("--company", metavar="CODE", help="Only this ceding company.")]
TreatyCode = Annotated[str | None, typer.Option("--treaty", metavar="CODE", help="Only this treaty.")]
ReinsurerCode = Annotated[str | None, typer.Option("--reinsurer", metavar="CODE", help="Only this reinsurer.")]
PolicyId = Annotated[str | None, typer.Option("--policy", metavar="ID", help="Only this policy, with its riders.")]
AsOf = Annotated[date | None, typer.Option("--as-of", parser=iso_date, metavar="DATE", help="Default: today.")]
PeriodArgument = Annotated[str, typer.Argument(parser=period_text, metavar="PERIOD", help="Such as 2025Q4 or 2025-12.")]
