"""A closed quarter's seal: SHA-256 of its lines, chained to the seal before it."""

import hashlib
import json

import numpy as np

from treatybook.core.columns import Columns
from treatybook.rules.pricing.lines import LINE

_TREATY_LINE = ("share_key", "effective_day", "item", "reference", "amount_cents")


class Seal:
    """Seals are stored and printed, so the bytes that go into one must never change."""

    def __init__(self, previous: str, company: str, quarter: int) -> None:
        self._hash = hashlib.sha256(json.dumps([previous, company, quarter]).encode())
        self.lines = 0

    def add(self, lines: Columns) -> None:
        """Lines on cessions, in key order: each is ten little-endian 64-bit integers."""
        self._hash.update(np.column_stack([lines[name] for name in LINE]).astype("<i8", copy=False).tobytes())
        self.lines += len(lines)

    def finish(self, treaty_lines: Columns) -> str:
        rows = sorted(list(row.values()) for row in treaty_lines.only(*_TREATY_LINE).rows())
        self._hash.update(json.dumps(rows).encode())
        self.lines += len(rows)
        return self._hash.hexdigest()
