"""Working through a company's lives a batch at a time, in bounded memory."""

from typing import Generic, TypeVar

from treatybook.core.columns import Columns

Rows = TypeVar("Rows", bound=Columns)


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
