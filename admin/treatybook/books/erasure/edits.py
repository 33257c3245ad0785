"""The changes that an erasure will make. They are all worked out before any is written, so a dry run is exact."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection

from treatybook.store.guards import lifted
from treatybook.store.schema import table


class Edits:
    def __init__(self) -> None:
        self.cells: dict[tuple[str, str, tuple[Any, ...]], str] = {}  # by table, column and primary key

    @staticmethod
    def _place(name: str, row: Mapping[Any, Any], column: str) -> tuple[str, str, tuple[Any, ...]]:
        return name, column, tuple(row[one.name] for one in table(name).primary_key)

    def now(self, name: str, row: Mapping[Any, Any], column: str) -> str:
        """With the changes so far."""
        return str(self.cells.get(self._place(name, row, column), row[column]))

    def put(self, name: str, row: Mapping[Any, Any], column: str, text: str) -> None:
        if text != self.now(name, row, column):
            self.cells[self._place(name, row, column)] = text

    def rows_changed(self) -> Counter[str]:
        return Counter(name for name, _ in {(name, key) for name, _, key in self.cells})

    def write(self, connection: Connection) -> None:
        with lifted(connection, self.rows_changed()):
            for (name, column, key), text in self.cells.items():
                which = (one == value for one, value in zip(table(name).primary_key, key, strict=True))
                connection.execute(table(name).update().where(*which).values({column: text}))
