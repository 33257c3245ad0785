"""Books that last only as long as a connection, and copying one company's terms and a few lives into them."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from sqlalchemy import ColumnElement, Connection, NullPool, create_engine, select

from treatybook.core.columns import Array
from treatybook.store.bulk import among, fetch_keyed
from treatybook.store.records import TABLES, batches_around
from treatybook.store.schema import metadata, table
from treatybook.store.terms import last_source_key, table_keys


@contextmanager
def passing_books() -> Iterator[Connection]:
    """Empty books. With no file named, SQLite keeps them in memory while they are small."""
    with create_engine("sqlite://", creator=lambda: sqlite3.connect(""), poolclass=NullPool).connect() as connection:
        metadata.create_all(connection, checkfirst=False)
        yield connection


def _copy(source: Connection, target: Connection, name: str, *where: ColumnElement[bool]) -> None:
    if rows := source.execute(select(table(name)).where(*where)).mappings().all():
        target.execute(table(name).insert(), [dict(row) for row in rows])


def copy_terms(source: Connection, target: Connection, company_key: int, table_names: Iterable[str]) -> None:
    """With the list of its closes, which a load's checks of terms read. Only the named tables get their cells."""
    for name in ("load", "source_file", "reinsurer", "treaty", "treaty_version", "treaty_share", "rate_table"):
        _copy(source, target, name)
    for name in ("undo", "undo_source"):
        _copy(source, target, name)
    _copy(source, target, "company", table("company").c.key == company_key)
    for name in ("company_version", "company_item", "closed_period"):
        _copy(source, target, name, table(name).c.company_key == company_key)
    keys = table_keys(source, last_source_key(source))
    wanted = [keys[name] for name in table_names if name in keys]
    _copy(source, target, "rate_cell", among(source, table("rate_cell").c.table_key, wanted))


def policies_on(connection: Connection, company_key: int, life_ids: list[str]) -> list[int]:
    """The keys of the policies that are or were on any of these lives."""
    life, version = table("life").c, table("policy_version").c
    lives = select(life.key).where(life.company_key == company_key, life.life_id.in_(life_ids))
    keys, ours = list(connection.scalars(lives)), select(version.policy_key).where(version.company_key == company_key)
    either = (ours.where(among(connection, column, keys)) for column in (version.life_key, version.life_key_2))
    return [key for query in either for key in connection.scalars(query)] if keys else []


def copy_lives(source: Connection, target: Connection, company_key: int, policy_keys: Array) -> None:
    """Every record of these policies, and of all that share a life or a base with them."""
    if not len(policy_keys):
        return
    keys = np.sort(np.concatenate([batch.keys for batch in batches_around(source, company_key, policy_keys)]))
    versions = fetch_keyed(source, "policy_version", ("policy_key", "life_key", "life_key_2"), keys)
    lives = np.union1d(versions["life_key"], versions["life_key_2"])
    _copy(source, target, "life", among(source, table("life").c.key, lives))
    _copy(source, target, "policy", among(source, table("policy").c.key, keys))
    for name in TABLES.values():
        _copy(source, target, name, among(source, table(name).c.policy_key, keys))
