"""Putting each record that a load wrote back as it was before that load."""

from collections.abc import Iterator

import numpy as np

from treatybook.books.load import spool
from treatybook.books.load.amending import reach
from treatybook.books.load.amending.changes import each_once, record_changes, record_names
from treatybook.books.load.kinds import POLICIES, AnyKind
from treatybook.books.load.matching import one_key
from treatybook.books.load.spool import Shelf, Spool
from treatybook.books.load.work import Cedant
from treatybook.books.undo.work import Undoing
from treatybook.core.columns import BLANK, Array, Columns, highest, locate, lowest, marked, run_starts, texts
from treatybook.core.periods import NEVER
from treatybook.core.progress import tracked
from treatybook.store.bulk import fetch, fetch_keyed, insert
from treatybook.store.record_lookups import in_order, key_of, policy_keys_where
from treatybook.store.schema import table
from treatybook.store.undo import TAKEN_OUT, take_out_policies

_OUTLINE = ("policy_key", "version", "source_key", "source_row", "booked_month", "known_month", "void", "issue_day")


def is_of_policies(kind: AnyKind) -> bool:
    return "policy_key" in key_of(kind.table)


def with_names(undoing: Undoing, kind: AnyKind, rows: Columns) -> Columns:
    """With the company's key, and the policy's number and coverage where they are part of the record's key."""
    if not is_of_policies(kind):
        return rows.plus(policy_id="", coverage_id="")
    names = ("company_key", "policy_id", "coverage_id")
    policies = fetch_keyed(undoing.connection, "policy", ("key", *names), in_order(rows["policy_key"]), by="key")
    return rows.plus(**policies.only(*names).take(locate(rows["policy_key"], policies["key"])).arrays())


def name_of(undoing: Undoing, kind: AnyKind, rows: Columns, at: int) -> str:
    return f"{record_names(kind, with_names(undoing, kind, rows.take(slice(at, at + 1))))[0]} in {kind.name}"


def take_back(undoing: Undoing, kind: AnyKind, shelf: Shelf) -> Iterator[tuple[Cedant, Columns]]:
    """Writes the versions, and gives each company's records as they now stand, with `was_void`."""
    pending, in_place = Spool(shelf), list[tuple[Array, dict[int, int]]]()
    for versions in _histories(undoing, kind):
        written, was, now = _reversal(undoing, kind, versions)
        if set(versions.names) == set(_OUTLINE):
            sources = in_order(was["source_key"])
            copies = dict(zip(sources.tolist(), undoing.sources_for(sources, True).tolist(), strict=True))
            in_place.append((written["policy_key"][[0, -1]], copies))
        else:
            pending.add(written)
        now = with_names(undoing, kind, now)
        for key in in_order(now["company_key"]).tolist():
            theirs = now["company_key"] == key
            _tell(undoing, undoing.by_key[key], kind, was.take(theirs), now.take(theirs))
            yield undoing.by_key[key], now.plus(was_void=was["void"]).take(theirs)
    undoing.record_files()
    for (first, last), copies in tracked(f"Taking out {kind.name}", in_place, len(in_place)):
        take_out_policies(undoing.connection, int(first), int(last), copies)
    for rows in tracked(f"Storing {kind.name}", pending.drain(), len(pending)):
        insert(undoing.connection, kind.table, rows)


def _histories(undoing: Undoing, kind: AnyKind) -> Iterator[Columns]:
    """Every version of the records that the load wrote, among others, a batch at a time."""
    connection, sources = undoing.connection, undoing.sources
    its_own = table(kind.table).c.source_key.between(sources.start, sources.stop - 1)
    if is_of_policies(kind):
        keys = policy_keys_where(connection, kind.table, its_own)
        starts = range(0, len(keys), spool.ROWS_A_BATCH)
        for start in tracked(f"Taking back {kind.name}", starts, len(starts)):
            batch = keys[start : start + spool.ROWS_A_BATCH]
            outline = fetch_keyed(connection, kind.table, _OUTLINE, batch) if kind is POLICIES else None
            # A policy that has only the load's version is taken out whatever it holds, so the rest need not be read.
            if outline is not None and len(outline) == len(batch) and not outline["void"].any():
                yield outline
            else:
                yield fetch_keyed(connection, kind.table, None, batch)
    elif len(fetch(connection, kind.table, ["version"], its_own)):
        yield fetch(connection, kind.table)


