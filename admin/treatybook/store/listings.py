"""Which sources hold records that were derived from listings, and the days of those listings."""

import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, func, or_, select

from treatybook.core.columns import Array, locate, picked
from treatybook.core.periods import DAWN, NEVER, day_number
from treatybook.store.bulk import among, fetch
from treatybook.store.record_lookups import in_order, key_of, newest
from treatybook.store.schema import table
from treatybook.store.undo import Origins, undone_loads

# The kinds of source for what a listing or a status implies, and for the versions that take it back or restore it.
DERIVED, REPLACED = "derived", "replaced"
# A load with a listing's date and without this remark is from release 0.1, which stored those records as transactions.
REMARK = "listing"
_DAY = re.compile(r"snapshot:\S+:(\d{4}-\d\d-\d\d)")


def remark_of(company: str, day: date | str = "") -> str:
    return f"snapshot:{company}:{day}"


def listed_in(remarks: Iterable[str]) -> list[tuple[str, date]]:
    """The company and the day of each listing among a load's remarks."""
    parts = (remark.split(":") for remark in remarks if _DAY.fullmatch(remark))
    return [(":".join(company), date.fromisoformat(day)) for _, *company, day in parts]


def agreed_remark(company: str, day: date | str = "") -> str:
    """For a listing that changed nothing. Its load has no sources, so that nothing can depend on it."""
    return f"agreed:{company}:{day}"


class ListingSources:
    def __init__(self, connection: Connection) -> None:
        source, load = table("source_file").c, table("load").c
        wanted = or_(source.kind.in_((DERIVED, REPLACED)), load.options.contains("snapshot:"))
        found = connection.execute(
            select(source.key, source.kind, load.options).where(source.load_key == load.key, wanted)
        )
        days, self.replacing, self.of_first_release = {}, list[int](), list[int]()
        for key, kind, options in found.all():
            if kind == "transactions" and REMARK not in options.split():
                self.of_first_release.append(key)
            elif kind == REPLACED:
                self.replacing.append(key)
            if kind == DERIVED or key in self.of_first_release[-1:]:
                day = _DAY.search(options)
                days[key] = day_number(date.fromisoformat(day[1])) if day else DAWN
        self.keys, self.days = np.array(list(days), np.int64), np.array(list(days.values()), np.int64)
        self.origins = Origins(connection).of

    def __bool__(self) -> bool:
        return len(self.keys) > 0

    def listing_days(self, source_keys: Array) -> Array:
        """NEVER for a version that was not derived, and DAWN for one from a status in a file of policies."""
        return picked(self.days, locate(self.origins(source_keys), self.keys), NEVER)

    def are_ours(self, source_keys: Array) -> Array:
        """Marks the versions that were derived, or that replaced or restored such a one."""
        return np.isin(self.origins(source_keys), [*self.keys.tolist(), *self.replacing])


class Listing(NamedTuple):
    day: date
    load_key: int


def listings_of(connection: Connection, company: str) -> list[Listing]:
    """Those that changed anything and have not been undone, oldest first."""
    load, remark, undone = table("load").c, remark_of(company), undone_loads(connection)
    found = connection.execute(select(load.key, load.options).where(load.options.contains("snapshot:"))).all()
    return sorted(
        Listing(date.fromisoformat(options.split(remark)[1][:10]), key)
        for key, options in found
        if remark in options and key not in undone
    )


class Compared(NamedTuple):
    day: date
    load_key: int
    last_source: int  # of the books, once it was loaded


def listings_compared(connection: Connection, company: str) -> list[Compared]:
    """Those that have not been undone, whether or not they changed anything, in the order of their loading."""
    load, source = table("load").c, table("source_file").c
    last = select(func.coalesce(func.max(source.key), 0)).where(source.load_key <= load.key).scalar_subquery()
    remarks = remark_of(company), agreed_remark(company)
    wanted = or_(*(load.options.contains(remark, autoescape=True) for remark in remarks))
    found = connection.execute(select(load.key, load.options, last).where(wanted).order_by(load.key)).all()
    undone = undone_loads(connection) if found else {}
    return [
        Compared(date.fromisoformat(options.split(remark)[1][:10]), key, last_source)
        for key, options, last_source in found
        for remark in remarks
        if remark in options and key not in undone
    ]


def sources_of_loads(connection: Connection, listings: Iterable[Compared]) -> list[int]:
    source = table("source_file").c
    return list(connection.scalars(select(source.key).where(source.load_key.in_([one.load_key for one in listings]))))


def has_standing_records(connection: Connection, listing: Listing) -> bool:
    """False once all that the listing gave has been withdrawn or replaced."""
    source = table("source_file").c
    own = list(connection.scalars(select(source.key).where(source.load_key == listing.load_key)))
    sources = ListingSources(connection)
    for name in ("policy_transaction", "claim", "policy_version"):
        column = table(name).c
        keys = in_order(
            fetch(connection, name, ["policy_key"], among(connection, column.source_key, own))["policy_key"]
        )
        names = [*key_of(name), "version", "void", "source_key"]
        rows = fetch(connection, name, names, among(connection, column.policy_key, keys)).sorted_by("version")
        last = newest(rows, *key_of(name))
        standing = sources.origins(last["source_key"][last["void"] == 0])
        if np.isin(standing, own).any():
            return True
    return False
