"""One split of some policies' faces: what each treaty takes in its turn, on what was last settled for them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from treatybook.core.columns import Array
from treatybook.formulas.figures import Unit, Working, money
from treatybook.rules.ceding.allowed import Allowed
from treatybook.rules.ceding.figures import TAKES, UNLIMITED
from treatybook.rules.ceding.names import CedingNames
from treatybook.terms.clause import key_value
from treatybook.terms.clauses.cover import Cover

if TYPE_CHECKING:
    from treatybook.rules.ceding.allocation import Allocation


class Take(NamedTuple):
    """A step of a split: the figure of TAKES that gave a treaty its amount, on some of the rows split."""

    column: int
    figure: str
    places: Array
    working: Working


class Takes:
    """Before anything is taken back, and with each terminated treaty still holding its place."""

    def __init__(
        self, allocation: "Allocation", rows: Array, face: Array, days: Array | int, allowed: Allowed | None
    ) -> None:
        """Without `allowed`, every policy has its figures as at issue."""
        self._allowed = allowed
        self._allocation, self._rows, self._face, self._days = allocation, rows, face, days
        # Held column by column, since NumPy is slow to add across short rows.
        self.amounts = np.zeros((len(rows), len(allocation.treaties)), np.int64, order="F")
        self._before_group: dict[int, Array] = {}

    def __iter__(self) -> Iterator[Take]:
        """Facultative amounts come first, then each treaty in turn. `amounts` is whole once this has ended."""
        allocation = self._allocation
        for figure, takers in (
            ("facultative", allocation.facultative),
            ("automatic", allocation.automatic),
            ("unadvised", allocation.unadvised),
        ):
            if figure == "unadvised" and allocation.division.differences is not None:
                yield from self._as_converted(allocation.division.differences.take(self._rows, axis=0))
            for column, takes in enumerate(takers.take(self._rows, axis=0).T > 0):
                if figure == "automatic" and allocation.peers[column][0] == column and allocation.peers[column][1:]:
                    self._before_group[column] = self.amounts.copy(order="F")
                has_begun = (self._days >= allocation.tenure.starts[column]) & allocation.tenure.ever_holds(
                    column, self._rows
                )
                some = np.flatnonzero(takes & has_begun & (self._face > 0))
                for cover, under in allocation.covers[column].among(self._rows[some]):
                    places = some[under]
                    working = TAKES.work(self._operands(figure, column, cover, places), len(places))
                    cents, missing = working.cents(figure), working.missing(figure)
                    self.amounts[:, column][places] += cents if missing is None else cents * ~missing.astype(bool)
                    yield Take(column, figure, places, working)

    def _as_converted(self, differences: Array) -> Iterator[Take]:
        """Makes a part of a policy up to what its original gave up. What comes off one treaty is free for another."""
        allocation, allowed = self._allocation, self._allowed
        for differs in (differences < 0, differences > 0):
            for column in np.flatnonzero(differs.any(axis=0)).tolist():
                places = np.flatnonzero(differs[:, column] & (self._face > 0))
                rows = self._rows[places]
                given = {
                    "own_split": self.amounts[places, column],
                    "difference": differences[places, column],
                    "face": self._face[places],
                    "original_face": allocation.insured.policies.face_cents[rows],
                    "capacity": allowed.capacity[places, column] if allowed else allocation.capacity[rows, column],
                }
                if len(places):
                    left = self._left(column, self.amounts, places)
                    working = TAKES.work({name: money(one) for name, one in given.items()} | {"left": left}, len(rows))
                    self.amounts[places, column] = working.cents("converted")
                    yield Take(column, "converted", places, working)

    def _left(self, column: int, amounts: Array, places: Array) -> Any:
        return money(self._allocation.tenure.left(column, self._rows, self._face, amounts, self._days)[places])

    def _operands(self, figure: str, column: int, cover: Cover, places: Array) -> dict[str, Any]:
        allocation, rows = self._allocation, self._rows[places]
        days = self._days[places] if isinstance(self._days, np.ndarray) else self._days
        given = {"face": money(self._face[places]), "left": self._left(column, self.amounts, places)}
        allowed = self._allowed
        is_tested = allowed.is_tested[places] if allowed else False
        capacity = allowed.capacity[places, column] if allowed else allocation.capacity[rows, column]
        if figure != "automatic":
            # What was placed with an obligatory treaty, or fell to it, was within its capacity as at issue.
            is_bound = is_tested & (cover.method == "facultative_obligatory")
            most = allocation.division.still_placed(rows, column, days) if figure == "facultative" else UNLIMITED
            given["capacity"] = money(np.where(is_bound, np.minimum(capacity, most), most) if allowed else most)
        if figure == "facultative":
            return given | {
                "original_face": money(allocation.insured.policies.face_cents[rows]),
                "placed": money(allocation.facultative[rows, column]),
                "all_placed": money(allocation.facultative[rows].sum(axis=1)),
                "reinsurance_first": cover.decreases == "reinsurance_first",
            }
        available = allowed.available_retention[places] if allowed else allocation.available_retention[rows]
        given["available_retention"] = money(available)
        if figure == "unadvised":
            return given | {"weighted_part": money(allocation.unadvised[rows, column])}
        given["still_left"] = money(UNLIMITED)
        if cover.part_pct is not None and (before := self._before_group.get(allocation.peers[column][0])) is not None:
            given["still_left"], given["left"] = given["left"], self._left(column, before, places)
        if cover.cede is not None:
            life = allowed.life.take(places) if allowed and allowed.life else None
            read = {"face": given["face"], "kept": given["left"], "available_retention": given["available_retention"]}
            names = CedingNames(allocation, column, rows, self.amounts[places], life, days, self._face[places], **read)
            given["by_formula"] = names.work("[cover] cede", "By its formula", Unit.amount, cover.cede).as_given()
        return given | {
            "method": cover.method,
            "quota": key_value(cover.quota_pct, Unit.percent),
            "keep": key_value(cover.keep_pct, Unit.percent),
            "part": key_value(cover.part_pct, Unit.percent) or 1,
            "capacity": money(capacity),
            "insured_elsewhere": money(allocation.insured_elsewhere[rows]),
            "first_take": money(np.where(is_tested, UNLIMITED, allocation.first_take[rows, column])),
            "jumbo_limit": money(allocation.limits["jumbo_limit"][rows, column]),
            "minimum_cession": money(allocation.limits["minimum_cession"][rows, column]),
        }
