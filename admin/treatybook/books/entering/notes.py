"""Noting, clearing and reopening exceptions. Each is worked out afresh every time, so it is known by its facts."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from sqlalchemy import Connection

from treatybook.books.query import queries
from treatybook.books.query.listing_rows import ExceptionRows
from treatybook.core.column_sets import Texts
from treatybook.core.columns import BLANK, Array, Columns, is_among, texts
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted, coverage_name, printable
from treatybook.store.audit import audit
from treatybook.store.bulk import among, fetch, insert, next_key
from treatybook.store.database import Database
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp, user_name
from treatybook.store.terms import company_keys

Action = Literal["noted", "cleared", "reopened"]
NOTES = "exception_note"
_LONGEST = 1000


class KnownExceptions(ExceptionRows):
    exception_id: Texts


def _id(row: Mapping[str, Any]) -> str:
    # A namesake's message starts with the name, which must not be found again from a digest once it is erased.
    facts = row["message"].rpartition(", born ")[2] if row["code"] == "possible_duplicate_life" else row["message"]
    whose = [row[name] for name in ("company", "treaty", "reinsurer", "policy_key", "code")]
    return "x" + hashlib.sha256(json.dumps([*whose, facts]).encode()).hexdigest()[:12]


def with_ids(rows: ExceptionRows) -> KnownExceptions:
    return KnownExceptions.of(rows, exception_id=texts(map(_id, rows.rows())))


def read_notes(connection: Connection, **wanted: Any) -> Columns:
    """Oldest first. Each keyword is a column, with the values that it may have."""
    where = (among(connection, table(NOTES).c[name], values) for name, values in wanted.items())
    return fetch(connection, NOTES, None, *where).sorted_by("key")


def cleared_ids(connection: Connection) -> set[str]:
    columns = table(NOTES).c
    rows = fetch(connection, NOTES, ["key", "exception_id", "action"], columns.action != "noted").sorted_by("key")
    last = dict(zip(rows["exception_id"].tolist(), rows["action"].tolist(), strict=True))
    return {one for one, action in last.items() if action == "cleared"}


def are_cleared(rows: KnownExceptions, cleared: set[str]) -> Array:
    return is_among(rows.exception_id, cleared)


def open_exceptions(asked: queries.Asked) -> Iterator[ExceptionRows]:
    cleared = cleared_ids(asked.connection)
    for rows in queries.exceptions(asked):
        yield rows.take(~are_cleared(with_ids(rows), cleared)) if cleared else rows


def with_notes(connection: Connection, rows: KnownExceptions) -> Columns:
    """With each one's status, and the last that was said of it."""
    ids, last, cleared = rows.exception_id.tolist(), dict[str, dict[str, Any]](), dict[str, bool]()
    for one in read_notes(connection, exception_id=set(ids)).rows():
        last[one["exception_id"]] = one
        if one["action"] != "noted":
            cleared[one["exception_id"]] = one["action"] == "cleared"
    said = {
        name: texts(last[one][column] if one in last else "" for one in ids)
        for name, column in (("noted_by", "noted_by"), ("noted_at", "noted_at"), ("note", "text"))
    }
    return rows.plus(status=texts("cleared" if cleared.get(one) else "open" for one in ids), **said)


def every_exception(asked: queries.Asked) -> Iterator[Columns]:
    """Those that are cleared too."""
    return (with_notes(asked.connection, with_ids(rows)) for rows in queries.exceptions(asked))


def note(database: Database, rows: KnownExceptions, action: Action, text: str) -> int:
    """Gives the number of exceptions. One whose facts have changed since it was listed stays open, as another."""
    text = " ".join(printable(text).encode(errors="replace").decode().split())
    if not text or len(text) > _LONGEST:
        message = f"This is longer than {_LONGEST:,} characters" if text else "Say why, or what you found"
        raise Refused(Problem(message, "A sentence is enough.", column="text"))
    rows = rows.take(np.sort(np.unique(rows.exception_id, return_index=True)[1]))
    with database.writing() as connection:
        _check_standing(connection, rows, action)
        keys, first = company_keys(connection, undone_too=True), next_key(connection, NOTES)
        whose = np.array([keys[code] for code in rows.company.tolist()], np.int64)
        said = {"action": action, "noted_at": timestamp(), "noted_by": user_name(), "text": text}
        insert(connection, NOTES, rows.plus(key=first + np.arange(len(rows)), company_key=whose), **said)
        for company in sorted(set(rows.company.tolist())):
            audit(connection, f"{action} an exception", company, _described(rows.take(rows.company == company)))
    return len(rows)


def _check_standing(connection: Connection, rows: KnownExceptions, action: Action) -> None:
    if action == "noted":
        return
    now = with_notes(connection, rows)
    for row in now.take((now["status"] == "cleared") == (action == "cleared")).take(slice(1)).rows():
        last = f", and {row['noted_by']} wrote on {row['noted_at'][:10]}: {row['note']}" * bool(row["note"])
        raise Refused(
            Problem(f"That exception is {row['status']} already{last}", "Nothing was stored.", kind="conflict")
        )


def _described(rows: KnownExceptions) -> str:
    codes = ", ".join(sorted(set(rows.code.tolist())))
    if len(rows) > 1:
        return f"{counted(len(rows), 'exception')}: {codes}"
    on_policy = f"policy {coverage_name(rows.policy_id[0], rows.coverage_id[0])}"
    return f"{codes} on {on_policy if rows.policy_key[0] != BLANK else rows.treaty[0] or rows.company[0]}"
