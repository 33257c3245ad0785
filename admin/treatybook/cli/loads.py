"""`treatybook loads` and `treatybook undo`."""

from pathlib import Path
from typing import Annotated

import typer

from treatybook.cli.load_output import say, show_changes, show_restatements, tell
from treatybook.cli.options import Db, Format, RowFormat
from treatybook.cli.signed import signed
from treatybook.cli.signing_in import TokenFile, UserName
from treatybook.core.problems import Refused
from treatybook.core.text import counted
from treatybook.store.database import Database

_FILES_IN_A_TABLE = 3


def loads(form: Format = RowFormat.table, db: Db = None) -> None:
    """List the loads that stored anything, newest last. An undo is a load too. Times are UTC."""
    from treatybook.books.undo.loads import loads as listed
    from treatybook.cli.listing import print_listing
    from treatybook.cli.opening import opened

    with opened(db).reading() as connection:
        rows = listed(connection, _FILES_IN_A_TABLE if form is RowFormat.table else None)
    print_listing([rows], form, "Nothing is loaded yet.")


def undo(
    load: Annotated[int, typer.Argument(metavar="LOAD", help="Its number, from `treatybook loads`.")],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and what that would cost. Store nothing.")
    ] = False,
    changes: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every change to this CSV file.")] = None,
    user: UserName = None,
    token_file: TokenFile = None,
    db: Db = None,
) -> None:
    """Take a load back. Closed periods stay as they were sent, and the next close posts the difference."""
    from treatybook.books.undo.run import undo as take_back
    from treatybook.books.undo.whose import whose_loads

    database = Database(db)
    with signed(database, user, token_file) as signer:
        if signer and not signer.may_change_terms:
            with database.reading() as connection:
                whose = whose_loads(connection).get(load)
            if whose and whose.has_terms:
                raise Refused(f"Load {load} has terms or tables, which {signer.name} may not change", "Ask an admin.")
        report = take_back(database, load, dry_run)
    show_changes(report.changed, database, changes)
    show_restatements(report)
    tell(report.warnings, "warning", database, None)
    outcome = f"{counted(report.amended, 'record')} changed"
    for count, words in ((report.dropped_from_suspense, "dropped from"), (report.back_in_suspense, "back in")):
        outcome += f", {counted(count, 'row')} {words} suspense" if count else ""
    say(
        f"Dry run, nothing stored: {outcome}."
        if dry_run
        else f"Load {load} is undone, by load {report.load}: {outcome}."
    )
