"""`treatybook export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.close.fingerprint import short
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, PeriodArgument
from treatybook.cli.output import say
from treatybook.core.periods import parse_period
from treatybook.core.text import counted
from treatybook.reports.export import export as export_period


class FileFormat(StrEnum):
    csv = "csv"
    xlsx = "xlsx"
    pdf = "pdf"
    parquet = "parquet"
    json = "json"
    beancount = "beancount"


class JournalSide(StrEnum):
    ceding = "ceding"
    reinsurer = "reinsurer"


def export(
    quarter: PeriodArgument,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")],
    company: CompanyCode = None,
    formats: Annotated[
        list[FileFormat] | None,
        typer.Option("--format", case_sensitive=False, help="May be given more than once. Default: csv, xlsx and pdf."),
    ] = None,
    side: Annotated[JournalSide, typer.Option(help="Whose books the journal is for.")] = JournalSide.ceding,
    chart: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A TOML file whose [journal] replaces the companies' charts of accounts."),
    ] = None,
    draft: Annotated[
        bool, typer.Option("--draft", help="Write an open period as if it were closed, with a review sheet.")
    ] = False,
    hold_errors: Annotated[
        bool, typer.Option("--hold-errors", help="In a draft, leave out what cannot be priced, as a close would.")
    ] = False,
    db: Db = None,
) -> None:
    """Write a closed period's statements and data files, all or none. It fails unless they tie out.

    A quarter of monthly books is its three months together. With --draft it writes an open period's, each marked
    as a draft, and stores nothing.
    """
    names = [form.value for form in formats or ()]
    exported = export_period(
        opened(db), parse_period(quarter), out, company, names, side.value, chart, draft=draft, hold_errors=hold_errors
    )
    for code in exported.still_open:
        say(f"{code} has not closed {quarter}, and is left out.")
    for code in exported.already_closed:
        say(f"{code} has already closed {quarter}, and is left out of the draft.")
    for code in exported.quarterly:
        say(f"{code} keeps its accounts by quarter, and is left out.")
    if exported.replaced_draft:
        say(f"The draft that was in {out} is removed.")
    say(f"Wrote {counted(len(exported.files), 'draft file' if draft else 'file')} to {out}.")
    for review in exported.reviews:
        for period, fingerprint in review.fingerprints.items():
            say(f"{review.company} {period}: draft code {short(fingerprint)}.")
        for point in review.points:
            say(f"  {point}")
    if draft:
        say("Nothing was closed or stored. Read each company's review sheet first.")
