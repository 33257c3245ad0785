"""What a load needs to know of the records that are already stored."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from treatybook.core.columns import BLANK, Array, Columns, run_starts
from treatybook.core.text import coverage_name
from treatybook.rules.history.records import (
    TransactionVersions,
)
from treatybook.store.bulk import among, fetch, fetch_keyed, read
from treatybook.store.schema import table
from treatybook.store.undo import Origins, policy_is_in_the_books

PLACE = ("version", "void", "source_key", "source_row")

Rows = TypeVar("Rows", bound=Columns)


def newest(rows: Rows, *key: str) -> Rows:
    """The last version of each record, void or not."""
    return rows.sorted_by("version").last_of(*key) if (rows["version"] > 1).any() else rows


def in_order(keys: Array) -> Array:
    """The distinct keys, sorted. `np.unique` hashes them first, which is far slower on keys nearly in order."""
    keys = np.sort(keys)
    return keys[run_starts(keys)].astype(np.int64)


def key_of(name: str) -> list[str]:
    """The columns that tell one record of a table from another."""
    return [column.name for column in table(name).primary_key if column.name != "version"]


def standing(connection: Connection, name: str, policy_keys: Array, columns: Sequence[str] | None = None) -> Columns:
    """The policies' records as last loaded, without those withdrawn. The keys are sorted."""
    wanted = list(dict.fromkeys((*key_of(name), *PLACE, *columns))) if columns else None
    rows = newest(fetch_keyed(connection, name, wanted, policy_keys), *key_of(name))
    return rows.take(rows["void"] == 0)


def of_company(name: str, company_key: int) -> ColumnElement[bool]:
    """Selects the records whose policy is the company's."""
    policy = table("policy").c
    return select(policy.key).where(policy.key == table(name).c.policy_key, policy.company_key == company_key).exists()


def policy_keys_where(connection: Connection, name: str, *where: ColumnElement[bool]) -> Array:
    return in_order(fetch(connection, name, ["policy_key"], *where)["policy_key"])


def keys_by_id(connection: Connection, company_key: int, ids: Array, undone: bool = False) -> Array:
    """The key of the base of each policy number as first loaded; BLANK for one that is not there.

    With `undone`, a policy whose load was undone is found too, since it takes its old key if it is loaded again.
    """
    policy, listed = table("policy").c, ids.tolist()
    wanted = among(connection, policy.policy_id, dict.fromkeys(listed))
    bases = policy.company_key == company_key, policy.coverage_id == ""
    there = [] if undone else policy_is_in_the_books(connection)
    found = fetch(connection, "policy", ["policy_id", "key"], *bases, wanted, *there)
    keys = dict(zip(found["policy_id"].tolist(), found["key"].tolist(), strict=True))
    return np.array([keys.get(one, BLANK) for one in listed], np.int64)


def ids_by_key(connection: Connection, name: str, keys: Array) -> dict[int, str]:
    """The user's text for keys of `policy` or `life`. A rider's has its coverage too."""
    found = fetch(connection, name, None, among(connection, table(name).c.key, in_order(keys)))
    ids = found[f"{name}_id"].tolist()
    names = map(coverage_name, ids, found["coverage_id"].tolist()) if name == "policy" else ids
    return dict(zip(found["key"].tolist(), names, strict=True))


def renumberings(connection: Connection, company_key: int) -> TransactionVersions:
    name = "policy_transaction"
    rows = read(connection, TransactionVersions, table(name).c.type == "renumber", of_company(name, company_key))
    rows = newest(rows, "policy_key", "effective_day")
    return rows.take(rows.void == 0)


def has_policies(connection: Connection, company_key: int) -> bool:
    policy = table("policy").c
    return connection.scalar(select(policy.key).where(policy.company_key == company_key).limit(1)) is not None


def plans_in_use(connection: Connection, company_key: int) -> set[str]:
    version = table("policy_version").c
    ours = version.company_key == company_key, *Origins(connection).standing_in("policy_version")
    return set(connection.scalars(select(version.plan).where(*ours).distinct()))


def source_path(connection: Connection, source_key: int) -> str:
    source = table("source_file").c
    return str(connection.scalar(select(source.path).where(source.key == source_key)))
