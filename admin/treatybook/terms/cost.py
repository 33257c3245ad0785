"""The assumptions behind a company's expected cost to reinsure: the `[cost]` section of its file."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from treatybook.terms.base import Code, Percent, Schedule, Terms, Years
from treatybook.terms.keys import Key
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

    premium_tax_pct: PercentSchedule = Key(
        "The premium tax that the company pays, as a percentage of its premiums in each policy year.",
        default=Schedule.level(0),
    )
    ceding_per_cession: Schedule = Key(
        "What it costs the company to administer one cession in each policy year.", default=Schedule.level(0)
    )
    field_pct_of_commission: Schedule = Key(
        "The company's other field expenses, as a percentage of the commission in each policy year.",
        default=Schedule.level(0),
    )
    per_policy: Schedule = Key(
        "What the company spends on one policy in each policy year. It counts only in the views of a fully "
        "reinsured policy.",
        default=Schedule.level(0),
    )
    overhead_pct_of_commission: Schedule = Key(
        "Overhead as a percentage of the commission in each policy year. It counts only in the views with overhead.",
        default=Schedule.level(0),
    )
    overhead_per_1000: Schedule = Key(
        "Overhead for each 1,000 insured in each policy year. It counts only in the views with overhead.",
        default=Schedule.level(0),
    )
    basis: Code | None = Key(
        "The name of a line of an expenses study, which then supplies per_policy and overhead_per_1000. Without it "
        "those two keys are used.",
        default=None,
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.basis and not (self.per_policy.is_zero() and self.overhead_per_1000.is_zero()):
            raise ValueError("basis supplies per_policy and overhead_per_1000: remove those two, or basis")
        return self


class PlanCost(Terms):
    """One plan's assumptions. What it leaves out comes from `[cost]`."""

    commission_pct: Schedule | None = Key(
        "The agent's commission on this plan, as a percentage of the premium in each policy year. Without it the "
        "one in [cost] is used.",
        default=None,
    )
    lapse_pct: PercentSchedule | None = Key(
        "The percentage of this plan's policies that lapse in each policy year. Without it the one in [cost] is used.",
        default=None,
    )
    cash_values: TableBySex | None = Key(
        "The table of the plan's cash values per 1,000, or one for each sex. Without it cash_value_pct is used.",
        default=None,
    )
    cash_value_pct: PercentSchedule | None = Key(
        "The cash value as a percentage of the reserve in each policy year. With neither this nor cash_values, it "
        "is 0 for term and 100 for other plans.",
        default=None,
    )
    reserves: Reserves | None = Key(
        "The reserves to assume for a plan that has none of its own, written as a plan's are. For universal life, "
        "give the account values that you expect.",
        default=None,
    )
    premium_per_1000: TableBySex | None = Key(
        "The table of gross premiums per 1,000 by issue age, or one for each sex. It is needed only for policies "
        "that have no annual_premium.",
        default=None,
    )
    expense_basis: Code | None = Key(
        "The line of an expenses study that this plan uses. Without it the plan uses [cost.expenses].", default=None
    )

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.cash_values and self.cash_value_pct:
            raise ValueError("has both cash_values and cash_value_pct: keep one")
        return self

    def table_names(self) -> set[str]:
        names = tables_in(self.cash_values) | tables_in(self.premium_per_1000) | reserve_tables(self.reserves)
        return names | set(expense_tables(self.expense_basis) if self.expense_basis else ())


class CostBasis(Terms):
    years: Horizon = Key(
        "The number of policy years over which the cost is projected. A plan with a shorter term is projected over "
        "its term.",
        default=20,
    )
    interest_pct: Percent = Key("The yearly rate of interest at which costs accumulate.")
    mortality: TableBySex = Key(
        'The table of expected deaths per 1,000, or one for each sex or "sex/class". It is read at the company\'s '
        "issue age."
    )
    mortality_pct: Schedule = Key(
        "The percentage of the mortality table that is expected in each policy year.", default=Schedule.level(100)
    )
    class_pct: dict[str, Schedule] | None = Key(
        "A further percentage of the mortality table for each risk class. Without it every class is taken at 100%.",
        default=None,
        min_length=1,
    )
    lapse_pct: PercentSchedule | None = Key(
        "The percentage of policies that lapse in each policy year. Without it each plan must give its own.",
        default=None,
    )
    commission_pct: Schedule | None = Key(
        "The agent's commission, as a percentage of the premium in each policy year. Without it each plan must give "
        "its own.",
        default=None,
    )
    expenses: Expenses = Key(
        "What the company spends, by policy year. An expense that is left out is 0.", default=Expenses()
    )
    plans: dict[Code, PlanCost] = Key("The assumptions that differ for one plan, under the plan's code.", default={})

    def table_names(self) -> set[str]:
        names = tables_in(self.mortality).union(*(plan.table_names() for plan in self.plans.values()))
        return names | set(expense_tables(self.expenses.basis) if self.expenses.basis else ())
