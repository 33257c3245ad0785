"""Rows and terms that repeat a version which another file has since corrected."""

import os
from functools import cached_property
from itertools import takewhile
from operator import eq
from pathlib import Path

import numpy as np

from treatybook.books.load.checks.field_checks import with_undeclared
from treatybook.books.load.kinds import AnyKind
from treatybook.books.load.matching import alike, content_of, lasts, matched
from treatybook.books.load.report import LoadedFile
from treatybook.books.load.work import Cedant, Load, as_stored
from treatybook.core.columns import BLANK, Array, Columns, distinct, picked
from treatybook.intake.files.sent import NOWHERE, sent_as
from treatybook.store.undo import Origins, Source, source_of

KIND = "since corrected"
REMEDY = "Correct it here too. To put it back as it is here, load with --revert."


def place_of(label: str, path: Path | None = None) -> str:
    """The same for every path to one file. A sheet or a member of an archive has a place of its own."""
    if sent_as(path) is not None:
        return f"{NOWHERE}/{as_stored(label)}"
    start = str(path) if path is not None and label.startswith(str(path)) else label
    return as_stored(os.path.normcase(os.path.realpath(start)) + label.removeprefix(start))


class Given:
    """One of a load's files, to compare with the files of earlier loads."""

    def __init__(self, load: Load, file: LoadedFile) -> None:
        self.load, self.file = load, file
        self.place = load.places.get(file.label) or place_of(file.label, file.path)

    @cached_property
    def _sha256(self) -> str:
        return self.load.origin(self.file)[1]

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
    rows = rows.plus(earlier=earlier, current=origins.of(current["source_key"]))
    repeats = np.flatnonzero(earlier != BLANK)
    if cedant.load.options.amend:
        edited = (earlier == BLANK) & (rows["void"] == 0)
        _warn_of_edits(cedant, kind, rows.take(edited), current.take(edited), kept)
    found = places[repeats[_by_other_files(cedant.load, rows.take(repeats))]]
    return Columns(at=found, current=at[found])


def _by_other_files(load: Load, rows: Columns) -> Array:
    """Marks the rows whose own file is not the one that went from the source `earlier` to the source `current`."""
    sources = rows.only("source_key", "earlier", "current")
    firsts, which = distinct(*sources.arrays().values())
    given = {file.source_key: Given(load, file) for file in load.report.files}
    own = [
        given[one["source_key"]].made_the_correction(one["earlier"], one["current"])
        for one in sources.take(firsts).rows()
    ]
    others: Array = ~np.array(own, bool)[which]
    return others


def _warn_of_edits(cedant: Cedant, kind: AnyKind, rows: Columns, current: Columns, kept: Columns) -> None:
    """An old row that is edited in one column brings back its old values in all the others."""
    kept = kept.take(kept["origin"] < picked(rows["current"], matched(kept, rows, kind.key), 0)).sorted_by("origin")
    kept = kept.take(lasts(kept, kind.key))
    at = matched(rows, kept, kind.key)
    rows, current, before = rows.take(at != BLANK), current.take(at != BLANK), kept.take(at[at != BLANK])
    back = [
        (rows[name] == before[name]) & (before[name] != current[name]) for name in ("void", *content_of(kind.table))
    ]
    rows = rows.plus(earlier=before["origin"], other_row=current["source_row"]).take(np.logical_or.reduce(back))
    cedant.load.warn(
        rows.take(_by_other_files(cedant.load, rows)),
        "correction replaced",
        lambda row: (
            f"has changed, and so replaces the correction in {cedant.load.place(row['current'], row['other_row'])}"
        ),
        "If that correction was right, make it here too.",
    )
