"""The Python API: the commands' operations, returning DataFrames with money as Decimal."""

import os
from typing import TYPE_CHECKING

from treatybook.store.database import Database
from treatybook.store.migrate import require_books

if TYPE_CHECKING:
    from treatybook.books.loading.report import LoadReport
    from treatybook.books.loading.run import Paths


class Books:
    """One database. Each method is one transaction or more of its own, so there is nothing to close."""

    def __init__(self, database: Database) -> None:
        self.database = database

    def load(
        self,
        paths: "Paths",
        amend: bool = False,
        opening: bool = False,
        dry_run: bool = False,
        company: str | None = None,
        kind: str | None = None,
    ) -> "LoadReport":
        """Load book folders or single files, all or nothing. `Refused.problems` lists all that is wrong."""
        from treatybook.books.loading.run import load
        from treatybook.books.loading.work import Options

        return load(self.database, paths, Options(amend, opening, dry_run, company, kind))


def open_books(db: str | os.PathLike[str] | None = None, create: bool = False) -> Books:
    """Open a path or URL; by default TREATYBOOK_DB, else treatybook.db. With `create`, the first load makes it."""
    database = Database(db)
    if not create:
        require_books(database)
    return Books(database)
