"""Creating the schema and keeping it current. Alembic is imported only when there is something to migrate."""

from importlib.resources import files

from sqlalchemy import Connection, inspect, text

from treatybook.core.problems import Refused
from treatybook.store.database import Database


def known_revisions() -> list[str]:
    """Oldest first. A migration's file name starts with its revision."""
    names = (entry.name for entry in files("treatybook.migrations.versions").iterdir())
    return sorted(name[:4] for name in names if name[:4].isdigit() and name.endswith(".py"))


def revision_of(connection: Connection) -> str | None:
    """None for a database with nothing in it."""
    tables = inspect(connection).get_table_names()
    if not tables:
        return None
    if "treatybook_version" not in tables:
        raise Refused(
            "The database holds tables that are not Treatybook's", "Name the books, or a new database, with --db."
        )
    return str(connection.scalar(text("SELECT version_num FROM treatybook_version")))


def revision_at(database: Database) -> str | None:
    if database.path and not database.path.exists():
        return None
    with database.reading() as connection:
        return revision_of(connection)


def has_books(database: Database) -> bool:
    """Whether the schema is there. One from another release is refused."""
    revision = revision_at(database)
    if revision is None:
        return False
    refuse_if_newer(database, revision)
    if revision != known_revisions()[-1]:
        raise Refused(f"The database {database} is from an earlier release", "Run `treatybook db upgrade`.")
    return True


def refuse_if_newer(database: Database, revision: str) -> None:
    if revision not in known_revisions():
        message = f"The database {database} is from a newer release of Treatybook (schema {revision})"
        raise Refused(message, "Install that release or a later one.")


def require_books(database: Database) -> None:
    if not has_books(database):
        raise Refused(f"There are no books in {database}", "Run `treatybook load BOOK` first, or name them with --db.")


def create_books(database: Database) -> None:
    """Make the schema if it is not there."""
    if has_books(database):
        return
    if database.path:
        database.path.parent.mkdir(parents=True, exist_ok=True)
        database.path.touch()
        with database.connected() as connection:
            # Write-ahead logging lets the pages and queries read while a close writes.
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    upgrade(database)


def upgrade(database: Database, revision: str = "head") -> None:
    """Apply the migrations that are due, in one transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(files("treatybook.migrations")).replace("%", "%%"))
    with database.restructuring() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, revision)
