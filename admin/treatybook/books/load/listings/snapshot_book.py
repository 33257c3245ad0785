"""One company's part of a listing, as it is read."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from treatybook.books.load.listings.listed import Changes
from treatybook.books.load.listings.our_policies import OurPolicies
from treatybook.books.load.listings.snapshot_conversions import Conversions, Originals
from treatybook.books.load.work import Cedant, Load, Words
from treatybook.books.query.owners import PolicyNumbers
from treatybook.core.column_sets import ColumnSet, Flags, Integers
from treatybook.core.columns import BLANK, Array, Columns
from treatybook.core.problems import Problem
from treatybook.core.text import coverage_name
from treatybook.store.records import rider_keys

_WARNINGS_OF_A_KIND = 10_000


class Sightings(ColumnSet):
    """Where a listing has one of our policies."""

    at: Integers  # its place among ours
    is_live: Flags
    source_key: Integers
    source_row: Integers


@dataclass
class Book:
    """One company's policies, and where the listing has each."""

    cedant: Cedant
    day: int
    numbers: PolicyNumbers
    ours: OurPolicies
    source_key: int  # the listing that its terminations are put down to
    listed: list[Sightings] = field(default_factory=list)
    derived: list[Changes] = field(default_factory=list)
    converted: list[Array] = field(default_factory=list)
    heirs: list[Conversions] = field(default_factory=list)
    new: list[Originals] = field(default_factory=list)  # which the listing may also convert
    postdated: list[Columns] = field(default_factory=list)  # the rows that were issued after its day
    names_riders: bool = False  # some file of the listing has the column coverage_id
    warned: Counter[str] = field(default_factory=Counter)

    @property
    def load(self) -> Load:
        return self.cedant.load

    def keys_of(self, numbers: Array, coverage_ids: Array) -> Array:
        keys = self.numbers.keys_of(numbers)
        riders = np.flatnonzero((coverage_ids != "") & (keys != BLANK))
        keys[riders] = rider_keys(self.cedant.connection, self.cedant.key, keys[riders], coverage_ids[riders])
        return keys

    def warn(self, rows: Columns, doubtful: Array, kind: str, message: Words) -> None:
        shown = rows.take(np.flatnonzero(doubtful)[: max(_WARNINGS_OF_A_KIND - self.warned[kind], 0)])
        self.warned[kind] += len(shown)
        for row in shown.rows():
            words, file = message if isinstance(message, str) else message(row), self.load.label(row["source_key"])
            name = coverage_name(row["policy_id"], row["coverage_id"])
            warning = Problem(words, "", file, row["source_row"] or None, "", name, f"listing {kind}")
            self.load.report.warnings.append(warning)
