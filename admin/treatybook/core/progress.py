"""How long steps report progress. Nothing is shown unless a face installs a watcher."""

from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# Called with a step's label, the units done and the units in all.
watcher: ContextVar[Callable[[str, int, int], None] | None] = ContextVar("watcher", default=None)


def tracked(label: str, items: Iterable[T], total: int) -> Iterator[T]:
    report = watcher.get()
    if report is None or total < 2:
        yield from items
        return
    try:
        report(label, 0, total)
        for done, item in enumerate(items, 1):
            yield item
            report(label, done, total)
    finally:
        report(label, total, total)
