"""One undo in progress."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from sqlalchemy import Connection, func, select

from treatybook.books.load.report import LoadedFile, LoadReport
from treatybook.books.load.terms import stored_cedants
from treatybook.books.load.work import Cedant, Load, Options
from treatybook.core.columns import Array
from treatybook.core.problems import Problem
from treatybook.store.schema import table
from treatybook.store.undo import TAKEN_OUT, Origins, Source, source_of


class Undoing(Load):
    """It is a load, so that a load's checks can be run on the books as it would leave them."""

    def __init__(self, connection: Connection, target: int, report: LoadReport) -> None:
        super().__init__(connection, Options(dry_run=report.dry_run), report)
        self.target, self.origins = target, Origins(connection)
        self.remarks.append(f"undo:{target}")
        source = table("source_file").c
        ends = select(func.min(source.key), func.max(source.key)).where(source.load_key == target)
        first, last = connection.execute(ends).one()
        self.sources = range(first, last + 1) if first else range(0)  # the target's
        self.cedants = stored_cedants(self, self.first_source)
        self.by_key = {one.key: one for one in self.cedants.values()}
        self.blocking: dict[int, list[str]] = {}  # the loads that depend on the target, with why
        self._files: dict[tuple[int, bool], LoadedFile] = {}
        self._copied: dict[int, int] = {}
        self._recorded = 0
        closed = table("closed_period").c
        known = select(closed.company_key, func.max(closed.last_source)).group_by(closed.company_key)
        self._last_known: dict[int, int] = {row[0]: row[1] for row in connection.execute(known)}
        self._sources: dict[int, Source] = {}

    def source(self, source_key: int) -> Source:
        if source_key not in self._sources:
            self._sources[source_key] = source_of(self.connection, source_key)
        return self._sources[source_key]

    def was_closed_on(self, cedant: Cedant) -> bool:
        """Whether a close of the company knew the target. If none did, undoing it leaves closed periods alone."""
        return self._last_known.get(cedant.key, 0) >= self.sources.start

    def file_for(self, source_key: int, takes_out: bool = False) -> LoadedFile:
        """The undo's own source for copies of another's versions, or for taking them out."""
        origin = self.origins.of_one(source_key)
        copied, takes_out = origin or source_key, takes_out or origin == TAKEN_OUT
        if (copied, takes_out) not in self._files:
            source = self.source(copied)
            label = f"the undo of load {self.target}"
            label += f", {'withdrawing' if takes_out else 'restoring'} {source.path}" if origin else ""
            file = self._files[copied, takes_out] = self.add_file(label, Path(source.path), source.kind)
            self._copied[file.source_key] = copied
        return self._files[copied, takes_out]

    def sources_for(self, source_keys: Array, takes_out: bool = False) -> Array:
        keys, which = np.unique(source_keys, return_inverse=True)
        own: Array = np.array([self.file_for(key, takes_out).source_key for key in keys.tolist()], np.int64)[which]
        return own

    def record_files(self) -> None:
        """Store the sources made so far, whose counts must now be whole."""
        for (copied, takes_out), file in list(self._files.items())[self._recorded :]:
            told = {"path": file.label, "kind": file.kind, "sha256": self.source(copied).sha256}
            counts = {"added": file.added, "amended": file.amended, "skipped": 0}
            row = {"key": file.source_key, "load_key": self.number(), **told, **counts}
            self.connection.execute(table("source_file").insert().values(row))
            origin = {"source_key": file.source_key, "origin_key": None if takes_out else copied}
            self.connection.execute(table("undo_source").insert().values(origin))
        self._recorded = len(self._files)

    def first_given(self, source_key: int) -> Source:
        """The file that first gave a version, if that came after the target; or else the version's own source."""
        if source_key >= self.first_source:
            return self.source(self._copied[source_key])
        origin = self.source(self.origins.of_one(source_key) or source_key)
        return origin if origin.load > self.target else self.source(source_key)

    def label(self, source_key: int) -> str:
        source = self.first_given(source_key)
        return f"{source.path} (load {source.load})"

    def block(self, source_keys: Array, why: Callable[[int], str]) -> None:
        """Each version stands in the way. `why` is given the place of the first from each load."""
        keys, firsts, counts = np.unique(source_keys, return_index=True, return_counts=True)
        for key, first, count in zip(keys.tolist(), firsts.tolist(), counts.tolist(), strict=True):
            source, more = self.first_given(key), f", and {count - 1:,} more like it" * (count > 1)
            self.blocking.setdefault(source.load, []).append(f"{why(first)} ({source.path}{more})")

    def refusal(self) -> list[Problem]:
        """The newest load first, which is the order in which to undo them."""
        problems = [
            Problem(
                f"Load {self.target} cannot be undone while load {load} depends on it: {'; '.join(dict.fromkeys(why))}",
                f"Undo load {load} first, or load a correction with --amend instead.",
                kind="depends",
            )
            for load, why in sorted(self.blocking.items(), reverse=True)
        ]
        return problems + self.problems
