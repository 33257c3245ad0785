"""Tables for the rows that a load held back."""

from sqlalchemy import Index
from sqlmodel import SQLModel

from treatybook.store.fields import link, number, own_key, text


class SuspendedFile(SQLModel, table=True):
    """A file from which one load held rows back."""

    __tablename__ = "suspended_file"
    key: int = own_key()
    load_key: int = link("load")
    path: str = text()
    kind: str = text()
    sha256: str = text()
    reading: str = text()  # JSON: its titles and header, how it was read, and the load's options


class SuspendedRow(SQLModel, table=True):
    """Only `cells` and `repeats` have a person's name or free text, but for the problems that quote a cell."""

    __tablename__ = "suspended_row"
    key: int = own_key()
    file_key: int = link("suspended_file")
    source_row: int = number()
    company: str = text()  # the code, which may be empty or unknown
    policy_id: str = text()
    life_id: str = text()
    record: str = text()  # its key, in words
    cells: str = text()  # a JSON list, as written
    repeats: str = text()  # a JSON object: by number, the cells of further rows that were merged into it
    readable: int = number()  # 1 if its cells mean the same without the rest of their file
    facts: str = text()  # a JSON object: its key, and what other rows may depend on
    fingerprint: str = text()  # by which the same row is known again


class SuspenseEvent(SQLModel, table=True):
    """A row stands as its last event left it."""

    __tablename__ = "suspense_event"
    __table_args__ = (Index(None, "row_key"),)
    key: int = own_key()
    row_key: int = link("suspended_row")
    load_key: int | None = link("load", optional=True)
    status: str = text()  # waiting, loaded, replaced, dismissed or undone
    waits_for_key: int | None = link("suspended_row", optional=True)
    problems: str = text()  # a JSON list
    reason: str = text()  # the problems in words, or why the row left
    changed_at: str = text()  # ISO 8601, UTC
    changed_by: str = text()


class ClosedOpenItem(SQLModel, table=True):
    """A row that was waiting when a period was closed."""

    __tablename__ = "closed_open_item"
    company_key: int = link("company", primary=True)
    month: int = number(primary=True)  # the period's last
    event_key: int = link("suspense_event", primary=True)
