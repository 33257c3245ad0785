"""What a treaty's limits and its `cede` read, besides the policy itself: the life, and the other treaties' amounts."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from treatybook.core import exact
from treatybook.core.columns import BLANK, Array, locate, picked
from treatybook.core.periods import NEVER
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Given, Unit, money
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import Lookup
from treatybook.rules.ceding.allowed import OnLife
from treatybook.rules.ceding.amendments import edition_on
from treatybook.rules.ceding.others import Eve, others_on
from treatybook.rules.history.policy_names import Names, PolicyNames
from treatybook.terms.worksheet_reads import texts_in

if TYPE_CHECKING:
    from treatybook.rules.ceding.allocation import Allocation


class CedingNames(PolicyNames):
    """`amounts` are the treaties' so far, and they and `faces` are given only for `cede`.

    `life` replaces that at issue. `days` are those of the split, or of the test that `life` is for.
    """

    names: ClassVar[Names] = {
        **PolicyNames.names,
        "available_retention": lambda v: money(v.allocation.available_retention[v.rows]),
        "insured_on_life": lambda v: money(v.life.insured if v.life else v.allocation.insured_on_life[v.rows]),
        "ceded_before_conversion": lambda v: money(v.allocation.ceded_before_conversion[v.rows, v.column]),
        "paid_up_ratio": lambda v: v.paid_up_ratio(),
    }

    def __init__(
        self,
        allocation: "Allocation",
        column: int,
        rows: Array,
        amounts: Array | None = None,
        life: OnLife | None = None,
        days: Array | int | None = None,
        faces: Array | None = None,
        **given: Any,
    ) -> None:
        super().__init__(allocation.insured, rows, given)
        self.allocation, self.column, self._amounts, self.life = allocation, column, amounts, life
        self._days, self._faces = days, faces

    def looked_up(self, formula: Formula, call: Lookup) -> Any:
        other = [treaty.code for treaty in self.allocation.treaties].index(texts_in(call)[0])
        if call.function == "CEDED_ON_LIFE":
            return money(self.life.ceded[:, other] if self.life else self.allocation.ceded_on_life[self.rows, other])
        if call.function == "NOT_AT_RISK_ON_LIFE":
            return self._not_at_risk(other)
        if call.function == "CEDED_BEFORE_CONVERSION":
            return money(self.allocation.ceded_before_conversion[self.rows, other])
        assert self._amounts is not None
        return money(self._amounts[:, other])

    def paid_up_ratio(self) -> exact.Number:
        """It is 1 for the face at issue, and for the old face when that is split on the day of the change."""
        assert self._days is not None and self._faces is not None
        made = self.insured.of_type("paid_up")
        made = made.take((made.value == "") & (made.amount_cents != BLANK))
        made = made.sorted_by("effective_day").totals(["row"], ())
        entry = locate(self.rows, made.row)
        day = picked(made.effective_day, entry, NEVER)
        before, after = self.insured.face_on(self.rows, day - 1), picked(made.amount_cents, entry, 0)
        is_reduced = (day + (self._faces == before) <= self._days) & (self._days < NEVER - 1) & (after < before)
        left, whole = (money(np.where(is_reduced, one, 1)) for one in (after, before))
        return exact.multiplied(left, exact.reciprocal(whole))

    def _not_at_risk(self, column: int) -> Given:
        """A conversion that takes its original's place has that one's figure, as it has its capacity."""
        allocation, rows, is_new = self.allocation, self.rows, self._days is None
        while is_new and (heirs := allocation.continues[rows]).any():
            rows = np.where(heirs, self.policies.parent[rows], rows)
        days = np.broadcast_to(self.policies.issue_day[rows] if self._days is None else self._days, len(rows))
        others = others_on(allocation, rows, days, is_new, allocation.tenure.starts[column])
        ceded, at_risk = others.amounts[:, column], np.zeros(len(others.rows), np.int64)
        editions = edition_on(
            allocation.treaties[column], self.insured.underwritten.issue_day[others.rows], others.days
        )
        missing = np.full(len(rows), None, object)
        for edition in np.unique(editions[ceded > 0]).tolist():
            at = np.flatnonzero((editions == edition) & (ceded > 0))
            eve = Eve(column, edition, others.days[at], others.rows[at], others.face[at], others.amounts[at])
            working = allocation.names_on(allocation, eve).work("[premium]", "At risk", Unit.money, "at_risk")
            at_risk[at], lacks = working.cents(working.own.name), working.missing("at_risk")
            for place, why in zip(at.tolist(), np.broadcast_to(np.array(lacks, object), len(at)), strict=True):
                if why:
                    whose = self.policies.named(others.rows[place])
                    missing[others.place[place] % len(rows)] = Missing(f"for the life's policy {whose}, {why}")
        return Given(money(others.total(ceded) - others.total(at_risk)), missing if missing.any() else None)
