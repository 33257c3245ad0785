"""Tables for the loads that were taken back, and for telling one file from another."""

from sqlmodel import SQLModel

from treatybook.store.fields import link, text


class Undo(SQLModel, table=True):
    """A load that takes another back. That one may itself be an undo."""

    __tablename__ = "undo"
    load_key: int = link("load", primary=True)
    undone_key: int = link("load")


class UndoSource(SQLModel, table=True):
    """A source of an undo. Its versions are copies of those that a real file gave, or else take records out."""

    __tablename__ = "undo_source"
    source_key: int = link("source_file", primary=True)
    origin_key: int | None = link("source_file", optional=True)


class SourcePlace(SQLModel, table=True):
    """Where a file was, however its path was written."""

    __tablename__ = "source_place"
    source_key: int = link("source_file", primary=True)
    place: str = text()
