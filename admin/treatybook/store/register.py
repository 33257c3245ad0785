"""Certificates and their endorsements, read and written as one list of entries."""

from sqlalchemy import Connection

from treatybook.columns import Array, Columns
from treatybook.rules.register import REGISTERED
from treatybook.store.bulk import fetch_keyed, insert


def read_register(connection: Connection, keys: Array) -> Columns:
    """Entry 0 of a cession is its certificate."""
    cessions = fetch_keyed(connection, "cession", None, keys)
    certificates = cessions.plus(change_cents=cessions.ceded_cents, count_change=1, serial=0).only(*REGISTERED)
    return Columns.stack([certificates, fetch_keyed(connection, "certificate_endorsement", None, keys)])


def write_register(connection: Connection, entries: Columns) -> None:
    certificates = entries.take(entries.serial == 0)
    insert(connection, "cession", certificates.plus(ceded_cents=certificates.change_cents))
    insert(connection, "certificate_endorsement", entries.take(entries.serial > 0))
