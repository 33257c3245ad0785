"""Opening the books for a command."""

from treatybook.store.database import Database
from treatybook.store.migrate import require_books


def opened(db: str | None) -> Database:
    database = Database(db)
    require_books(database)
    return database
