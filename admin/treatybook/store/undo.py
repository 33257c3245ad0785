"""Which loads are undone, and which file first gave each version that an undo wrote."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, Select, case, func, literal, select

from treatybook.core.columns import Array
from treatybook.store.bulk import among
from treatybook.store.schema import table

TAKEN_OUT = 0  # the origin of a version that says that its record was never loaded


def undos(connection: Connection) -> dict[int, int]:
    """Each undo, with the load that it took back."""
    return {row.load_key: row.undone_key for row in connection.execute(select(table("undo")))}


def undone_loads(connection: Connection) -> dict[int, int]:
    """Each load that is undone now, with the load that undid it. An undo that is itself undone counts for nothing."""
    undone: dict[int, int] = {}
    for undo, target in sorted(undos(connection).items(), reverse=True):
        if undo not in undone:
            undone[target] = undo
    return undone


def taking_out() -> Select[tuple[int]]:
    """The keys of the sources whose versions take records or terms out of the books."""
    source = table("undo_source").c
    return select(source.source_key).where(source.origin_key.is_(None))


class Source(NamedTuple):
    load: int
    path: str
    kind: str
    sha256: str
    place: str  # empty if it was loaded before places were kept


def source_of(connection: Connection, source_key: int) -> Source:
    source, place = table("source_file"), table("source_place")
    columns = (source.c[name] for name in ("load_key", "path", "kind", "sha256"))
    query = select(*columns, func.coalesce(place.c.place, "")).select_from(source.outerjoin(place))
    return Source._make(connection.execute(query.where(source.c.key == source_key)).one())


class Origins:
    """As the books stood when it was made."""

    def __init__(self, connection: Connection) -> None:
        self._connection, source = connection, table("source_file").c
        copies = connection.execute(select(table("undo_source")))
        self._origins: dict[int, int] = {row.source_key: row.origin_key or TAKEN_OUT for row in copies}
        loads = undone_loads(connection).keys() - undos(connection).keys() if self._origins else ()
        undone = set(connection.scalars(select(source.key).where(source.load_key.in_(loads))) if loads else ())
        # The sources whose versions are no part of any record's story.
        self.gone = sorted(undone | {key for key, one in self._origins.items() if one == TAKEN_OUT or one in undone})

    def of_one(self, source_key: int) -> int:
        return self._origins.get(source_key, source_key)

    def of(self, source_keys: Array) -> Array:
        """The source that first gave each version: its own, unless an undo wrote it."""
        if not self._origins:
            return source_keys
        origins = np.arange(max(int(source_keys.max(initial=0)), *self._origins) + 1)
        origins[list(self._origins)] = list(self._origins.values())
        found: Array = origins[source_keys]
        return found

    def stand(self, source_keys: Array) -> Array:
        """Marks the versions that were given by loads that are not undone."""
        return ~np.isin(source_keys, self.gone)

    def standing_in(self, name: str) -> list[ColumnElement[bool]]:
        """The same, as conditions on a table."""
        return [~among(self._connection, table(name).c.source_key, self.gone)] if self.gone else []


def policy_is_in_the_books(connection: Connection) -> list[ColumnElement[bool]]:
    """Conditions on `policy` that leave out those whose load was undone. Their keys are kept for closed periods."""
    if connection.scalar(taking_out().limit(1)) is None:
        return []
    version = table("policy_version").c
    latest = select(version.source_key).where(version.policy_key == table("policy").c.key)
    return [func.coalesce(latest.order_by(version.version.desc()).limit(1).scalar_subquery(), 0).not_in(taking_out())]


def take_out_policies(connection: Connection, first: int, last: int, sources: Mapping[int, int]) -> None:
    """Write a void copy of each version that those sources gave in a range of keys, under the source it maps to."""
    versions = table("policy_version")
    column = versions.c
    changed = {"version": column.version + 1, "source_key": case(sources, value=column.source_key), "void": literal(1)}
    copies = select(*(changed.get(one.name, one) for one in column))
    copies = copies.where(column.policy_key.between(first, last), column.source_key.in_(sources))
    connection.execute(versions.insert().from_select(column.keys(), copies))
