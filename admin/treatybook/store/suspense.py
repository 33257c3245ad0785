"""Reading and writing the rows in suspense, and what has happened to each."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, func, or_, select

from treatybook.core.periods import Period
from treatybook.store.bulk import among, next_key
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp, user_name

WAITING, LOADED, REPLACED, DISMISSED, UNDONE = "waiting", "loaded", "replaced", "dismissed", "undone"

# A row with its file's columns and those of one of its events.
Entry = Mapping[Any, Any]

_FILE, _ROW, _EVENT = (table(name) for name in ("suspended_file", "suspended_row", "suspense_event"))
_OF_AN_EVENT = ("row_key", "status", "waits_for_key", "problems", "reason")


def _is_last() -> ColumnElement[bool]:
    other = _EVENT.alias()
    return _EVENT.c.key == select(func.max(other.c.key)).where(other.c.row_key == _EVENT.c.row_key).scalar_subquery()


def _entries(*where: ColumnElement[bool]) -> Select[Any]:
    of_event = (_EVENT.c[name] for name in (*_OF_AN_EVENT, "changed_at", "changed_by"))
    return (
        select(_ROW, *of_event, _EVENT.c.key.label("event_key"), _FILE.c.load_key, _FILE.c.path, _FILE.c.kind)
        .select_from(_EVENT.join(_ROW, _ROW.c.key == _EVENT.c.row_key).join(_FILE))
        .where(*where)
        .order_by(_ROW.c.key, _EVENT.c.key)
    )


def _concerns(company: str | None) -> list[ColumnElement[bool]]:
    """A row whose company cannot be told may be anyone's."""
    unknown = _ROW.c.company.not_in(select(table("company").c.code))
    return [] if company is None else [or_(_ROW.c.company == company, unknown)]


def standing(connection: Connection, status: str | None = WAITING, company: str | None = None) -> list[Entry]:
    """Rows as they now stand, oldest first."""
    chosen = [_EVENT.c.status == status] if status else []
    return list(connection.execute(_entries(_is_last(), *chosen, *_concerns(company))).mappings())


def count_waiting(connection: Connection, company: str | None = None) -> int:
    waiting = _entries(_is_last(), _EVENT.c.status == WAITING, *_concerns(company)).order_by(None)
    return int(connection.scalar(waiting.with_only_columns(func.count())) or 0)


def events_since(connection: Connection, last_event: int, company: str) -> list[Row[Any]]:
    """One for each load, and each that no load made, oldest first."""
    columns = (_EVENT.c[name] for name in ("row_key", "load_key", "status", "changed_at", "changed_by"))
    firsts = select(func.min(_EVENT.c.key)).join(_ROW, _ROW.c.key == _EVENT.c.row_key)
    firsts = firsts.where(_EVENT.c.key > last_event, *_concerns(company))
    firsts = firsts.group_by(func.coalesce(_EVENT.c.load_key, -_EVENT.c.key)).correlate(None)
    return list(connection.execute(select(*columns).where(_EVENT.c.key.in_(firsts)).order_by(_EVENT.c.key)))


def some_waiting(
    connection: Connection, companies: Collection[str] | None, skip: int, most: int
) -> tuple[int, list[Entry]]:
    """How many rows wait that are known to be of these companies, or of any; and some of them."""
    theirs = [] if companies is None else [_ROW.c.company.in_(sorted(companies))]
    waiting = _entries(_is_last(), _EVENT.c.status == WAITING, *theirs)
    count = connection.scalar(waiting.order_by(None).with_only_columns(func.count())) or 0
    return count, list(connection.execute(waiting.offset(skip).limit(most)).mappings()) if most and skip < count else []


def unknown_companies(connection: Connection) -> list[str]:
    """What rows have given as their company that is none, such as nothing at all."""
    return list(
        connection.scalars(
            select(_ROW.c.company).where(_ROW.c.company.not_in(select(table("company").c.code))).distinct()
        )
    )


def history(connection: Connection, row_keys: Iterable[int]) -> list[Entry]:
    """An entry for each event of these rows."""
    return list(connection.execute(_entries(among(connection, _ROW.c.key, row_keys))).mappings())


