"""Comparing a batch with what is stored, to give the versions to write and the months from which they count."""

from collections import defaultdict

import numpy as np

from treatybook.books.load.amending import corrected, reach
from treatybook.books.load.amending.changes import differences, each_once, record_changes, record_names
from treatybook.books.load.checks.field_checks import with_undeclared
from treatybook.books.load.erased import without_erased
from treatybook.books.load.kinds import AnyKind
from treatybook.books.load.matching import alike, content_of, lasts, matched, one_key
from treatybook.books.load.work import Cedant, Row
from treatybook.core.columns import BLANK, Array, Columns, marked, picked, run_starts, texts
from treatybook.core.dates import months_of
from treatybook.core.periods import NEVER
from treatybook.intake import limits
from treatybook.store.record_lookups import key_of, newest
from treatybook.store.records import riders_of
from treatybook.store.undo import Origins

_IF_REPEATED = " If the file repeats a record for each reinsurer, set repeated_for under [layout]."
_IF_LATER = (
    "If one file is a later listing, move it out of the book and load it with --snapshot and its date. If it "
    "corrects the other from the start, load it afterwards with --amend."
)


def new_versions(cedant: Cedant, kind: AnyKind, rows: Columns) -> Columns:
    """Also counts each row as added, amended or skipped for its file, and flags those that cannot be taken."""
    rows = without_erased(cedant, kind.name, rows)
    content, options, origins = content_of(kind.table), cedant.load.options, Origins(cedant.connection)
    # A company's first load has nothing to look up.
    may_be_stored = rows if cedant.had_policies or "policy_key" not in rows else rows.take(slice(0))
    every = kind.stored(cedant, kind.table, may_be_stored)
    slots = stored = newest(every, *key_of(kind.table))
    if origins.gone:
        # A record whose load was undone is new again, though its versions are numbered on.
        every, stored = (some.take(origins.stand(some["source_key"])) for some in (every, slots))
    if kind.identity:
        # A moved claim is void under its first policy and stands under its second, which is the one to compare with.
        stored = stored.plus(stands=1 - stored["void"]).sorted_by("stands", "source_key")
        stored = stored.take(np.flatnonzero(lasts(stored, kind.key)))
    rows = kind.keyed(cedant, rows, every, stored)
    if len(every) > len(stored):
        old = corrected.since_corrected(cedant, kind, rows, every, stored, origins)
        is_old = marked(len(rows), old["at"])
        if not options.revert:
            _skip_corrected(cedant, kind, rows.take(old["at"]), stored.take(old["current"]))
        rows = rows.plus(reverts=is_old) if options.revert else rows.take(~is_old)
    rows = _without_repeats(cedant, kind, rows, content)
    at = matched(rows, stored, kind.key)
    withdraws = rows["void"] == 1
    message, remedy = "withdraws a record that is not in the books", "Check its key, or remove the row."
    cedant.load.flag(rows, withdraws & (at == BLANK), "void", "void", None, message, remedy)
    added = rows.take(~withdraws & (at == BLANK)).plus(version=1)
    again, before = rows.take(at != BLANK), stored.take(at[at != BLANK])
    if "own_fields" in content:
        again = again.plus(own_fields=with_undeclared(cedant, before["own_fields"], again["own_fields"]))
    same = alike(again, before, content)
    _count(cedant, added, "added")
    _count(cedant, again.take(same), "skipped")
    again, before = again.take(~same), before.take(~same)
    if len(again) and not options.amend:
        allowed = again["reverts"] if "reverts" in again else np.zeros(len(again), bool)
        _flag_differences(cedant, kind, again.take(~allowed), before.take(~allowed))
        again, before = again.take(allowed), before.take(allowed)
    parts, names = [added], [*content, "version", "source_key", "source_row", "void"]
    if len(again):
        _count(cedant, again, "amended")
        _tell_changes(cedant, kind, again, before)
        parts += _amendments(kind, again, before, slots)
    versions = booked(cedant, kind, Columns.stack(part.only(*names) for part in parts))
    kind.check(cedant, kind.versions.of(versions.take(versions["void"] == 0)))
    if options.amend:
        reach.note_records(cedant, kind, versions.take(slice(len(added))), versions["known_month"][: len(added)])
    return _numbered_on(kind, versions, slots) if origins.gone else versions


