"""The Python API: the commands' operations, returning DataFrames with money as Decimal."""

import os

from treatybook.store.database import Database
from treatybook.store.migrate import require_books


class Books:
    """One database. Each method is one transaction or more of its own, so there is nothing to close."""

    def __init__(self, database: Database) -> None:
        self.database = database


def open_books(db: str | os.PathLike[str] | None = None, create: bool = False) -> Books:
    """Open a path or URL; by default TREATYBOOK_DB, else treatybook.db. With `create`, the first load makes it."""
    database = Database(db)
    if not create:
        require_books(database)
    return Books(database)