def files(connection: Connection, keys: Iterable[int]) -> list[Entry]:
    wanted = select(_FILE).where(among(connection, _FILE.c.key, keys)).order_by(_FILE.c.key)
    return list(connection.execute(wanted).mappings())


def add(connection: Connection, name: str, rows: list[dict[str, Any]]) -> list[int]:
    """Gives the rows' keys."""
    first = next_key(connection, name)
    if rows:
        connection.execute(table(name).insert(), [row | {"key": key} for key, row in enumerate(rows, first)])
    return list(range(first, first + len(rows)))


def event(row_key: int, status: str, reason: str, problems: str = "[]", waits_for: int | None = None) -> Entry:
    return dict(zip(_OF_AN_EVENT, (row_key, status, waits_for, problems, reason), strict=True))


def add_events(connection: Connection, load_key: int | None, events: Iterable[Entry]) -> None:
    stamp = {"load_key": load_key, "changed_at": timestamp(), "changed_by": user_name()}
    add(connection, "suspense_event", [{name: one[name] for name in _OF_AN_EVENT} | stamp for one in events])


def note_open_items(connection: Connection, company_key: int, period: Period, rows: list[Entry]) -> None:
    if rows:
        close = {"company_key": company_key, "month": period.last_month}
        connection.execute(table("closed_open_item").insert(), [close | {"event_key": r["event_key"]} for r in rows])


def open_items(connection: Connection, company_keys: Iterable[int], period: Period) -> list[Entry]:
    """The rows that were waiting at the closes within a period, as they stood then."""
    item = table("closed_open_item").c
    noted = select(item.event_key).where(
        among(connection, item.company_key, company_keys), item.month.between(period.first_month, period.last_month)
    )
    return list(connection.execute(_entries(_EVENT.c.key.in_(noted))).mappings())


def counts_by_load(connection: Connection) -> dict[int, int]:
    """How many rows each load put into suspense."""
    counts = select(_FILE.c.load_key, func.count()).select_from(_ROW.join(_FILE)).group_by(_FILE.c.load_key)
    return {row[0]: row[1] for row in connection.execute(counts)}


def paths_by_load(connection: Connection) -> dict[int, list[str]]:
    """The files from which each load put rows into suspense."""
    paths = defaultdict(list)
    for load_key, path in connection.execute(select(_FILE.c.load_key, _FILE.c.path).order_by(_FILE.c.key)):
        paths[load_key].append(path)
    return paths


def was_loaded(connection: Connection, sha256: str) -> bool:
    """Whether records have been stored from a file with just this content."""
    source = table("source_file").c
    return connection.scalar(select(source.key).where(source.sha256 == sha256).limit(1)) is not None


def _moved_by(connection: Connection, load_key: int) -> list[tuple[Entry | None, Entry, Entry]]:
    """For each row that a load brought in or took out: its event before that load, by it, and last of all."""
    touched = select(_EVENT.c.row_key).where(_EVENT.c.load_key == load_key)
    by_row: dict[int, list[Entry]] = defaultdict(list)
    for one in connection.execute(select(_EVENT).where(_EVENT.c.row_key.in_(touched)).order_by(_EVENT.c.key)):
        by_row[one.row_key].append(one._mapping)
    moves = []
    for events in by_row.values():
        at = next(at for at, one in enumerate(events) if one["load_key"] == load_key)
        if not at or events[at - 1]["status"] != events[at]["status"]:
            moves.append((events[at - 1] if at else None, events[at], events[-1]))
    return moves


def later_loads(connection: Connection, load_key: int) -> list[int]:
    """The loads that have since stored rows which this one left waiting."""
    moves = _moved_by(connection, load_key)
    return sorted({now["load_key"] for _, own, now in moves if (own["status"], now["status"]) == (WAITING, LOADED)})


def take_back(connection: Connection, load_key: int, undo_key: int) -> tuple[int, int]:
    """Undo a load's part in suspense. Gives how many rows that drops, and how many it puts back."""
    events = [
        before or event(own["row_key"], UNDONE, f"Load {load_key} was undone.")
        for before, own, now in _moved_by(connection, load_key)
        if now["status"] == own["status"]
    ]
    add_events(connection, undo_key, events)
    back = sum(one["status"] == WAITING for one in events)
    return len(events) - back, back
