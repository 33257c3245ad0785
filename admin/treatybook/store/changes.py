"""Who has changed what a company's figures rest on."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, Select, func, or_, select

from treatybook.store import suspense
from treatybook.store.approvals import Mark
from treatybook.store.bulk import among
from treatybook.store.listings import DERIVED, REPLACED
from treatybook.store.record_lookups import of_company
from treatybook.store.schema import table
from treatybook.store.terms import last_source_key, read_company, read_treaties
from treatybook.store.undo import undos

_TERMS = ("company", "treaty", "table")
# The kinds of source that write to each table of records.
_RECORDS = {
    "payment": ("payments",),
    "adjustment": ("adjustments",),
    "reported_figure": ("figures",),
    "offer": ("offers",),
    "facultative": ("facultative",),
    "claim": ("claims", DERIVED, REPLACED),
    "policy_transaction": ("transactions", DERIVED, REPLACED),
    "policy_version": ("policies", DERIVED, REPLACED),
}

Chosen = Callable[[str], bool]  # by a person's name


class Change(NamedTuple):
    at: str
    by: str
    what: str  # such as "load 7" or "the dismissal of row 3 from suspense"


def note_sender(connection: Connection, load_key: int, name: str) -> None:
    """Whoever sent the files has changed the books as much as whoever accepted them."""
    connection.execute(table("load_sender").insert().values(load_key=load_key, sent_by=name))


def changes_since(connection: Connection, company_key: int, since: Mark, by: Chosen = lambda _: True) -> list[Change]:
    """The loads, undos and dismissals that touched the company, or a table that it uses. Oldest first."""
    sources = _sources(connection, table("source_file").c.key > since.last_source, by)
    touching = {*_of_terms(connection, company_key, sources)}
    records = [one for one in sources if one.kind not in _TERMS]
    if connection.scalar(select(func.count()).select_from(table("company"))) == 1:
        touching.update(one.key for one in records)
    else:
        touching.update(_of_records(connection, company_key, records))
    found = dict(_loads(connection, (one for one in sources if one.key in touching)))
    code = connection.scalars(select(table("company").c.code).where(table("company").c.key == company_key)).one()
    dismissals = []
    for event in suspense.events_since(connection, since.last_event, code):
        at, name, load = event.changed_at, event.changed_by, event.load_key
        if by(name) and load:
            found.setdefault(load, Change(at, name, f"load {load}"))
        elif by(name) and event.status == suspense.DISMISSED:
            dismissals.append(Change(at, name, f"the dismissal of row {event.row_key} from suspense"))
    return sorted([*(found[load] for load in sorted(found)), *dismissals], key=lambda one: one.at)


def loaded_ahead(connection: Connection, company_key: int, until: Mark, months: range, by: Chosen) -> list[Change]:
    """The loads up to a moment that had records which start to count in some later months."""
    sources = _sources(connection, table("source_file").c.key <= until.last_source, by)
    touching = set(_of_records(connection, company_key, sources, months))
    return list(dict(_loads(connection, (one for one in sources if one.key in touching))).values())


def _sources(connection: Connection, where: ColumnElement[bool], by: Chosen) -> list[Row[Any]]:
    source, load = table("source_file").c, table("load").c
    names = [name for name in connection.scalars(select(load.loaded_by).distinct()) if by(name)]
    sender = table("load_sender").c
    senders = [name for name in connection.scalars(select(sender.sent_by).distinct()) if by(name)]
    is_theirs = or_(load.loaded_by.in_(names), load.key.in_(select(sender.load_key).where(sender.sent_by.in_(senders))))
    query = select(source.key, source.kind, source.sha256, source.load_key, load.loaded_at, load.loaded_by)
    query = query.where(source.load_key == load.key, where, is_theirs)
    return list(connection.execute(query.order_by(source.key)))


def _loads(connection: Connection, sources: Iterable[Row[Any]]) -> Iterator[tuple[int, Change]]:
    undone = undos(connection)
    for one in sources:
        what = f"the undo of load {undone[one.load_key]}" if one.load_key in undone else f"load {one.load_key}"
        yield one.load_key, Change(one.loaded_at, one.loaded_by, what)


def _of_terms(connection: Connection, company_key: int, sources: Collection[Row[Any]]) -> Iterator[int]:
    company, treaty, rates = table("company_version").c, table("treaty"), table("rate_table").c
    kinds, queries = {one.kind for one in sources}, list[Select[Any]]()
    if "company" in kinds:
        queries.append(select(company.source_key).where(company.company_key == company_key))
    if "treaty" in kinds:
        version = table("treaty_version")
        queries.append(select(version.c.source_key).join(treaty).where(treaty.c.company_key == company_key))
    if "table" in kinds:
        last = last_source_key(connection)
        used = [one.table_names() for one in read_treaties(connection, company_key, last)]
        names = read_company(connection, company_key, last).table_names().union(*used)
        queries.append(select(rates.source_key).where(rates.name.in_(names)))
    for query in queries:
        yield from connection.scalars(query)


def _of_records(
    connection: Connection, company_key: int, sources: Collection[Row[Any]], months: range | None = None
) -> list[int]:
    """No index leads from a source to its records. But they never change, so a server reads a table once for each."""
    found = _found(str(connection.engine.url), company_key, months)
    if new := [one for one in sources if tuple(one) not in found]:
        touching = set(_read_through(connection, company_key, new, months))
        found.update({tuple(one): one.key in touching for one in new})
    return [one.key for one in sources if found[tuple(one)]]


@lru_cache(maxsize=256)
def _found(*question: Hashable) -> dict[tuple[Any, ...], bool]:
    """By all that is known of a source, since books that are restored may give its key to another."""
    return {}


def _read_through(
    connection: Connection, company_key: int, sources: Collection[Row[Any]], months: range | None
) -> Iterator[int]:
    for name, kinds in _RECORDS.items():
        if not (keys := [one.key for one in sources if one.kind in kinds]):
            continue
        column = table(name).c
        where = [column.source_key.between(min(keys), max(keys)), among(connection, column.source_key, keys)]
        if months:
            dates = (column.known_month, column.booked_month)
            where.insert(1, or_(*(one.between(months[0], months[-1]) for one in dates)))
        # Adding 0 keeps the database from going through an index for every row of a large company.
        own = column.company_key + 0 == company_key if "company_key" in column else of_company(name, company_key)
        yield from connection.scalars(select(column.source_key).where(*where, own).distinct())
