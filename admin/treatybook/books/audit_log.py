"""Reading the audit log: its own events, with the loads, undos and closes, whose tables say who and when."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple, TypeAlias

from sqlalchemy import ColumnElement, Connection, Row, Select, asc, case, desc, false, func, literal, select, union_all

from treatybook.books.users.accounts import folded
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.text import counted
from treatybook.core.users import WHOLE, Scope
from treatybook.store.bulk import among
from treatybook.store.database import Database
from treatybook.store.door import waiting_events
from treatybook.store.load_companies import load_companies
from treatybook.store.schema import table
from treatybook.store.terms import company_keys

LOADED, UNDID, CLOSED = "loaded", "undid a load", "closed"
_LOAD, _EVENT, _CLOSE = range(3)  # their order within one second
_MOST_FILES = 3
_NO_MATCH = "Nothing in the log matches."
_Source: TypeAlias = "Select[str, int, int]"  # the time, kind and key of each entry


class Entry(NamedTuple):
    time: str  # ISO 8601, UTC
    user: str
    action: str
    company: str  # several, for a load of several
    detail: str


@dataclass(frozen=True)
class Filter:
    """`action` may be part of one, such as "sign". The days are in UTC, and both count."""

    user: str | None = None
    company: str | None = None
    action: str | None = None
    since: date | None = None
    until: date | None = None

    def why_nothing(self, log: "Log") -> str:
        if self.since and self.until and self.until < self.since:
            return "The last day is before the first. Swap the two dates."
        return f"That page is beyond the end of {counted(log.count, 'entry', 'entries')}." if log.count else _NO_MATCH


@dataclass(frozen=True)
class Log:
    entries: list[Entry]  # newest first
    count: int  # of all that pass the filter
    actions: list[str]  # every one that there is to filter by


def read_log(
    database: Database, wanted: Filter, scope: Scope = WHOLE, offset: int = 0, limit: int | None = None
) -> Log:
    """A user who is confined to companies is given only theirs, and a reinsurer's user nothing."""
    if scope.reinsurer is not None:
        return Log([], 0, [])
    waiting = [
        Entry(*(event[name] for name in ("happened_at", "done_by", "action", "company", "detail")))
        for event in reversed(waiting_events(database))
    ]
    with database.reading() as connection:
        actions = sorted({LOADED, UNDID, CLOSED, *_distinct(connection, "action"), *(one.action for one in waiting)})
        sieve = _Sieve(connection, wanted, scope, actions, waiting)
        # Those that wait for a running close are newer than any in the books.
        waiting = list(filter(sieve.passes, waiting))
        first = waiting[offset:][:limit]
        sources = sieve.sources()
        count = sum(connection.scalar(select(func.count()).select_from(one.subquery())) or 0 for one in sources)
        places = range(count)[max(offset - len(waiting), 0) :][: None if limit is None else limit - len(first)]
        rows = _newest(connection, sources, places, count)
        return Log(first + _entries(connection, rows, scope), count + len(waiting), actions)


def _distinct(connection: Connection, name: str) -> list[str]:
    """By leaps along the column's index, since there are few values and many rows."""
    column, found = table("audit_event").c[name], [""]
    while (value := connection.scalar(select(func.min(column)).where(column > found[-1]))) is not None:
        found.append(value)
    return found[1:]


class _Sieve:
    """A filter as the values that pass it. None lets every value through."""

    def __init__(
        self, connection: Connection, wanted: Filter, scope: Scope, actions: list[str], waiting: list[Entry]
    ) -> None:
        self.users = self.actions = None
        self.companies = sorted(scope.companies) or None
        self.since, self.until = wanted.since and f"{wanted.since}", wanted.until and f"{wanted.until}T24"
        if wanted.user:
            columns = table("load").c.loaded_by, table("closed_period").c.closed_by
            names = {
                *_distinct(connection, "done_by"),
                *connection.scalars(select(columns[0]).union(select(columns[1]))),
            }
            self.users = [name for name in names | {one.user for one in waiting} if folded(name) == folded(wanted.user)]
        if wanted.action:
            word = folded(wanted.action)
            self.actions = [word] if word in actions else [action for action in actions if word in folded(action)]
        if code := wanted.company:
            known = [one for one in company_keys(connection, undone_too=True) if scope.has_company(one)]
            self.companies = [code] if code in known else [one for one in known if one.casefold() == code.casefold()]
            if not self.companies:
                remedy = suggestion(code, known)
                raise Refused(Problem("is not a company in these books", remedy, value=code, kind="absent"))

    def passes(self, entry: Entry) -> bool:
        chosen = zip((self.users, self.actions, self.companies), entry[1:4], strict=True)
        in_time = (self.since or "") <= entry.time <= (self.until or entry.time)
        return in_time and all(values is None or value in values for values, value in chosen)

    def sources(self) -> list[_Source]:
        event, load, undo, close, company = map(table, ("audit_event", "load", "undo", "closed_period", "company"))
        events = self._source(_EVENT, event.c.key, event.c.happened_at, event.c.done_by, event.c.action)
        action = case((load.c.key.in_(select(undo.c.load_key)), UNDID), else_=LOADED)
        loads = self._source(_LOAD, load.c.key, load.c.loaded_at, load.c.loaded_by, action)
        closes = self._source(_CLOSE, _close_key(), close.c.closed_at, close.c.closed_by, literal(CLOSED))
        if self.companies is None:
            return [events, loads, closes]
        whose = load_companies()
        return [
            events.where(event.c.company.in_(self.companies)),
            loads.where(load.c.key.in_(select(whose.c.load_key).where(whose.c.code.in_(self.companies)))),
            closes.where(close.c.company_key.in_(select(company.c.key).where(company.c.code.in_(self.companies)))),
        ]

    def _source(self, kind: int, key: ColumnElement[int], *columns: ColumnElement[str]) -> _Source:
        time, user, action = columns
        conditions: list[ColumnElement[bool]] = [
            column.in_(values) if values else false()
            for column, values in ((user, self.users), (action, self.actions))
            if values is not None
        ]
        conditions += [time >= self.since] if self.since else []
        conditions += [time <= self.until] if self.until else []
        return select(time.label("time"), literal(kind).label("kind"), key.label("key")).where(*conditions)


