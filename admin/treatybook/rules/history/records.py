"""A batch of lives' records, and which of them count at a period's end."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from treatybook.core.columns import Array, Columns
from treatybook.core.periods import Period

# What identifies a record among those of its policy.
KEYS = {
    "policies": (),
    "facultative": ("treaty",),
    "offers": ("treaty", "status_day"),
    "transactions": ("type", "effective_day"),
    "claims": ("claim_id", "status_day"),
}


class KnownAt(NamedTuple):
    """What is taken as known: the records booked by a period, among those loaded up to a source file."""

    period: Period
    last_source: int

    @property
    def month(self) -> int:
        return self.period.last_month


@dataclass(frozen=True)
class Records:
    """Every kind has `policy_key`, and the columns of its table."""

    policies: Columns
    facultative: Columns
    offers: Columns
    transactions: Columns
    claims: Columns

    def kinds(self) -> Iterator[tuple[str, Columns]]:
        return ((kind.name, getattr(self, kind.name)) for kind in fields(self))

    def each(self, change: Callable[[str, Columns], Columns]) -> "Records":
        return Records(**{kind: change(kind, rows) for kind, rows in self.kinds()})

    def of_policies(self, keys: Array) -> "Records":
        return self.each(lambda _, rows: rows.take(np.isin(rows.policy_key, keys)))

    def counting(self, known_at: KnownAt) -> dict[str, Array]:
        """For each kind, which rows count. A record about a policy counts only once that policy does."""
        counts = {kind: counting(rows, kind, known_at) for kind, rows in self.kinds()}
        booked = self.policies.policy_key[counts["policies"]]
        for kind, rows in self.kinds():
            if kind != "policies" and len(rows):
                counts[kind] &= np.isin(rows.policy_key, booked)
        return counts

    def seen_from(self, known_at: KnownAt) -> "Records":
        counts = self.counting(known_at)
        return self.each(lambda kind, rows: rows.take(counts[kind]))


def counting(rows: Columns, kind: str, known_at: KnownAt) -> Array:
    """Marks each record's latest known version, if that is booked and not void."""
    key = KEYS[kind]
    current: Array = (rows.source_key <= known_at.last_source) & (rows.known_month <= known_at.month)
    amended = rows.policy_key[current & (rows.version > 1)]
    if len(amended):
        rivals = np.flatnonzero(current & np.isin(rows.policy_key, amended))
        versions = rows.only("policy_key", "version", *key).take(rivals).plus(row=rivals).sorted_by("version")
        current[rivals] = False
        current[versions.last_of("policy_key", *key).row] = True
    current &= (rows.void == 0) & (rows.booked_month <= known_at.month)
    return current
