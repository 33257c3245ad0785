"""The log of erasures, and what each has marked."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, select

from treatybook.store.bulk import next_key
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp, user_name

_ERASURE, _MARK = table("erasure"), table("erasure_mark")


class Life(NamedTuple):
    life_id: str
    implied: bool

    def __str__(self) -> str:
        return f"the life of policy {self.life_id}" if self.implied else f"life {self.life_id}"


class Mark(NamedTuple):
    """By kind, it is:

    policies     a coverage, under its first number. The `detail` is the key of a life that it has since been moved to
    number       a coverage that only suspense has had, for the other rows there that name it
    field        the company's own field `detail`, on somebody else's coverage
    claims, payments, adjustments    the record with that id
    cell         the cell under the header `detail`, in somebody else's row in suspense
    """

    kind: str
    record: str
    coverage_id: str = ""
    detail: str = ""


def last_erasure(connection: Connection) -> int:
    """It rises with each erasure, and is 0 before the first. Whatever keeps names in memory must watch it."""
    return next_key(connection, "erasure") - 1


def erased_lives(connection: Connection, company_key: int) -> dict[Life, str]:
    """With the time at which each was first erased."""
    rows = connection.execute(select(_ERASURE).filter_by(company_key=company_key).order_by(_ERASURE.c.key.desc()))
    return {Life(row.life_id, bool(row.implied)): row.erased_at for row in rows}


def erasures(connection: Connection) -> Sequence[Row[Any]]:
    """The whole log, newest first, with each company's `code`."""
    query = select(_ERASURE, table("company").c.code).join_from(_ERASURE, table("company"))
    return connection.execute(query.order_by(_ERASURE.c.key.desc())).all()


def marks_of(connection: Connection, company_key: int) -> set[Mark]:
    columns = (_MARK.c[name] for name in Mark._fields)
    query = select(*columns).join_from(_MARK, _ERASURE).where(_ERASURE.c.company_key == company_key)
    return {Mark(*row) for row in connection.execute(query)}


def write_erasure(connection: Connection, company_key: int, life: Life, reason: str, marks: Iterable[Mark]) -> int:
    key = last_erasure(connection) + 1
    who = {"company_key": company_key, "life_id": life.life_id, "implied": int(life.implied)}
    stamp = {"erased_at": timestamp(), "erased_by": user_name()}
    connection.execute(_ERASURE.insert().values(key=key, reason=reason, **who, **stamp))
    if rows := [one._asdict() | {"erasure_key": key} for one in sorted(marks)]:
        connection.execute(_MARK.insert(), rows)
    return key
