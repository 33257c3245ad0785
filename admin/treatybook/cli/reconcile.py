"""`treatybook reconcile`."""

from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.reconcile import run
from treatybook.cli.listing import print_listing
from treatybook.cli.opening import opened
from treatybook.cli.options import CompanyCode, Db, Format, ReinsurerCode, RowFormat, TreatyCode, amount, period_text
from treatybook.cli.output import say
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.core.text import printable

_SHOWN = 200


class Kind(StrEnum):
    premium = "premium"
    claims = "claims"
    inforce = "inforce"


def reconcile(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Their bordereau or in-force listing.")],
    quarter: Annotated[
        str, typer.Option("--quarter", parser=period_text, metavar="PERIOD", help="Such as 2025Q4 or 2025-12.")
    ],
    company: CompanyCode = None,
    treaty: TreatyCode = None,
    reinsurer: ReinsurerCode = None,
    tolerance: Annotated[
        Decimal | None,
        typer.Option(parser=amount, metavar="AMOUNT", help="Let a policy differ by this much. Default: 0."),
    ] = None,
    kind: Annotated[Kind | None, typer.Option(help="What the file is, if its columns leave it open.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.")] = None,
    reverse_signs: Annotated[
        bool, typer.Option("--reverse-signs", help="The file shows premiums as negative.")
    ] = False,
    bridge: Annotated[bool, typer.Option("--bridge", help="Print only the bridge from their total to ours.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the bridge and the differences to this workbook.")
    ] = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """Compare the other party's figures with ours, policy by policy. The exit status is 1 if any differ."""
    if out is not None and out.suffix.lower() != ".xlsx":
        out = out / f"reconciliation-{quarter}.xlsx"
    if out is not None and out.resolve() == file.resolve():
        raise Refused(f"{out} is the file being reconciled", "Give --out another name.")
    choices = run.Choices(company, treaty, reinsurer, tolerance or Decimal(0), kind, sheet, reverse_signs)
    with opened(db).reading() as connection:
        result = run.reconcile(connection, file, parse_period(quarter), choices)
    differences = result.differences
    for note in result.notes:
        say(printable(note))
    if form is not RowFormat.table or bridge:
        print_listing([result.bridge if bridge else differences], form)
    else:
        if len(differences):
            idle = [name for name in ("company", "measure", "treaty", "reinsurer") if len(set(differences[name])) == 1]
            print_listing([differences.take(slice(_SHOWN))], form, brief=idle)
            print()
        print_listing([result.bridge], form)
        if len(differences) > _SHOWN:
            say(f"Only the first {_SHOWN} differences are shown. Use --out or --format csv for all.")
    if out is not None:
        from treatybook.reports.reconcile import write_reconciliation

        say(f"Wrote {write_reconciliation(result, out)}.")
    say(result.verdict)
    raise typer.Exit(1 if len(differences) else 0)