def _numbered_on(kind: AnyKind, versions: Columns, slots: Columns) -> Columns:
    last = picked(
        slots["version"], matched(versions, slots, [name for name in key_of(kind.table) if name in versions]), 0
    )
    return versions.plus(version=np.maximum(versions["version"], last + 1))


def _skip_corrected(cedant: Cedant, kind: AnyKind, rows: Columns, current: Columns) -> None:
    _count(cedant, rows, "skipped")
    rows, current = (some.take(slice(limits.PROBLEMS)) for some in (rows, current))
    told = _in_words(cedant, kind, current, rows, "{field} is {before} there, and {after} here")

    def message(row: Row) -> str:
        did = "withdrawn" if row["old_void"] else "restored" if row["void"] else "corrected"
        place = cedant.load.place(row["old_source_key"], row["old_source_row"])
        return f"{row['named']} is skipped, since it was {did} by {place}{row['told'] and ': '}{row['told']}"

    old = {f"old_{name}": current[name] for name in ("void", "source_key", "source_row")}
    both = rows.plus(**old, named=record_names(kind, rows), told=told).sorted_by("source_key", "source_row")
    cedant.load.warn(both, corrected.KIND, message, corrected.REMEDY)


def _in_words(cedant: Cedant, kind: AnyKind, before: Columns, after: Columns, pattern: str) -> Array:
    told = defaultdict(list)
    for one in differences(cedant.connection, kind, before, after).rows():
        values = {name: one[name] or "empty" for name in ("field", "before", "after")}
        told[one["at"]].append(pattern.format(**values))
    return texts("; ".join(told.get(at, ())) for at in range(len(after)))


def _tell_changes(cedant: Cedant, kind: AnyKind, rows: Columns, before: Columns) -> None:
    order = np.lexsort((rows["source_row"], rows["source_key"]))
    rows, before, load = rows.take(order), before.take(order), cedant.load
    whole = texts(["", "withdrawn", "restored"])[rows["void"] + 2 * before["void"]]
    files = each_once(rows["source_key"], load.label)
    load.report.changed.append(record_changes(cedant.connection, cedant.company.code, kind, before, rows, files, whole))
    if cedant.closed:
        bear = reach.bear_on_money(kind, before, rows)
        months = booked(cedant, kind, rows.take(bear))["known_month"]
        for some in (before, rows):
            reach.note_records(cedant, kind, some.take(bear), months)


def _without_repeats(cedant: Cedant, kind: AnyKind, rows: Columns, content: list[str]) -> Columns:
    """In order of key. A record that two files give alike is skipped in the second; any other repeat is refused."""
    key = one_key([rows], kind.key)
    order = np.argsort(key, kind="stable")
    rows, firsts = rows.take(order), run_starts(key[order])
    if not firsts.all():
        repeats, earlier = rows.take(~firsts), rows.take(np.flatnonzero(~firsts) - 1)
        harmless = alike(repeats, earlier, content) & (repeats["source_key"] != earlier["source_key"])
        _count(cedant, repeats.take(harmless), "skipped")
        told = np.full(len(repeats), "", object)
        is_later = ~harmless & (repeats["source_key"] != earlier["source_key"]) & ("plan" in rows)
        if len(at := np.flatnonzero(is_later)[: limits.PROBLEMS]):
            pattern = "{field} is {before} there, and {after} here"
            told[at] = _in_words(cedant, kind, earlier.take(at), repeats.take(at), pattern)
        others = {"other_key": earlier["source_key"], "other_row": earlier["source_row"]}
        others |= {"other_plan": earlier["plan"]} if "plan" in rows else {}
        cedant.load.flag(
            repeats.plus(**others, told=told, is_later=is_later),
            ~harmless,
            "duplicate",
            "",
            None,
            lambda row: (
                f"has the same key as {cedant.load.place(row['other_key'], row['other_row'])}: {_named(kind, row)}"
                + (row["told"] and f"; {row['told']}")
            ),
            lambda row: _for_a_repeat(cedant, row),
        )
    return rows.take(firsts)


