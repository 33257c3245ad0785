"""The rows in suspense: listing them, and dismissing them."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
from sqlalchemy import Connection

from treatybook.books.query.rows import EMPTY
from treatybook.core.column_sets import ColumnSet, Integers, Texts
from treatybook.core.columns import texts
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import printable
from treatybook.intake.marks import seen
from treatybook.store import suspense as stored
from treatybook.store.audit import audit
from treatybook.store.database import Database
from treatybook.store.suspense import Entry
from treatybook.store.terms import company_keys

if TYPE_CHECKING:
    from treatybook.books.load.report import LoadReport


class SuspenseRows(ColumnSet):
    """The columns of `v_suspense`, and the row's cells."""

    id: Integers
    company: Texts
    kind: Texts
    record: Texts
    reason: Texts
    waits_for: Integers
    file: Texts
    row: Integers
    load: Integers
    policy_id: Texts
    status: Texts
    changed_at: Texts
    changed_by: Texts
    cells: Texts  # a JSON list of pairs: each header, and the cell under it


def suspense(
    connection: Connection,
    company: str | None = None,
    policy: str | None = None,
    everything: bool = False,
    closed: Period | None = None,
) -> SuspenseRows:
    """The rows that wait. `everything` adds those that have left, and `closed` gives those that a close passed over."""
    companies = company_keys(connection, company)
    if closed:
        entries = stored.open_items(connection, companies.values(), closed)
    else:
        entries = stored.standing(connection, None if everything else stored.WAITING, company)
    entries = [one for one in entries if policy in (None, one["policy_id"])]
    files = stored.files(connection, {one["file_key"] for one in entries})
    headers = {file["key"]: json.loads(file["reading"])["head"][-1] for file in files}
    numbers = {"id": "key", "waits_for": "waits_for_key", "row": "source_row", "load": "load_key"}
    words = {name: name for name in SuspenseRows.declared if name not in numbers} | {"file": "path"}
    return SuspenseRows(
        **{name: np.array([one[ours] or EMPTY for one in entries], np.int64) for name, ours in numbers.items()},
        **{name: texts(one[ours] for one in entries) for name, ours in words.items() if name != "cells"},
        cells=texts(_with_headers(headers[one["file_key"]], json.loads(one["cells"])) for one in entries),
    )


def _with_headers(header: list[str], cells: list[str]) -> str:
    names = [*map(seen, header), *[""] * len(cells)]
    return json.dumps(list(zip(names, map(seen, cells), strict=False)), ensure_ascii=False)


def in_words(entry: Entry) -> str:
    about = f" ({entry['record']})" if entry["record"] else ""
    return f"Open item {entry['key']}, {entry['path']} row {entry['source_row']}{about}: {entry['reason']}"


def dismiss(database: Database, ids: Iterable[int], reason: str, company: str | None = None) -> "LoadReport":
    """Take rows out of suspense for good, and try again those that are left, since some may have waited for these.

    With a `company`, only its rows are tried.
    """
    from treatybook.books.load.run import load_within
    from treatybook.books.load.work import Options
    from treatybook.intake.files.book import BookFiles

    ids, reason = sorted(set(ids)), printable(" ".join(reason.split()))
    if not reason:
        raise Refused("A row is not dismissed without a reason", "Say why with --reason TEXT.")
    with database.writing() as connection:
        known = {one["key"]: one for one in stored.history(connection, (one for one in ids if 0 < one < 2**31))}
        if wrong := [one for one in ids if one not in known or known[one]["status"] != stored.WAITING]:
            raise Refused(not_waiting(one, known.get(one)) for one in wrong)
        stored.add_events(connection, None, (stored.event(one, stored.DISMISSED, reason) for one in ids))
        stored.add_events(connection, None, _left_by_halves(connection, known))
        options = Options(company=company, only_company=company is not None, only_waiting=True)
        report, companies = load_within(connection, BookFiles(), options), company_keys(connection)
        for code in sorted({one["company"] for one in known.values()}):
            numbers = ", ".join(str(key) for key, one in known.items() if one["company"] == code)
            audit(connection, "dismissed from suspense", code * (code in companies), f"Number {numbers}")
        return report


def _left_by_halves(connection: Connection, dismissed: dict[int, Entry]) -> Iterator[Entry]:
    """Half of a change of date would withdraw the transaction, or double it, so it goes on waiting."""
    from treatybook.books.load.suspense.depending import HALF, redates

    for one in stored.standing(connection):
        other = dismissed.get(one["waits_for_key"])
        is_pair = other and one["kind"] == other["kind"] == "transactions"
        if other and is_pair and redates(json.loads(one["facts"]), json.loads(other["facts"])):
            yield stored.event(one["key"], stored.WAITING, str(HALF), json.dumps([asdict(HALF)]))


def not_waiting(number: int, entry: Entry | None) -> Problem:
    fate = f"left it on {entry['changed_at'][:10]}, as {entry['status']}" if entry else ""
    message = f"Number {number} in suspense {fate}" if entry else f"There is no number {number} in suspense"
    remedy = "`treatybook suspense` lists the rows that wait, each with its id."
    return Problem(message, remedy, kind="conflict" if entry else "absent")
