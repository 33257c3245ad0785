"""Putting a second core to work. Arrow, NumPy and the database all let go of the interpreter while they work."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")


def overlapped(tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """Run each task on a second thread while this one makes the next and uses the last.

    The database stays with the calling thread.
    """
    with ThreadPoolExecutor(1) as worker:
        running: Future[T] | None = None
        for task in tasks:
            finished, running = running, worker.submit(task)
            if finished:
                yield finished.result()
        if running:
            yield running.result()


def ahead(items: Iterator[T]) -> Iterator[T]:
    """Make each item on a second thread while this one uses the last. None of them may be None."""
    with ThreadPoolExecutor(1) as worker:
        coming = worker.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = worker.submit(next, items, None)
            yield item


def side_by_side(work: Callable[[T], U], items: Sequence[T]) -> list[U]:
    """Each item's result, from two threads."""
    with ThreadPoolExecutor(2) as workers:
        return list(workers.map(work, items))
