"""A policy that a death ended did not count on the day of the death."""

from treatybook.core.columns import Array
from treatybook.rules.ceding.allocation import Allocation


def faces_in_force(allocation: Allocation, rows: Array, days: Array) -> Array:
    return allocation.faces_through(rows, days)
