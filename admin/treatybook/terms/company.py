"""A ceding company: its retention schedule and plans."""

from functools import cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.core.periods import Calendar, parse_period
from treatybook.terms.base import (
    AgeBasis,
    Code,
    Conditions,
    Count,
    FormulaText,
    MoneyOrFormula,
    PeriodName,
    QuartersFirstMonth,
    Terms,
)
from treatybook.terms.cost import CostBasis
from treatybook.terms.fields import Fields
from treatybook.terms.journal import Journal
from treatybook.terms.keys import Key
from treatybook.terms.layout import Layout
from treatybook.terms.plan import Plan


class CompanyHeader(Terms):
    code: Code = Key("The company's short name, as its treaties and the company column of its records have it.")
    name: str = Key("The company's full name, for statements. Without it the code is printed.", default="")
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] = Key(
        'The currency of all the company\'s amounts, as three capital letters such as "USD". It cannot change after '
        "the first close."
    )
    age_basis: AgeBasis = Key(
        "Whether the company takes a life's issue age at the nearest birthday or the last birthday. Retention, "
        "conditions and reserves use this age.",
        default="nearest",
    )
    accounts_from: PeriodName = Key(
        'The first period that is accounted for here: a quarter such as "2025Q1" for quarterly books, or a month such '
        'as "2025-01" for monthly ones. Everything owed before it counts as settled. It cannot change after the first '
        "close."
    )
    monthly_from: QuartersFirstMonth | None = Key(
        'The month from which quarterly books are kept by month, such as "2026-01". It is the first month of a quarter '
        "that is still open, and cannot change once that month is closed. Without it they stay quarterly.",
        default=None,
    )
    grace_days: Annotated[Count, Field(le=366)] = Key(
        "A death up to this many days after a lapse is still covered, and the premiums in between fall due.", default=31
    )
    contestable_years: Annotated[Count, Field(le=99)] = Key(
        "A claim is marked as contestable if the death is within this many years of the policy's issue or "
        "reinstatement.",
        default=2,
    )
    approval: bool = Key(
        "Whether a period closes only once an approver, who has changed nothing in it, has approved exactly its "
        "figures. Turning it off needs the consent of an approver other than whoever makes the change.",
        default=False,
    )

    @model_validator(mode="after")
    def _turns_monthly_after_the_start(self) -> Self:
        first = parse_period(self.accounts_from)
        if self.monthly_from and first.length == "month":
            raise ValueError("accounts_from is a month, so the books are monthly from the start: remove monthly_from")
        if self.monthly_from and parse_period(self.monthly_from).first_month < first.first_month:
            raise ValueError("monthly_from is before accounts_from: give a later month, or start the accounts with it")
        return self


class Retention(Conditions):
    amount: MoneyOrFormula = Key("The most that the company keeps on one life, over all the life's policies.")


class Check(Terms):
    when: FormulaText = Key(
        'A formula that is true of the policies to be caught, such as "issue_age > 70 AND original_face > 1_000_000". '
        "It reads the names that are known at issue, and the company's own fields."
    )
    message: Annotated[str, Field(pattern=r"\S")] = Key("What the load says of each such policy.")
    action: Literal["warn", "refuse"] = Key("Whether such a policy is loaded with a warning, or is refused.")


class Company(Terms):
    header: CompanyHeader = Key("Who the company is, and when its accounts start.", alias="company")
    retention: tuple[Retention, ...] = Key(
        "What the company keeps on one life. Each policy uses the first row that it fits, and it must fit one. "
        'Only a company whose treaties all have basis = "account" can do without it.',
        default=(),
    )
    plans: dict[Code, Plan] = Key(
        "The company's plans of insurance, each under the code that the plan column of its policies has. Only a "
        'company whose treaties all have basis = "account" can do without them.',
        default={},
    )
    fields: Fields = Key(
        "Further columns of the company's policies, each under the name by which files, formulas and listings know it, "
        'such as residence = { type = "text", default = "US" }.',
        default={},
    )
    checks: tuple[Check, ...] = Key(
        "The company's own tests of each policy that is loaded or amended. They change no amount.", default=()
    )
    cost: CostBasis | None = Key(
        "The assumptions for the expected cost to reinsure. Without them the cost report shows only the actual cost.",
        default=None,
    )
    layout: Layout | None = Key(
        "How the company writes its own files. Whatever is left out is worked out from each file.", default=None
    )
    journal: Journal | None = Key(
        "The company's chart of accounts. Without it each item is posted to an account named after it.", default=None
    )

    @property
    def code(self) -> str:
        return self.header.code

    @property
    def name(self) -> str:
        return self.header.name or self.header.code

    @property
    def calendar(self) -> Calendar:
        return _calendar(self.header.accounts_from, self.header.monthly_from)

    @property
    def retained_benefits(self) -> set[str]:
        """Those that need a retention. The company keeps the whole of any other."""
        return {"life", *(benefit for row in self.retention for benefit in row.benefits)}

    def billing_table_names(self) -> set[str]:
        return {name for plan in self.plans.values() for name in plan.table_names()}

    def table_names(self) -> set[str]:
        return self.billing_table_names() | (self.cost.table_names() if self.cost else set())


@cache
def _calendar(accounts_from: str, monthly_from: str | None) -> Calendar:
    first = parse_period(accounts_from)
    turn = parse_period(monthly_from) if monthly_from else None
    if first.length == "month" or (turn and turn.first_month == first.first_month):
        return Calendar(first.first_month, monthly_from=0)
    return Calendar(first.first_month, turn.first_month if turn else None)
