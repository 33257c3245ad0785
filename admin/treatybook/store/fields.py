"""Column types shared by the tables.

`key` and `*_key` are the database's own numbers; `*_id` is the user's text. Days and months are integers
(see `treatybook.core.periods`), money is whole cents, and the views turn all three into what people read.
"""

from typing import Any

from sqlalchemy import BigInteger, Column, ForeignKey, Integer, Text
from sqlmodel import Field, SQLModel

from treatybook.core.columns import BLANK
from treatybook.core.periods import NEVER

SQLModel.metadata.naming_convention = {
    "pk": "pk_%(table_name)s",
    "fk": "fk_%(table_name)s_%(column_0_name)s",
    "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    "ck": "ck_%(table_name)s_%(constraint_name)s",
}

# Stores the rows in primary key order, so a large table needs no second index to be read by that key.
CLUSTERED = {"sqlite_with_rowid": False}


def own_key() -> Any:
    """Given by the writer, under its lock, so that a rolled-back write leaves no gap on either database."""
    return Field(sa_column=Column(Integer, primary_key=True, autoincrement=False))


def link(table: str, primary: bool = False, optional: bool = False) -> Any:
    column = Column(Integer, ForeignKey(f"{table}.key"), primary_key=primary, nullable=optional, info={"blank": BLANK})
    return Field(sa_column=column)


def number(primary: bool = False, optional: bool = False) -> Any:
    return Field(sa_column=Column(Integer, primary_key=primary, nullable=optional, info={"blank": BLANK}))


def big(optional: bool = False) -> Any:
    """Cents and scaled rates: a plain integer is 32 bits on PostgreSQL."""
    return Field(sa_column=Column(BigInteger, nullable=optional, info={"blank": BLANK}))


def day(primary: bool = False, optional: bool = False) -> Any:
    return Field(sa_column=Column(Integer, primary_key=primary, nullable=optional, info={"blank": NEVER}))


def text(primary: bool = False) -> Any:
    """Never null: text that was left out is empty."""
    return Field(sa_column=Column(Text, primary_key=primary, nullable=False))