def _for_a_repeat(cedant: Cedant, row: Row) -> str:
    if row["is_later"]:
        return _IF_LATER + ("" if row["plan"] == row["other_plan"] else _if_a_rider(cedant, row))
    is_one_file = row["other_key"] == row["source_key"]
    return f"Keep one of the two rows.{_if_a_rider(cedant, row)}{_IF_REPEATED * is_one_file}"


def _if_a_rider(cedant: Cedant, row: Row) -> str:
    """Advice for a row that repeats one about a base."""
    if row.get("coverage_id") != "":
        return ""
    if "plan" not in row:
        has_riders = len(riders_of(cedant.connection, cedant.key, np.array([row["policy_key"]]))) > 0
        return " If it is about a rider, give its coverage_id." * has_riders
    if header := cedant.load.unread_coverages.get(row["source_key"]):
        return f' If "{header}" tells riders apart, name it under [layout.columns]: coverage_id = "{header}".'
    return " If it is a rider, give it a coverage_id."


def _named(kind: AnyKind, row: Row) -> str:
    named = (one for one in kind.key_fields if one.name != "company" and (one.key or row[one.column]))
    return ", ".join(f"{one.name} {one.shown(row[one.column])}" for one in named)


def _count(cedant: Cedant, rows: Columns, outcome: str) -> None:
    for key, count in zip(*np.unique(rows["source_key"], return_counts=True), strict=True):
        file = cedant.load.report.files[key - cedant.load.first_source]
        setattr(file, outcome, getattr(file, outcome) + int(count))


def _flag_differences(cedant: Cedant, kind: AnyKind, rows: Columns, before: Columns) -> None:
    def message(row: Row) -> str:
        place = cedant.load.place(row["old_source_key"], row["old_source_row"])
        if row["void"] or row["old_void"]:
            return f"{_named(kind, row)} {'would be withdrawn' if row['void'] else f'was withdrawn by {place}'}"
        return f"{_named(kind, row)} differs from {place}: {row['told']}"

    told = _in_words(cedant, kind, before, rows, "{field} was {before} and is now {after}")
    both = rows.plus(**{f"old_{name}": before[name] for name in before.names}, told=told)

    def remedy(row: Row) -> str:
        is_another = not row["void"] and row.get("plan") != row.get("old_plan")
        advice = _if_a_rider(cedant, row) if is_another else ""
        if not row["void"] and row.get("status") == "pending" != row["old_status"]:
            advice = f" If the claim was pending before it was {row['old_status']} that day, load both rows together."
        return f"Load it with --amend to store it as a new version.{advice}"

    cedant.load.flag(both, np.ones(len(both), bool), "difference", "", None, message, remedy)


def _amendments(kind: AnyKind, rows: Columns, before: Columns, slots: Columns) -> list[Columns]:
    slot = key_of(kind.table)
    moved = np.logical_or.reduce([rows[name] != before[name] for name in slot])
    news = {name: rows[name] for name in ("source_key", "source_row", "reported_day")}
    voids = before.plus(**news, void=1, version=before["version"] + 1).take(
        (before["void"] == 0) & (moved | (rows["void"] == 1))
    )
    rows = rows.take(rows["void"] == 0)
    return [voids, rows.plus(version=picked(slots["version"], matched(rows, slots, slot), 0) + 1)]


def booked(cedant: Cedant, kind: AnyKind, rows: Columns) -> Columns:
    reported = np.where((rows["reported_day"] != NEVER) & kind.waits_for_report, months_of(rows["reported_day"]), 0)
    known = np.maximum(reported, cedant.closed[-1].last_month + 1 if cedant.closed else 0)
    if cedant.load.options.opening:
        known[kind.own_days(cedant, rows) < cedant.company.calendar.first_day] = 0
    booked = np.maximum(known, months_of(rows[kind.own_day])) if kind.own_day else known
    return rows.plus(known_month=known, booked_month=booked)
