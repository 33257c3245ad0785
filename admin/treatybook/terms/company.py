"""A ceding company: its retention schedule and plans."""

from typing import Annotated

from pydantic import Field

from treatybook.core.periods import parse_quarter
from treatybook.terms.base import AgeBasis, Code, Conditions, Count, Money, QuarterName, Terms
from treatybook.terms.cost import CostBasis
from treatybook.terms.journal import Journal
from treatybook.terms.layout import Layout
from treatybook.terms.plan import Plan


class CompanyHeader(Terms):
    code: Code
    name: str = ""
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")]
    age_basis: AgeBasis = "nearest"
    accounts_from: QuarterName
    grace_days: Annotated[Count, Field(le=366)] = 31


class Retention(Conditions):
    amount: Money


class Company(Terms):
    header: CompanyHeader = Field(alias="company")
    retention: tuple[Retention, ...] = Field(min_length=1)
    plans: dict[Code, Plan] = Field(min_length=1)
    cost: CostBasis | None = None
    layout: Layout | None = None
    journal: Journal | None = None

    @property
    def code(self) -> str:
        return self.header.code

    @property
    def name(self) -> str:
        return self.header.name or self.header.code

    @property
    def first_quarter(self) -> int:
        return parse_quarter(self.header.accounts_from)

    def billing_table_names(self) -> set[str]:
        return {name for plan in self.plans.values() for name in plan.table_names()}

    def table_names(self) -> set[str]:
        return self.billing_table_names() | (self.cost.table_names() if self.cost else set())
