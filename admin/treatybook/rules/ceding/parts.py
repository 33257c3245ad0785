"""Recapture by agreement: from a day on, a formula's amount comes off a treaty on each policy that fits."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from treatybook.core.column_sets import ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array
from treatybook.core.periods import day_number
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import OwnWorking
from treatybook.rules.ceding.amendments import edition_on
from treatybook.rules.ceding.others import Eve
from treatybook.rules.ceding.takes import Take
from treatybook.rules.ceding.within import Within
from treatybook.rules.history.policy_names import PolicyNames
from treatybook.terms.clauses.recapture import Part

if TYPE_CHECKING:
    from treatybook.rules.ceding.allocation import Allocation


class NamesOn(Protocol):
    def __call__(self, allocation: "Allocation", eve: Eve, /) -> PolicyNames: ...


class Failed(ColumnSet):
    """A policy for which a treaty's formula failed on some day after its issue."""

    row: Integers
    column: Integers
    day: Days
    why: Texts


@dataclass(frozen=True, eq=False)
class Agreed:
    """One part, and for each policy row the one whose names it reads: its own, or that which it was converted from."""

    column: int
    number: int
    terms: Part
    reads: Array  # BLANK if the part is not taken from it

    @property
    def day(self) -> int:
        return day_number(self.terms.effective)

    def work(self, names: PolicyNames, key: str) -> OwnWorking:
        label, unit = ("Fits", Unit.test) if key == "when" else ("The part recaptured", Unit.money)
        return names.work(f"[[recapture.parts]] row {self.number}: {key}", label, unit, getattr(self.terms, key))


class Taken(NamedTuple):
    part: Agreed
    take: Take  # its formula at work
    cents: Array  # held to what the treaty had


class Parts(Within):
    def __init__(self, allocation: "Allocation") -> None:
        super().__init__(allocation)
        size = len(allocation.insured.policies)
        agreed = (
            Agreed(column, number, part, np.full(size, BLANK))
            for column, treaty in enumerate(allocation.treaties)
            for number, part in enumerate(treaty.recapture.parts if treaty.recapture else (), 1)
        )
        ordered = sorted(agreed, key=lambda part: part.day)
        self.by_day = {day: list(parts) for day, parts in groupby(ordered, lambda part: part.day)}
        self._withdrawn_before = {day: np.zeros(allocation.fits.shape, np.int64) for day in self.by_day}
        self.whens: list[tuple[Agreed, Array, OwnWorking]] = []  # with the rows that each was worked for

    def __iter__(self) -> Iterator[Agreed]:
        return (part for parts in self.by_day.values() for part in parts)

    def choose(self, day: int, reached: dict[int, Array], rows: Array, _: Array) -> None:
        """Settles which policies the day's parts are taken from, among those that each treaty's column has marked."""
        allocation = self._allocation
        self._withdrawn_before[day][rows] = allocation.taken_back.so_far[rows]
        face = allocation.insured.face_on(rows, day - 1)
        amounts = allocation.split(rows, face, day - 1)
        for part in self.by_day[day]:
            some = np.flatnonzero(amounts[:, part.column] * reached[part.column][rows])
            for places, names in self._names(part, some, rows, face, amounts):
                fits = np.ones(len(places), bool)
                if part.terms.when is not None:
                    self.whens.append((part, rows[places], working := part.work(names, "when")))
                    passes, missing = working.result
                    fits &= passes
                    if missing is not None:
                        failed = missing.astype(bool)
                        fits &= ~failed
                        found = Failed(row=rows[places], column=part.column, day=day, why=missing)
                        allocation.failed.append(found.take(failed))
                part.reads[rows[places[fits]]] = rows[places[fits]]

    def hand_down(self, heirs: Array, parents: Array) -> None:
        for part in self:
            part.reads[heirs] = part.reads[parents]
        # A part of a policy has only its own share of what was taken back, from the day of its conversion.
        is_whole = ~self._allocation.successions.is_part[heirs]
        for withdrawn in self._withdrawn_before.values():
            withdrawn[heirs[is_whole]] = withdrawn[parents[is_whole]]

    def release(self, rows: Array) -> None:
        """No part is worked on these any more."""
        for part in self:
            part.reads[rows] = BLANK

    def taken(self, rows: Array, face: Array, days: Array | int, takes: Array) -> Iterator[Taken]:
        """`takes` is the split of each face before anything is taken back. A part finds those of earlier days gone."""
        allocation, so_far = self._allocation, np.zeros_like(takes)
        for day, parts in self.by_day.items():
            due = [(part.reads[rows] != BLANK) & (days >= day) for part in parts]
            if not np.any(due):
                continue
            had = allocation.less(takes.copy(), rows, self._withdrawn_before[day][rows] + so_far, day - 1)
            had *= np.array(allocation.tenure.starts) < day
            left = had.copy()
            for part, is_due in zip(parts, due, strict=True):
                some = np.flatnonzero(is_due & (had[:, part.column] > 0))
                for places, names in self._names(part, some, part.reads[rows], face, had):
                    working = part.work(names, "amount")
                    cents, missing = working.cents(working.own.name), working.result.missing
                    cents = np.clip(cents if missing is None else cents * ~missing.astype(bool), 0, None)
                    cents = np.minimum(cents, left[places, part.column])
                    left[places, part.column] -= cents
                    yield Taken(part, Take(part.column, working.own.name, places, working), cents)
            so_far += had - left

    def _names(
        self, part: Agreed, some: Array, rows: Array, face: Array, amounts: Array
    ) -> Iterator[tuple[Array, PolicyNames]]:
        """For those of `some` places under each edition of the treaty."""
        allocation, eve = self._allocation, part.day - 1
        began = allocation.insured.underwritten.issue_day[rows[some]]
        editions = edition_on(allocation.treaties[part.column], began, np.full(len(some), eve))
        for edition in np.unique(editions).tolist():
            at = some[editions == edition]
            yield at, allocation.names_on(allocation, Eve(part.column, edition, eve, rows[at], face[at], amounts[at]))
