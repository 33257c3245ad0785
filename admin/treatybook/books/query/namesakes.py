"""Lives that may be one person under two ids. They are listed for someone to look at, and never merged.

Searching a whole book for them is slow, so each load notes the policies that its own could be confused with, and
everything else looks only among those.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, exists, func, select, tuple_

from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.columns import Array, Columns, texts
from treatybook.core.periods import as_date
from treatybook.store.bulk import among, fetch, insert
from treatybook.store.database import hash_joins
from treatybook.store.schema import table

_NAMED = 3


class Namesakes(ColumnSet):
    """A policy whose life has another life's name and birth date."""

    policy_key: Integers
    message: Texts


def _folded(connection: Connection, name: ColumnElement[str]) -> ColumnElement[str]:
    """PostgreSQL would otherwise fold letters by its locale, and so list other lives than SQLite does."""
    return func.lower(name.collate("C") if connection.dialect.name == "postgresql" else name).label("folded")


def alike(connection: Connection, company_key: int, keys: Array) -> Array:
    """The policies with a version that has the name and birth date of one of these, where that spans several lives."""
    new, version = table("policy_version").alias().c, table("policy_version").c
    people = select(new.birth_day, _folded(connection, new.name)).where(among(connection, new.policy_key, keys))
    person = (version.birth_day, _folded(connection, version.name))
    # The sum keeps SQLite off the index on lives, which would visit the table in no order.
    ours = (version.company_key + 0 == company_key, version.name != "")
    born = version.birth_day.in_(people.with_only_columns(new.birth_day))
    query = select(*person, version.life_key, version.policy_key).where(*ours, born, tuple_(*person).in_(people))
    with hash_joins(connection):
        groups = _by_person(connection.execute(query).all())
    return np.array(sorted({row.policy_key for group in groups for row in group}), np.int64)


def note_namesakes(connection: Connection, company_key: int, keys: Array) -> None:
    new = np.setdiff1d(keys, noted(connection, company_key))
    insert(connection, "namesake", Columns(policy_key=new), company_key=company_key)


def noted(connection: Connection, company_key: int) -> Array:
    return fetch(connection, "namesake", ["policy_key"], table("namesake").c.company_key == company_key)["policy_key"]


def namesakes(connection: Connection, company_key: int, last_source: int, only: Array | None = None) -> Namesakes:
    """`only` narrows the answer to some policy keys."""
    keys = noted(connection, company_key)
    wanted = set((keys if only is None else keys[np.isin(keys, only)]).tolist())
    found = []
    for group in _by_person(_current(connection, keys, wanted, last_source) if wanted else ()):
        policies = [(row, f"{'the life of policy' if row.implied else 'life'} {row.life_id}") for row in group]
        lives = sorted({life for _, life in policies})
        for row, life in policies:
            if row.policy_key in wanted:
                found.append((row.policy_key, _message(row, life, lives)))
    found.sort()
    return Namesakes(policy_key=np.array([key for key, _ in found], np.int64), message=texts(one for _, one in found))


def _current(connection: Connection, keys: Array, wanted: set[int], last_source: int) -> Any:
    own = table("policy_version").alias().c
    version, later, life = table("policy_version").c, table("policy_version").alias().c, table("life").c
    replaced = exists().where(
        later.policy_key == version.policy_key, later.version > version.version, later.source_key <= last_source
    )
    person = (version.birth_day, _folded(connection, version.name))
    query = select(*person, version.life_key, version.policy_key, version.name, life.life_id, life.implied).where(
        among(connection, version.policy_key, keys),
        life.key == version.life_key,
        version.source_key <= last_source,
        version.void == 0,
        version.name != "",
        version.birth_day.in_(select(own.birth_day).where(among(connection, own.policy_key, wanted))),
        ~replaced,
    )
    with hash_joins(connection):
        return connection.execute(query).all()


def _by_person(rows: Any) -> list[list[Any]]:
    """Rows start with a birth date, a name and a life. Only the people with several lives are kept."""
    people = defaultdict(list)
    for row in rows:
        people[row[:2]].append(row)
    return [group for group in people.values() if len({row[2] for row in group}) > 1]


def _message(row: Any, life: str, lives: list[str]) -> str:
    others = ", ".join([other for other in lives[: _NAMED + 1] if other != life][:_NAMED])
    more = f" and {len(lives) - 1 - _NAMED:,} more" if len(lives) - 1 > _NAMED else ""
    return (
        f"{row.name}, born {as_date(row.birth_day)}, is {life} and also {others}{more}. "
        "If they are one person, give the policies one life_id, so that the retention is counted once."
    )
