"""Any face was split on what was settled as at issue."""

from collections.abc import Iterator

from treatybook.rules.ceding.allocation import Allocation
from treatybook.rules.ceding.rounds import Events


def increases(allocation: Allocation) -> Iterator[Events]:
    return iter(())
