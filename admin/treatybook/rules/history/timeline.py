"""Dated values on policies: the latest one on or before a day."""

import numpy as np

from treatybook.core.columns import BLANK, Array, picked
from treatybook.core.periods import DAWN, NEVER

_DAYS = NEVER - DAWN + 1


def dated_key(rows: Array, days: Array | int) -> Array:
    """Orders by policy row, then by day."""
    key: Array = rows * _DAYS + (days - DAWN)
    return key


class Timeline:
    """Of two values given for one policy and day, the later in the list holds."""

    def __init__(self, rows: Array, days: Array, values: Array) -> None:
        order = np.argsort(dated_key(rows, days), kind="stable")
        self.rows, self.days, self.values = rows[order], days[order], values[order]
        self._keys = dated_key(self.rows, self.days)

    def find(self, rows: Array, days: Array | int) -> Array:
        """Which entry holds for each policy row on its day; BLANK before the first."""
        entry = np.searchsorted(self._keys, dated_key(rows, days), side="right") - 1
        return np.where(picked(self.rows, entry, BLANK) == rows, entry, BLANK)

    def on(self, rows: Array, days: Array | int, otherwise: Array) -> Array:
        if not len(self.rows):
            return otherwise
        entry = self.find(rows, days)
        return np.where(entry == BLANK, otherwise, self.values[entry])
