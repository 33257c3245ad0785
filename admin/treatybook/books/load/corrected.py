"""Rows and terms that repeat a version which another file has since corrected."""

import os
from functools import cached_property
from itertools import takewhile
from operator import eq
from pathlib import Path

import numpy as np

from treatybook.books.load.field_checks import with_undeclared
from treatybook.books.load.kinds import AnyKind
from treatybook.books.load.matching import alike, content_of, matched
from treatybook.books.load.report import LoadedFile
from treatybook.books.load.work import Cedant, Load
from treatybook.core.columns import BLANK, Columns, distinct, marked
from treatybook.store.undo import Origins, Source, source_of

KIND = "since corrected"
REMEDY = "Correct it here too. To put it back as it is here, load with --revert."


def place_of(label: str, path: Path | None = None) -> str:
    """The same for every path to one file. A sheet or a member of an archive has a place of its own."""
    start = str(path) if path is not None and label.startswith(str(path)) else label
    place = os.path.normcase(os.path.realpath(start)) + label.removeprefix(start)
    return "".join(one if one.isprintable() else "?" for one in place)


class Given:
    """One of a load's files, to compare with the files of earlier loads."""

    def __init__(self, load: Load, file: LoadedFile) -> None:
        self.load, self.file = load, file
        self.place = load.places.get(file.label) or place_of(file.label, file.path)

    @cached_property
    def _sha256(self) -> str:
        return self.load.origin(self.file)[1]

    def is_at(self, source_key: int) -> bool:
        return _where(source_of(self.load.connection, source_key)) == self.place

    def _likeness(self, source: Source) -> int:
        """How many names the two paths share, counted from the file's own."""
        ours, theirs = (Path(place).parts[::-1] for place in (self.place, _where(source)))
        return len(list(takewhile(bool, map(eq, ours, theirs))))

    def made_the_correction(self, earlier_key: int, current_key: int) -> bool:
        """Whether it is the file that gave the current version, so that going back to the earlier one is an edit."""
        earlier, current = (source_of(self.load.connection, key) for key in (earlier_key, current_key))
        if _where(current) == self.place and not self.load.options.from_inbox:
            return True
        if self._sha256 == earlier.sha256 != current.sha256:
            return False
        # A file that comes each month under one name is one file, unless its path is more like the old one's.
        return self._likeness(current) >= max(self._likeness(earlier), 1)


def _where(source: Source) -> str:
    return source.place or place_of(source.path)


def since_corrected(
    cedant: Cedant, kind: AnyKind, rows: Columns, versions: Columns, stored: Columns, origins: Origins
) -> Columns:
    """The rows that would take a record back to an earlier version: each one's `at`, and its place in `stored`.

    `versions` are those of the loads that stand.
    """
    content, at = content_of(kind.table), matched(rows, stored, kind.key)
    places = np.flatnonzero(at != BLANK)
    rows, current = rows.take(places), stored.take(at[places])
    if "own_fields" in content:
        rows = rows.plus(own_fields=with_undeclared(cedant, current["own_fields"], rows["own_fields"]))
    differs = ~alike(rows, current, content)
    rows, current, places = rows.take(differs), current.take(differs), places[differs]
    versions = versions.plus(origin=origins.of(versions["source_key"]))
    versions = versions.take(matched(versions, rows, kind.key) != BLANK)
    kept, voids = (versions.take(versions["void"] == void) for void in (0, 1))
    # A claim that was moved is void under its first policy, though no file withdrew it.
    voids = voids.take(matched(voids, kept, [*kind.key, "origin"]) == BLANK)
    earlier = np.where(
        rows["void"] == 1,
        np.append(voids["origin"], BLANK)[matched(rows, voids, kind.key)],
        np.append(kept["origin"], BLANK)[matched(rows, kept, [*dict.fromkeys([*kind.key, *content])])],
    )
    sources = Columns(own=rows["source_key"], earlier=earlier, current=origins.of(current["source_key"]))
    repeats = np.flatnonzero(earlier != BLANK)
    firsts, which = distinct(*sources.take(repeats).arrays().values())
    by_others = [
        not _given(cedant.load, one["own"]).made_the_correction(one["earlier"], one["current"])
        for one in sources.take(repeats[firsts]).rows()
    ]
    if cedant.load.options.amend:
        edited = ~marked(len(rows), repeats)
        _warn_of_edits(cedant, kind, rows.take(edited), current.take(edited), kept, origins)
    found = places[repeats[np.array(by_others, bool)[which]]]
    return Columns(at=found, current=at[found])


def _given(load: Load, source_key: int) -> Given:
    return Given(load, load.report.files[source_key - load.first_source])


def _warn_of_edits(
    cedant: Cedant, kind: AnyKind, rows: Columns, current: Columns, versions: Columns, origins: Origins
) -> None:
    """An old row that is edited in one column brings back its old values in all the others."""
    load, overwrites = cedant.load, np.zeros(len(rows), bool)
    correcting = origins.of(current["source_key"])
    for own in np.unique(rows["source_key"]).tolist():
        given = _given(load, own)
        ours = [key for key in np.unique(versions["origin"]).tolist() if given.is_at(key)]
        gave = versions.take(np.isin(versions["origin"], ours)).sorted_by("origin").take(slice(None, None, -1))
        at = matched(rows, gave, kind.key)
        some = np.flatnonzero((rows["source_key"] == own) & (at != BLANK) & ~np.isin(correcting, ours))
        new, old, now = rows.take(some), gave.take(at[some]), current.take(some)
        back = [(new[name] == old[name]) & (old[name] != now[name]) for name in ("void", *content_of(kind.table))]
        overwrites[some] = np.logical_or.reduce(back) & (new["void"] == 0)
    load.warn(
        rows.plus(other_key=correcting, other_row=current["source_row"]).take(overwrites),
        "correction replaced",
        lambda row: f"is edited, and so replaces the correction in {load.place(row['other_key'], row['other_row'])}",
        "If that correction was right, make it here too.",
    )
