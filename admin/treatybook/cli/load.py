"""`treatybook load`."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.load import run
from treatybook.books.load.work import Options
from treatybook.cli.load_output import say, show_columns, show_outcome, tell
from treatybook.cli.options import Db, amount, iso_date
from treatybook.cli.signed import own_company, signed
from treatybook.cli.signing_in import TokenFile, UserName
from treatybook.cli.suspense import percentage, show_suspense
from treatybook.core.problems import Refused
from treatybook.core.text import counted
from treatybook.core.users import User
from treatybook.intake.files.book import find_files
from treatybook.store.database import Database


def load(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Book folders or single files.")],
    amend: Annotated[bool, typer.Option("--amend", help="Store a changed record as a new version.")] = False,
    opening: Annotated[
        bool, typer.Option("--opening", help="Records dated before accounts_from join the opening position.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check everything and show how each column is read. Store nothing.")
    ] = False,
    company: Annotated[
        str | None, typer.Option(metavar="CODE", help="Whose files these are, if they do not say.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option("--kind", metavar="KIND", help="What the files hold, if their names do not say.")
    ] = None,
    problems: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every problem to this CSV file.")] = None,
    snapshot: Annotated[
        date | None,
        typer.Option(parser=iso_date, metavar="DATE", help="The files list all that is in force on this day."),
    ] = None,
    max_ended: Annotated[
        Decimal | None,
        typer.Option(parser=amount, metavar="PCT", help="The share of policies that a snapshot may lack. Default: 10."),
    ] = None,
    changes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what --amend or a snapshot changes to this CSV file.")
    ] = None,
    revert: Annotated[
        bool, typer.Option("--revert", help="Restore a row or terms that another file has since corrected.")
    ] = False,
    suspend: Annotated[
        bool, typer.Option("--suspend", help="Store the sound rows, and hold back the bad ones in suspense.")
    ] = False,
    max_suspended: Annotated[
        Decimal | None,
        typer.Option(parser=percentage, metavar="PCT", help="The share of a file's rows that may be bad. Default: 5."),
    ] = None,
    user: UserName = None,
    token_file: TokenFile = None,
    db: Db = None,
) -> None:
    """Load a book folder or single files, all or nothing. The first load creates the database."""
    database, options = Database(db), Options(amend, opening, dry_run, company, kind, revert, suspend)
    if snapshot is None and max_ended is not None:
        raise typer.BadParameter("--max-ended goes with --snapshot DATE.")
    if snapshot is None and changes is not None and not (amend or revert):
        raise typer.BadParameter("--changes goes with --snapshot DATE, or with --amend.")
    if max_suspended is not None:
        if not suspend:
            raise typer.BadParameter("--max-suspended goes with --suspend.")
        options = replace(options, max_suspended_pct=max_suspended)
    if suspend and snapshot is not None:
        raise Refused(
            "--suspend does not go with --snapshot, since a policy whose row was held back would seem to have ended",
            "Mend the listing, and load it whole.",
        )
    try:
        with signed(database, user, token_file, confines=True) as loader:
            options = replace(options, keep_terms=bool(loader and not loader.may_change_terms))
            if loader and loader.scope.companies:
                options = _confined(loader, paths, options)
            if snapshot is None:
                report = run.load(database, paths, options)
            else:
                from treatybook.cli.snapshot import load_listing

                report = load_listing(database, paths, snapshot, options, max_ended, changes)
    except run.LoadRefused as refusal:
        if dry_run:
            show_columns(refusal.report)
        tell(refusal.report.warnings, "warning", None, None)
        tell(refusal.problems, "problem", database, problems)
        say(f"Nothing was loaded: {counted(len(refusal.problems), 'problem')}.")
        raise typer.Exit(1) from None
    show_outcome(report, database, problems, None if snapshot else changes)
    show_suspense(report)


def _confined(user: User, paths: list[Path], options: Options) -> Options:
    company, files = own_company(user, options.company), find_files(paths, options.kind == "tables")
    if others := [*files.terms, *files.tables]:
        message = f"{user.name} is confined, and so cannot load terms or tables such as {others[0]}"
        raise Refused(message, "Name only the files of records.")
    return replace(options, company=company, only_company=True)
