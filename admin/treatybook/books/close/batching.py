"""Working through a company's lives a batch at a time, in bounded memory and on two cores."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

from treatybook.core.columns import Columns

T = TypeVar("T")
Rows = TypeVar("Rows", bound=Columns)


def overlapped(tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
    """Run each task on a second thread while this one makes the next and uses the last.

    The database stays with the calling thread. It and NumPy both let go of the interpreter while they work.
    """
    with ThreadPoolExecutor(1) as worker:
        running: Future[T] | None = None
        for task in tasks:
            finished, running = running, worker.submit(task)
            if finished:
                yield finished.result()
        if running:
            yield running.result()


class InKeyOrder(Generic[Rows]):
    """Puts batches' rows in order of policy key, so that no output depends on where the batches were cut.

    A life's later policies are held back until the batches before their keys are done.
    """

    def __init__(self) -> None:
        self._waiting: list[Rows] = []

    def ready(self, rows: Rows, next_key: int) -> Rows:
        """`rows` are in key order, and no later call will bring a key below `next_key`."""
        parts = [(part, int(part["policy_key"].searchsorted(next_key))) for part in (rows, *self._waiting)]
        self._waiting = [
            part.take(part["policy_key"] >= next_key) if cut else part for part, cut in parts if cut < len(part)
        ]
        due = [part.take(slice(cut)) for part, cut in parts]
        merged = due[0].followed_by(due[1:])
        return merged.sorted_by("policy_key") if len(merged) > len(due[0]) else merged
