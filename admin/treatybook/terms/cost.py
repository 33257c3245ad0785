"""The assumptions behind a company's expected cost to reinsure: the `[cost]` section of its file."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from treatybook.terms.base import Code, Percent, Schedule, Terms, Years
from treatybook.terms.plan import ReserveBasis, Reserves, TableChoice, check_choice, tables_in


def _at_most_100(schedule: Schedule) -> Schedule:
    if max(schedule.root.values()) > 100:
        raise ValueError("must be at most 100 in every year")
    return schedule


def _keyed_by_sex(choice: str | dict[str, str]) -> str | dict[str, str]:
    check_choice(choice)
    return choice


PercentSchedule = Annotated[Schedule, AfterValidator(_at_most_100)]
TableBySex = Annotated[TableChoice, AfterValidator(_keyed_by_sex)]
Horizon = Annotated[Years, Field(ge=1, le=100)]


def expense_tables(basis: str) -> tuple[str, str]:
    """The two tables, per policy and per 1,000, that an expenses study writes for the line of this name."""
    return f"{basis}-per-policy", f"{basis}-per-1000"


def reserve_tables(reserves: str | ReserveBasis | None) -> set[str]:
    return tables_in(reserves.mortality if isinstance(reserves, ReserveBasis) else reserves)


class Expenses(Terms):
    """What the ceding company spends, by policy year. `basis` names a line of an expenses study."""

    premium_tax_pct: PercentSchedule = Schedule.level(0)
    ceding_per_cession: Schedule = Schedule.level(0)
    field_pct_of_commission: Schedule = Schedule.level(0)
    per_policy: Schedule = Schedule.level(0)
    overhead_pct_of_commission: Schedule = Schedule.level(0)
    overhead_per_1000: Schedule = Schedule.level(0)
    basis: Code | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.basis and not (self.per_policy.is_zero() and self.overhead_per_1000.is_zero()):
            raise ValueError("basis supplies per_policy and overhead_per_1000: remove those two, or basis")
        return self


class PlanCost(Terms):
    """One plan's assumptions. What it leaves out comes from `[cost]`."""

    commission_pct: Schedule | None = None
    lapse_pct: PercentSchedule | None = None
    cash_values: TableBySex | None = None
    cash_value_pct: PercentSchedule | None = None
    reserves: Reserves | None = None
    premium_per_1000: TableBySex | None = None
    expense_basis: Code | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.cash_values and self.cash_value_pct:
            raise ValueError("has both cash_values and cash_value_pct: keep one")
        return self

    def table_names(self) -> set[str]:
        names = tables_in(self.cash_values) | tables_in(self.premium_per_1000) | reserve_tables(self.reserves)
        return names | set(expense_tables(self.expense_basis) if self.expense_basis else ())


class CostBasis(Terms):
    years: Horizon = 20
    interest_pct: Percent
    mortality: TableBySex
    mortality_pct: Schedule = Schedule.level(100)
    class_pct: dict[str, Schedule] | None = Field(default=None, min_length=1)
    lapse_pct: PercentSchedule | None = None
    commission_pct: Schedule | None = None
    expenses: Expenses = Expenses()
    plans: dict[Code, PlanCost] = Field(default_factory=dict)

    def table_names(self) -> set[str]:
        names = tables_in(self.mortality).union(*(plan.table_names() for plan in self.plans.values()))
        return names | set(expense_tables(self.expenses.basis) if self.expenses.basis else ())
