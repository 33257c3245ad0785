"""Which coverages the other party's file lists apart, and which it has put in with their base."""

from dataclasses import dataclass

import numpy as np

from treatybook.books.query.listings import ClosedPeriod
from treatybook.core.column_sets import Flags, Texts
from treatybook.core.columns import BLANK, Array, Columns, locate, match, picked, texts
from treatybook.intake.records.listings import RIDER_COLUMNS
from treatybook.store.records import Riders, riders_of
from treatybook.terms.clauses.waiver import CLAUSE as WAIVER

_OF_WAIVERS = [item.name for item in WAIVER.all_items]


class _Riders(Riders):
    benefit: Texts
    is_merged: Flags  # with its base


@dataclass(frozen=True)
class Merging:
    """`unknown` has, by the key of its policy's base, a coverage in their file that we do not have."""

    riders: _Riders
    unknown: dict[int, str]

    def keys(self, policy_keys: Array) -> Array:
        """The key under which each coverage is compared."""
        merged = self.riders.take(self.riders.is_merged)
        if not len(merged):
            return policy_keys
        at = locate(policy_keys, merged.key)
        return np.where(at == BLANK, policy_keys, merged.base_key[at])

    def benefits(self, policy_keys: Array) -> Array:
        """Of the riders that are compared with their base; empty for any other coverage."""
        merged = self.riders.take(self.riders.is_merged)
        return picked(merged.benefit, locate(policy_keys, merged.key), "")


def match_coverages(
    closed: ClosedPeriod, rows: Columns, base_keys: Array, items: Array | None
) -> tuple[Array, Merging]:
    """The key under which each of their rows is compared, given that of its policy, and our name for any item."""
    stored = riders_of(closed.connection, closed.company_period.company_key)
    riders = _Riders.of(stored, benefit=closed.names(stored.key).benefit, is_merged=True)
    if "coverage_id" not in rows or not rows["coverage_id"].any():
        return base_keys, Merging(riders, {})
    ids = rows["coverage_id"]
    at = match(Columns(base_key=base_keys, coverage_id=ids), riders, "base_key", "coverage_id")
    # Our own CSV files put an apostrophe before an id that starts like a formula.
    lacking = np.flatnonzero((at == BLANK) & (ids != "") & (base_keys > BLANK))
    plain = Columns(base_key=base_keys[lacking], coverage_id=texts(one.removeprefix("'") for one in ids[lacking]))
    at[lacking] = match(plain, riders, "base_key", "coverage_id")
    lacking = lacking[at[lacking] == BLANK]
    unknown = dict(zip(base_keys[lacking].tolist(), ids[lacking].tolist(), strict=True))
    in_base_rows = {benefit for name, (_, benefits) in RIDER_COLUMNS.items() if name in rows for benefit in benefits}
    of_waivers = [rows[name] != 0 for name in _OF_WAIVERS if name in rows]
    of_waivers += [] if items is None else [items == name for name in _OF_WAIVERS]
    if any((marks & (ids == "")).any() for marks in of_waivers):
        in_base_rows.add("waiver")
    is_merged = np.isin(riders.benefit, list(in_base_rows)) & ~np.isin(np.arange(len(riders)), at)
    merging = Merging(riders.replace(is_merged=is_merged | np.isin(riders.base_key, list(unknown))), unknown)
    return merging.keys(np.where(at == BLANK, base_keys, picked(riders.key, at, BLANK))), merging
