"""The assumptions behind a company's expected cost to reinsure."""

from treatybook.terms.base import Terms


class CostBasis(Terms):
    def table_names(self) -> set[str]:
        return set()
