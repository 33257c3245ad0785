"""A closed period's seal: SHA-256 of its lines, chained to the seal before it.

Seals are stored and printed, so the bytes that go into one must never change. A different layout is a new version,
and each close records the one that it used. That is why the columns are spelt out here.
"""

import hashlib
import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from treatybook.rules.closed import (
    TreatyLines,
)
from treatybook.rules.history.context import CloseContext
from treatybook.rules.pricing.lines import Lines


class _Layout(NamedTuple):
    heading: Callable[[CloseContext], list[str | int]]  # follows the previous seal
    line: tuple[str, ...]
    treaty_line: tuple[str, ...]


def _company_and_quarter(context: CloseContext) -> list[str | int]:
    """The quarter is four times its year plus 0 to 3."""
    return [context.programme.company.code, context.period.last_month // 3]


def _company_period_and_rules(context: CloseContext) -> list[str | int]:
    return [context.programme.company.code, context.period.name, context.programme.rules_version]


_VERSION_1 = _Layout(
    _company_and_quarter,
    line=(
        *("policy_key", "share_key", "effective_day", "item", "amount_cents", "reason"),
        *("policy_year", "age", "at_risk_cents", "rate_micros"),
    ),
    treaty_line=("share_key", "effective_day", "item", "reference", "amount_cents"),
)
_LAYOUTS = {1: _VERSION_1, 2: _VERSION_1._replace(heading=_company_period_and_rules)}
SEAL_VERSION = max(_LAYOUTS)


class Seal:
    def __init__(self, previous: str, context: CloseContext, version: int = SEAL_VERSION) -> None:
        self._layout = _LAYOUTS[version]
        self._hash = hashlib.sha256(json.dumps([previous, *self._layout.heading(context)]).encode())
        self._outside = hashlib.sha256()
        self.lines = self._outside_lines = 0

    def add(self, lines: Lines, outside: Lines) -> None:
        """Lines on cessions, in key order."""
        self._hash.update(self._on_cessions(lines))
        self.lines += len(lines)
        if len(outside):
            self._outside.update(self._on_cessions(outside))
            self._outside_lines += len(outside)

    def finish(self, treaty_lines: TreatyLines, outside: TreatyLines) -> str:
        """The outside ledger's own digest comes last, and only if the period added a line to it."""
        self._hash.update(self._on_account(treaty_lines))
        self.lines += len(treaty_lines)
        if self._outside_lines or len(outside):
            self._outside.update(self._on_account(outside))
            self._hash.update(self._outside.digest())
        return self._hash.hexdigest()

    def _on_cessions(self, lines: Lines) -> memoryview:
        """Each is a row of little-endian 64-bit integers."""
        rows = np.column_stack([lines[name] for name in self._layout.line])
        return rows.astype("<i8", order="C", copy=False).ravel().data

    def _on_account(self, lines: TreatyLines) -> bytes:
        return json.dumps(sorted(list(row.values()) for row in lines.only(*self._layout.treaty_line).rows())).encode()
