"""Comparing a batch with what is stored, to give the versions to write and the months from which they count."""

import numpy as np

from treatybook.books.load.field_checks import changes_in_words, with_undeclared
from treatybook.books.load.kinds import AnyKind
from treatybook.books.load.work import Cedant, Row
from treatybook.core.columns import BLANK, Array, Columns, locate, picked, run_starts, sort_key
from treatybook.core.dates import months_of
from treatybook.core.periods import NEVER
from treatybook.store.record_lookups import ids_by_key, key_of, newest
from treatybook.store.records import riders_of
from treatybook.store.schema import table

_BOOKKEEPING = ("version", "source_key", "source_row", "known_month", "booked_month", "void", "company_key")
# The columns that hold a key where the file has text: the file's column, and the table with the text.
_LINKS = {
    "life_key": ("life_id", "life"),
    "life_key_2": ("life_id_2", "life"),
    "converted_from_key": ("converted_from", "policy"),
    "policy_key": ("policy_id", "policy"),
}


def new_versions(cedant: Cedant, kind: AnyKind, rows: Columns) -> Columns:
    """Also counts each row as added, amended or skipped for its file, and flags those that cannot be taken."""
    content = [column.name for column in table(kind.table).c if column.name not in _BOOKKEEPING]
    # A company's first load has nothing to look up.
    may_be_stored = rows if cedant.had_policies or "policy_key" not in rows else rows.take(slice(0))
    every = kind.stored(cedant, kind.table, may_be_stored)
    slots = newest(every, *key_of(kind.table))
    # A moved claim is void under its first policy and stands under its second, which is the one to compare with.
    stored = slots.plus(stands=1 - slots["void"]).sorted_by("stands", "source_key") if kind.identity else slots
    stored = stored.take(np.flatnonzero(_lasts(stored, kind.key))) if kind.identity else stored
    rows = _without_repeats(cedant, kind, kind.keyed(cedant, rows, every, stored), content)
    at = _match(rows, stored, kind.key)
    withdraws = rows["void"] == 1
    message, remedy = "withdraws a record that is not in the books", "Check its key, or remove the row."
    cedant.load.flag(rows, withdraws & (at == BLANK), "void", "void", None, message, remedy)
    added = rows.take(~withdraws & (at == BLANK)).plus(version=1)
    again, before = rows.take(at != BLANK), stored.take(at[at != BLANK])
    if "own_fields" in content:
        again = again.plus(own_fields=with_undeclared(cedant, before["own_fields"], again["own_fields"]))
    same = _same(again, before, content)
    _count(cedant, added, "added")
    _count(cedant, again.take(same), "skipped")
    again, before = again.take(~same), before.take(~same)
    names = [*content, "version", "source_key", "source_row", "void"]
    parts = [added]
    if len(again) and not cedant.load.options.amend:
        _flag_differences(cedant, kind, again, before, content)
    elif len(again):
        _count(cedant, again, "amended")
        parts += _amendments(kind, again, before, slots)
    versions = _booked(cedant, kind, Columns.stack(part.only(*names) for part in parts))
    kind.check(cedant, kind.versions.of(versions.take(versions["void"] == 0)))
    return versions


def _key(parts: list[Columns], names: list[str]) -> Array:
    """One integer for each row's key, across the parts. `sort_key` alone would import pandas for a text."""
    columns = []
    for name in names:
        values = np.concatenate([part[name] for part in parts])
        if values.dtype == object:
            numbers: dict[str, int] = {}
            values = np.array([numbers.setdefault(one, len(numbers)) for one in values.tolist()], np.int64)
        columns.append(values)
    return sort_key(*columns)


def _match(rows: Columns, among: Columns, names: list[str]) -> Array:
    key = _key([rows, among], names)
    return locate(key[: len(rows)], key[len(rows) :])


def _lasts(rows: Columns, names: list[str]) -> Array:
    lasts = np.zeros(len(rows), bool)
    lasts[len(rows) - 1 - np.unique(_key([rows], names)[::-1], return_index=True)[1]] = True
    return lasts


def _same(rows: Columns, others: Columns, content: list[str]) -> Array:
    equal = np.logical_and.reduce([rows[name] == others[name] for name in content])
    same: Array = (rows["void"] == others["void"]) & (equal | (rows["void"] == 1))
    return same


def _without_repeats(cedant: Cedant, kind: AnyKind, rows: Columns, content: list[str]) -> Columns:
    """In order of key. A record that two files give alike is skipped in the second; any other repeat is refused."""
    key = _key([rows], kind.key)
    order = np.argsort(key, kind="stable")
    rows, firsts = rows.take(order), run_starts(key[order])
    if not firsts.all():
        repeats, earlier = rows.take(~firsts), rows.take(np.flatnonzero(~firsts) - 1)
        harmless = _same(repeats, earlier, content) & (repeats["source_key"] != earlier["source_key"])
        _count(cedant, repeats.take(harmless), "skipped")
        cedant.load.flag(
            repeats.plus(other_key=earlier["source_key"], other_row=earlier["source_row"]),
            ~harmless,
            "duplicate",
            "",
            None,
            lambda row: (
                f"has the same key as {cedant.load.place(row['other_key'], row['other_row'])}: {_named(kind, row)}"
            ),
            lambda row: f"Keep one of the two rows.{_if_a_rider(cedant, row)}",
        )
    return rows.take(firsts)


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


def _flag_differences(cedant: Cedant, kind: AnyKind, rows: Columns, before: Columns, content: list[str]) -> None:
    fields = {field.column: field for field in kind.fields}
    differing = [name for name in content if (rows[name] != before[name]).any()]
    ids = {
        name: ids_by_key(cedant.connection, _LINKS[name][1], np.append(rows[name], before[name]))
        for name in differing
        if name in _LINKS
    }

    def change(name: str, row: Row) -> str:
        values = row[f"old_{name}"], row[name]
        if name == "own_fields":
            return changes_in_words(*values)
        old, new = (
            ids[name].get(one) if name in ids else fields[name].shown(one) if name in fields else one for one in values
        )
        called = _LINKS[name][0] if name in ids else fields[name].name if name in fields else name
        return f"{called} was {old or 'empty'} and is now {new or 'empty'}"

    def message(row: Row) -> str:
        place = cedant.load.place(row["old_source_key"], row["old_source_row"])
        if row["void"] or row["old_void"]:
            return f"{_named(kind, row)} {'would be withdrawn' if row['void'] else f'was withdrawn by {place}'}"
        changes = "; ".join(change(name, row) for name in differing if row[name] != row[f"old_{name}"])
        return f"{_named(kind, row)} differs from {place}: {changes}"

    both = rows.plus(**{f"old_{name}": before[name] for name in before.names})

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
    return [voids, rows.plus(version=picked(slots["version"], _match(rows, slots, slot), 0) + 1)]


def _booked(cedant: Cedant, kind: AnyKind, rows: Columns) -> Columns:
    reported = np.where((rows["reported_day"] != NEVER) & kind.waits_for_report, months_of(rows["reported_day"]), 0)
    known = np.maximum(reported, cedant.closed[-1].last_month + 1 if cedant.closed else 0)
    if cedant.load.options.opening:
        known[kind.own_days(cedant, rows) < cedant.company.calendar.first_day] = 0
    booked = np.maximum(known, months_of(rows[kind.own_day])) if kind.own_day else known
    return rows.plus(known_month=known, booked_month=booked)