def _reversal(undoing: Undoing, kind: AnyKind, versions: Columns) -> tuple[Columns, Columns, Columns]:
    """The versions to write, and each record's last version without them and with them.

    A version replaces the earlier ones only from its `known_month`, so more than one may be needed. The copies keep
    their months, which makes the books as if the load had never been made, even in the opening position. A closed
    period does not see them, since it knows only the sources that were there when it was closed.
    """
    key = one_key([versions], key_of(kind.table))
    order = np.lexsort((versions["version"], key))
    record = np.cumsum(run_starts(key[order])) - 1
    source, known, size = versions["source_key"][order], versions["known_month"][order], int(record[-1]) + 1
    places, is_earlier = np.arange(len(order)), source < undoing.sources.start
    its_own = ~is_earlier & (source < undoing.sources.stop)
    left, top = highest(size, record[its_own], places[its_own], BLANK), highest(size, record, places, BLANK)
    touched = np.flatnonzero(left != BLANK)

    origin = undoing.origins.of(source)
    since = top[touched][origin[top[touched]] != origin[left[touched]]]
    changed = versions.take(order[since])
    undoing.block(source[since], lambda at: f"it has since changed {name_of(undoing, kind, changed, at)}")

    earlier = np.flatnonzero(is_earlier & marked(size, touched)[record])
    steps = record[earlier] * 2**32 + known[earlier]
    earlier = earlier[steps < np.append(np.minimum.accumulate(steps[::-1])[::-1][1:], 2**62)]
    its_first = lowest(size, record[~is_earlier], known[~is_earlier], NEVER)
    absent = touched[(its_first < lowest(size, record[earlier], known[earlier], NEVER))[touched]]

    copied = np.concatenate([left[absent], earlier])
    takes_out = np.arange(len(copied)) < len(absent)
    sources = np.append(undoing.sources_for(source[left[absent]], True), undoing.sources_for(source[earlier]))
    months = np.append(its_first[absent], known[earlier])
    arranged = np.argsort(record[copied], kind="stable")
    copied, takes_out = copied[arranged], takes_out[arranged]
    starts, rows = run_starts(record[copied]), versions.take(order[copied])
    nth = np.arange(len(copied)) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
    rows = rows.plus(
        version=versions["version"][order[top[record[copied]]]] + 1 + nth,
        source_key=sources[arranged],
        known_month=months[arranged],
        void=rows["void"] | takes_out,
    )
    now = rows.plus(is_out=takes_out | (origin[copied] == TAKEN_OUT)).take(np.append(starts[1:], True))
    return rows, versions.take(order[top[touched]]), now


def _tell(undoing: Undoing, cedant: Cedant, kind: AnyKind, was: Columns, now: Columns) -> None:
    files, first = undoing.report.files, undoing.first_source
    for key, count in zip(*np.unique(now["source_key"], return_counts=True), strict=True):
        files[key - first].amended += int(count)
    action: Array = np.where(now["is_out"], 3, (now["void"] != was["void"]) * (2 - now["void"]))
    whole, labels = (
        texts(["", "withdrawn", "restored", "removed"]),
        each_once(now["source_key"], lambda key: files[key - first].label),
    )
    changes = record_changes(undoing.connection, cedant.company.code, kind, was, now, labels, whole[action])
    undoing.report.changed.append(changes)
    if undoing.was_closed_on(cedant):
        bear = reach.bear_on_money(kind, was, now) & (was["booked_month"] <= cedant.closed[-1].last_month)
        for some in (was, now):
            reach.note_records(cedant, kind, some.take(bear), now["known_month"][bear])
