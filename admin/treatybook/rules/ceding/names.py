"""What a treaty's limits and its `cede` read, besides the policy itself: the life, and the other treaties' amounts."""

from typing import TYPE_CHECKING, Any, ClassVar

from treatybook.core.columns import Array
from treatybook.formulas.figures import money
from treatybook.formulas.formula import Formula
from treatybook.formulas.syntax import Lookup
from treatybook.rules.ceding.allowed import OnLife
from treatybook.rules.history.policy_names import Names, PolicyNames
from treatybook.terms.worksheet_reads import texts_in

if TYPE_CHECKING:
    from treatybook.rules.ceding.allocation import Allocation


class CedingNames(PolicyNames):
    """`amounts` are the treaties' so far, and are given only for `cede`. `life` replaces that at issue."""

    names: ClassVar[Names] = {
        **PolicyNames.names,
        "available_retention": lambda v: money(v.allocation.available_retention[v.rows]),
        "insured_on_life": lambda v: money(v.life.insured if v.life else v.allocation.insured_on_life[v.rows]),
        "ceded_before_conversion": lambda v: money(v.allocation.ceded_before_conversion[v.rows, v.column]),
    }

    def __init__(
        self,
        allocation: "Allocation",
        column: int,
        rows: Array,
        amounts: Array | None = None,
        life: OnLife | None = None,
        **given: Any,
    ) -> None:
        super().__init__(allocation.insured, rows, given)
        self.allocation, self.column, self._amounts, self.life = allocation, column, amounts, life

    def looked_up(self, formula: Formula, call: Lookup) -> Any:
        other = [treaty.code for treaty in self.allocation.treaties].index(texts_in(call)[0])
        if call.function == "CEDED_ON_LIFE":
            return money(self.life.ceded[:, other] if self.life else self.allocation.ceded_on_life[self.rows, other])
        if call.function == "CEDED_BEFORE_CONVERSION":
            return money(self.allocation.ceded_before_conversion[self.rows, other])
        assert self._amounts is not None
        return money(self._amounts[:, other])