def _close_key() -> ColumnElement[int]:
    close = table("closed_period").c
    return close.company_key * 100_000 + close.month


def _newest(connection: Connection, sources: list[_Source], places: range, count: int) -> Sequence[Row[Any]]:
    """Those at some places, counting from the newest. They are reached from the nearer end of the log."""
    if not places:
        return []
    from_oldest = count - places.start < places.stop
    order, skipped = (asc, count - places.stop) if from_oldest else (desc, places.start)
    heads = (one.order_by(order(one.selected_columns.time), order(one.selected_columns.key)) for one in sources)
    merged = union_all(*(select(one.limit(skipped + len(places)).subquery()) for one in heads)).subquery()
    rows = connection.execute(select(merged).order_by(*map(order, merged.c)).offset(skipped).limit(len(places))).all()
    return rows[::-1] if from_oldest else rows


def _entries(connection: Connection, rows: Sequence[Row[Any]], scope: Scope) -> list[Entry]:
    events, loads, closes = ([row.key for row in rows if row.kind == kind] for kind in (_EVENT, _LOAD, _CLOSE))
    found = {
        _EVENT: _events(connection, events),
        _LOAD: _loads(connection, loads, scope) if loads else {},
        _CLOSE: _closes(connection) if closes else {},
    }
    return [found[row.kind][row.key] for row in rows]


def _events(connection: Connection, keys: list[int]) -> dict[int, Entry]:
    event = table("audit_event").c
    query = select(event.key, event.happened_at, event.done_by, event.action, event.company, event.detail)
    return {row[0]: Entry(*row[1:]) for row in connection.execute(query.where(among(connection, event.key, keys)))}


def _closes(connection: Connection) -> dict[int, Entry]:
    close, company = table("closed_period"), table("company")
    rows = connection.execute(select(_close_key().label("own"), close, company.c.code).join(company))
    return {
        row.own: Entry(
            row.closed_at,
            row.closed_by,
            CLOSED,
            row.code,
            f"{Period(row.month, row.months)}, {counted(row.lines, 'line')}",
        )
        for row in rows
    }


def _loads(connection: Connection, keys: list[int], scope: Scope) -> dict[int, Entry]:
    """Of a load that reached beyond the scope, neither the files nor the counts are told."""
    load, undo, source, held = map(table, ("load", "undo", "source_file", "suspended_file"))
    whose, codes, files, paths = load_companies(), defaultdict(list), defaultdict(list), defaultdict(list)
    for key, code in connection.execute(select(whose).where(among(connection, whose.c.load_key, keys))):
        codes[key].append(code)
    for row in connection.execute(select(source).where(among(connection, source.c.load_key, keys)).order_by("key")):
        files[row.load_key].append(row)
    for row in connection.execute(select(held).where(among(connection, held.c.load_key, keys)).order_by("key")):
        paths[row.load_key].append(row.path)
    query = select(load, undo.c.undone_key).outerjoin(undo, undo.c.load_key == load.c.key)
    found = {}
    for row in connection.execute(query.where(among(connection, load.c.key, keys))):
        theirs, detail = sorted(filter(scope.has_company, codes[row.key])), f"load {row.key}"
        if row.undone_key:
            detail += f" took back load {row.undone_key}"
        elif len(theirs) == len(codes[row.key]):
            detail += _contents(files[row.key], paths[row.key])
        action = UNDID if row.undone_key else LOADED
        found[row.key] = Entry(row.loaded_at, row.loaded_by, action, ", ".join(theirs), detail)
    return found


def _contents(files: list[Row[Any]], with_suspense: list[str]) -> str:
    added, amended = sum(file.added for file in files), sum(file.amended for file in files)
    paths = list(dict.fromkeys([*(file.path for file in files), *with_suspense]))
    named = ", ".join(paths[:_MOST_FILES]) + f" and {len(paths) - _MOST_FILES:,} more" * (len(paths) > _MOST_FILES)
    counts = f": {added:,} added, {amended:,} amended" + ", some suspended" * bool(with_suspense)
    return f"{counts}, from {named}" if named else counts
