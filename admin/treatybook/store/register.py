"""Certificates and their endorsements, read and written as one list of entries."""

from collections.abc import Iterator

from sqlalchemy import Connection

from treatybook.core.column_sets import Cents, Days, Integers, Months, Stored
from treatybook.core.columns import Array
from treatybook.core.periods import Period
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.posting.register import Entries
from treatybook.store.bulk import Rows, insert, next_key, read, read_keyed
from treatybook.store.schema import table

_POLICIES_A_READ = 100_000


class Certificates(Stored):
    """A cession as it was first issued."""

    stored_in = "cession"
    policy_key: Integers
    share_key: Integers
    month: Months
    effective_day: Days
    cause: Integers
    movement: Integers
    ceded_cents: Cents


def read_register(connection: Connection, keys: Array) -> Entries:
    return _entries(read_keyed(connection, Certificates, keys), read_keyed(connection, Entries, keys))


def period_entries(connection: Connection, share_keys: list[int], period: Period) -> Iterator[Entries]:
    """What a period entered on those shares, in key order, in at least one piece and each of bounded size."""

    def piece(kind: type[Rows], low: int) -> Rows:
        column = table(kind.stored_in).c
        within = column.policy_key.between(low, low + _POLICIES_A_READ - 1)
        entered = column.month.between(period.first_month, period.last_month)
        return read(connection, kind, within, entered, column.share_key.in_(share_keys))

    for low in range(0, next_key(connection, "policy"), _POLICIES_A_READ):
        yield _entries(piece(Certificates, low), piece(Entries, low)).sorted_by(*CESSION, "serial")


def _entries(certificates: Certificates, endorsements: Entries) -> Entries:
    firsts = Entries.of(certificates, change_cents=certificates.ceded_cents, count_change=1, serial=0)
    return Entries.stacked([firsts, endorsements])


def write_register(connection: Connection, entries: Entries) -> None:
    firsts = entries.take(entries.serial == 0)
    insert(connection, Certificates.stored_in, Certificates.of(firsts, ceded_cents=firsts.change_cents))
    insert(connection, Entries.stored_in, entries.take(entries.serial > 0))
