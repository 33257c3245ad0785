"""What a load or an undo changes, in the words and values of users' files."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from sqlalchemy import Connection

from treatybook.books.load.kinds import AnyKind
from treatybook.books.load.matching import content_of
from treatybook.books.load.report import ChangeRows
from treatybook.core.columns import Array, Columns, texts
from treatybook.rules.history.own_fields import unpacked
from treatybook.store.record_lookups import ids_by_key

# The columns that hold a key where the file has text: the file's column, and the table with the text.
_LINKS = {
    "life_key": ("life_id", "life"),
    "life_key_2": ("life_id_2", "life"),
    "converted_from_key": ("converted_from", "policy"),
    "policy_key": ("policy_id", "policy"),
}


def each_once(values: Array, word: Callable[[Any], str]) -> Array:
    listed = values.tolist()
    words = {value: word(value) for value in set(listed)}
    return texts(map(words.__getitem__, listed))


def record_names(kind: AnyKind, rows: Columns) -> Array:
    """Each row's key, such as "policy_id 0005, type lapse, effective_date 2025-10-01"."""
    names = texts([""] * len(rows))
    for field in (one for one in kind.key_fields if one.name != "company"):
        values = rows[field.column]
        given = np.ones(len(rows), bool) if field.key else values != ""
        shown = values[given] if values.dtype == object else each_once(values[given], field.shown)
        names[given] += np.where(names[given] == "", *texts([f"{field.name} ", f", {field.name} "])) + shown
    return names


def differences(connection: Connection, kind: AnyKind, before: Columns, after: Columns) -> Columns:
    """A row for each value that differs between two versions, neither of them void. `at` is their place."""
    fields, both = {field.column: field for field in kind.fields}, (before["void"] == 0) & (after["void"] == 0)
    parts = [Columns(at=np.zeros(0, np.int64), field="", before="", after="")]
    for name in content_of(kind.table) if both.any() else ():
        at = np.flatnonzero(both & (before[name] != after[name]))
        old, new = before[name][at], after[name][at]
        if not len(at):
            continue
        if name == "own_fields":
            found = list(_of_own_fields(at, old, new))
            places, *words = zip(*found, strict=True)
            parts.append(Columns(dict(zip(parts[0].names, [np.array(places), *map(texts, words)], strict=True))))
        elif name in _LINKS:
            ids = ids_by_key(connection, _LINKS[name][1], np.append(old, new))
            was, now = (texts(ids.get(key, "") for key in keys.tolist()) for keys in (old, new))
            parts.append(Columns(at=at, field=_LINKS[name][0], before=was, after=now))
        elif field := fields.get(name):
            was, now = (each_once(values, field.shown) for values in (old, new))
            parts.append(Columns(at=at, field=field.name, before=was, after=now))
    return Columns.stack(parts).sorted_by("at")


def _of_own_fields(places: Array, olds: Array, news: Array) -> Iterator[tuple[int, str, str, str]]:
    for at, old, new in zip(places.tolist(), map(unpacked, olds), map(unpacked, news), strict=True):
        for name in sorted(old | new):
            if old.get(name) != new.get(name):
                yield at, name, old.get(name, ""), new.get(name, "")


def record_changes(
    connection: Connection, company: str, kind: AnyKind, before: Columns, after: Columns, files: Array, whole: Array
) -> ChangeRows:
    """`after` has the key as a file gives it. `whole` says what becomes of a record that comes or goes; else ""."""
    ends = np.flatnonzero(whole != "")
    values = differences(connection, kind, before, after).plus(action="amended")
    rows = Columns.stack([values, Columns(at=ends, field="", before="", after="", action=whole[ends])]).sorted_by("at")
    at = rows["at"]
    names, numbers = record_names(kind, after)[at], after["source_row"][at]
    return ChangeRows.of(rows, company=company, kind=kind.name, record=names, file=files[at], row=numbers)


def setting_changes(
    company: str, kind: str, name: str, old: dict[str, str], new: dict[str, str], file: str
) -> ChangeRows:
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    # A new [[amendments]] is stored with every section that it leaves out.
    keys = [key for key in keys if old.get(key, "") + new.get(key, "") not in ("null", "[]", "{}")] or keys
    before, after = (texts(some.get(key, "") for key in keys) for some in (old, new))
    whose = {"company": company, "kind": kind, "record": f"{kind} {name}", "file": file}
    return ChangeRows(**whose, action="amended", field=texts(keys), before=before, after=after, row=0)
