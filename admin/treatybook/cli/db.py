"""`treatybook db`."""

from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.close.context import awaiting_restatement
from treatybook.cli.options import Db
from treatybook.cli.output import say
from treatybook.core.problems import Refused
from treatybook.store import migrate
from treatybook.store.backup import back_up, restore
from treatybook.store.database import Database

app = typer.Typer(help="Upgrade, back up or restore the database.", no_args_is_help=True)


@app.command()
def upgrade(
    backup: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where the backup goes. Default: beside the database.")
    ] = None,
    no_backup: Annotated[bool, typer.Option("--no-backup", help="You have taken a backup of your own.")] = False,
    db: Db = None,
) -> None:
    """Back the database up and bring it to this release's schema. If there is none, make an empty one."""
    if backup and no_backup:
        raise typer.BadParameter("It cannot go with --backup.", param_hint="--no-backup")
    database = Database(db)
    revision, latest = migrate.revision_at(database), migrate.known_revisions()[-1]
    if revision is None:
        migrate.create_books(database)
        say(f"Made empty books in {database}, at schema {latest}.")
        return
    migrate.refuse_if_newer(database, revision)
    if revision == latest:
        say(f"{database} is up to date, at schema {latest}.")
        _tell_of_corrected_rules(database)
        return
    if not no_backup:
        backup = backup or _backup_place(database, revision)
        back_up(database, backup)
        say(f"Backed up to {backup}.")
    try:
        migrate.upgrade(database)
    except Refused:
        say(f"The upgrade was undone: {database} is still at schema {revision}.")
        raise
    say(f"Upgraded {database} from schema {revision} to {latest}.")
    _tell_of_corrected_rules(database)


def _tell_of_corrected_rules(database: Database) -> None:
    with database.reading() as connection:
        companies = awaiting_restatement(connection)
    if companies:
        say(
            f"This release corrects rules that were used for {', '.join(companies)}. Closed periods stay as they are. "
            "The next close restates every life, and posts any difference as a correction. "
            "To see the amounts first, run it with --dry-run."
        )


def _backup_place(database: Database, revision: str) -> Path:
    books = database.path or Path("treatybook.dump")
    stem = f"{books.stem}-schema-{revision}-{datetime.now(UTC):%Y%m%d}"
    return next(path for nth in count(1) if not (path := books.with_name(f"{stem}-{nth}{books.suffix}")).exists())


@app.command()
def backup(file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")], db: Db = None) -> None:
    """Take a consistent copy, even while the database is in use."""
    database = Database(db)
    back_up(database, file)
    say(f"Backed up {database} to {file} ({file.stat().st_size / 1e6:,.1f} MB).")


@app.command("restore")
def restore_backup(file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup.")], db: Db = None) -> None:
    """Put a backup into a new SQLite file or an empty PostgreSQL database."""
    database = Database(db)
    restore(file, database)
    say(f"Restored {file} to {database}. Check it with `treatybook verify`.")
