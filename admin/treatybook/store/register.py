"""Certificates and their endorsements, read and written as one list of entries."""

from collections.abc import Iterator

from sqlalchemy import Connection

from treatybook.core.columns import Array, Columns
from treatybook.core.periods import Period
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.posting.register import REGISTERED
from treatybook.store.bulk import fetch, fetch_keyed, insert, next_key
from treatybook.store.schema import table

_TABLES = ("cession", "certificate_endorsement")
_POLICIES_A_READ = 100_000


def read_register(connection: Connection, keys: Array) -> Columns:
    """Entry 0 of a cession is its certificate."""
    return _entries(*(fetch_keyed(connection, name, None, keys) for name in _TABLES))


def period_entries(connection: Connection, share_keys: list[int], period: Period) -> Iterator[Columns]:
    """What a period entered on those shares, in key order, in at least one piece and each of bounded size."""

    def read(name: str, low: int) -> Columns:
        column = table(name).c
        within = column.policy_key.between(low, low + _POLICIES_A_READ - 1)
        entered = column.month.between(period.first_month, period.last_month)
        return fetch(connection, name, None, within, entered, column.share_key.in_(share_keys))

    for low in range(0, next_key(connection, "policy"), _POLICIES_A_READ):
        yield _entries(*(read(name, low) for name in _TABLES)).sorted_by(*CESSION, "serial")


def _entries(cessions: Columns, endorsements: Columns) -> Columns:
    certificates = cessions.plus(change_cents=cessions.ceded_cents, count_change=1, serial=0).only(*REGISTERED)
    return Columns.stack([certificates, endorsements])


def write_register(connection: Connection, entries: Columns) -> None:
    certificates = entries.take(entries.serial == 0)
    insert(connection, "cession", certificates.plus(ceded_cents=certificates.change_cents))
    insert(connection, "certificate_endorsement", entries.take(entries.serial > 0))
