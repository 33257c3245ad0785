"""`treatybook suspense`, and what a load says of suspense."""

from decimal import Decimal
from typing import Annotated

import typer

from treatybook.books.load.report import LoadReport
from treatybook.cli.load_output import say, show_outcome, tell
from treatybook.cli.options import CompanyCode, Db, Format, PolicyId, RowFormat, amount, period_text
from treatybook.cli.signed import signed
from treatybook.cli.signing_in import TokenFile, UserName
from treatybook.core.periods import parse_period

_BRIEF = ("waits_for", "policy_id", "cells")
_STANDING = ("status", "changed_at", "changed_by")


def percentage(text: str) -> Decimal:
    if (share := amount(str(text).removesuffix("%"))) > 100:
        raise typer.BadParameter(f'"{text}" is over 100. Give a percentage, such as 5.')
    return share


def suspense(
    company: CompanyCode = None,
    policy: PolicyId = None,
    everything: Annotated[bool, typer.Option("--all", help="Also the rows that have left, with when and why.")] = False,
    closed: Annotated[
        str | None, typer.Option(parser=period_text, metavar="PERIOD", help="The rows that its close passed over.")
    ] = None,
    dismiss: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="Take this row out unloaded. It may be given several times.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is dismissed.")] = None,
    user: UserName = None,
    token_file: TokenFile = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List the rows that wait to be mended, with their problems, or dismiss one."""
    from treatybook.books import suspense as books
    from treatybook.cli.listing import print_listing
    from treatybook.cli.opening import opened

    if bool(dismiss) != (reason is not None):
        raise typer.BadParameter("--dismiss ID and --reason TEXT go together.")
    if dismiss and (company or policy or everything or closed):
        raise typer.BadParameter("--dismiss takes only --reason.")
    if dismiss:
        database = opened(db)
        with signed(database, user, token_file):
            report = books.dismiss(database, dismiss, reason or "")
        say(f"Dismissed from suspense: {', '.join(map(str, sorted(set(dismiss))))}.")
        if report.files:
            show_outcome(report, database, None, numbered=True)
        else:
            tell(report.warnings, "warning", None, None)
        show_suspense(report)
        return
    with opened(db).reading() as connection:
        rows = books.suspense(connection, company, policy, everything, parse_period(closed) if closed else None)
    empty = f"No close of {closed} had open items." if closed else "No rows are in suspense."
    print_listing([rows], form, empty, _BRIEF if everything else (*_BRIEF, *_STANDING))


def show_suspense(report: LoadReport) -> None:
    tell(report.suspense.held, "suspended row", None, None)
    for sentence in (*report.suspense.replacements, *report.suspense.in_words(report.dry_run)):
        say(sentence)
