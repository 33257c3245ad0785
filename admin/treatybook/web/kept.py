"""Answers that take a pass over the whole book, worked out in the background and kept until the book changes."""

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from sqlalchemy import Connection

from treatybook.store.database import Database

T = TypeVar("T")


class NotReady(Exception):
    """The first answer of its kind is still being worked out."""


@dataclass
class _Entry:
    stamp: Hashable
    latest: Future[Any]
    earlier: Future[Any] | None


class Kept:
    """One is worked out at a time, so that the pages, and any close, keep most of the machine."""

    def __init__(self, database: Database) -> None:
        self._database, self._lock = database, threading.Lock()
        self._entries: dict[Hashable, _Entry] = {}
        self._last: list[Future[Any]] = []
        self._erasure = 0

    def since(self, erasure: int) -> None:
        """Forget all that was begun before an erasure, since not even a stale answer may have the name."""
        with self._lock:
            if erasure > self._erasure:
                self._erasure, self._entries = erasure, {}

    def get(self, name: Hashable, stamp: Hashable, work: Callable[[Connection], T], patience: float) -> tuple[T, bool]:
        """The answer, and whether it is that of this stamp. Once `patience` seconds are up, an earlier one will do."""
        with self._lock:
            entry = self._entries.get(name)
            if entry is None or (entry.stamp != stamp and entry.latest.done()):
                earlier = None if entry is None else entry.earlier if entry.latest.exception() else entry.latest
                entry = self._entries[name] = _Entry(stamp, self._started(work), earlier)
            earlier = entry.earlier
        if wait([entry.latest], patience).done:
            if entry.stamp != stamp:
                return self.get(name, stamp, work, patience)
            entry.earlier = None
            if entry.latest.exception():
                # The cause may pass, so the next request tries again.
                entry.stamp = None
            return cast(T, entry.latest.result()), True
        if earlier is None:
            raise NotReady
        return cast(T, earlier.result()), False

    def _started(self, work: Callable[[Connection], T]) -> Future[T]:
        future: Future[T] = Future()
        before, self._last = self._last, [future]

        def run() -> None:
            wait(before)
            before.clear()
            try:
                with self._database.reading() as connection:
                    future.set_result(work(connection))
            except Exception as error:
                future.set_exception(error)

        # A pool's threads would keep the server from stopping until the pass was done.
        threading.Thread(target=run, daemon=True).start()
        return future
