"""What an allocation owns, and that also reads it."""

import weakref
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from treatybook.rules.ceding.allocation import Allocation


class Within:
    """It holds its owner weakly, so that a batch's arrays are freed at once and not at the next collection."""

    def __init__(self, allocation: "Allocation") -> None:
        self._owner = weakref.ref(allocation)

    @property
    def _allocation(self) -> "Allocation":
        allocation = self._owner()
        assert allocation is not None
        return allocation
