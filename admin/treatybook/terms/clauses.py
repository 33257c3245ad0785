"""The clauses of a proportional treaty: who shares it, what it covers, and what it costs."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.terms.base import AgeBasis, Code, Conditions, Money, Number, Percent, Schedule, Terms, Years
from treatybook.terms.plan import TableChoice, check_choice

INSTALMENTS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}


class Reinsurer(Terms):
    code: Code
    name: str = ""
    share_pct: Annotated[Percent, Field(gt=0)] = Decimal(100)


def check_pool(reinsurers: tuple[Reinsurer, ...]) -> None:
    if len({reinsurer.code for reinsurer in reinsurers}) < len(reinsurers):
        raise ValueError("a reinsurer is listed twice: give it one entry with its whole share")
    total = sum(reinsurer.share_pct for reinsurer in reinsurers)
    if total != 100:
        raise ValueError(f"the reinsurers' shares add up to {total}: give each a share_pct, adding up to 100")


class Cover(Conditions):
    method: Literal["surplus", "quota_share", "facultative"]
    quota_pct: Annotated[Percent, Field(gt=0)] | None = None
    binding_limit: Money | None = None
    lines: Annotated[Number, Field(le=10_000)] | None = None
    jumbo_limit: Money | None = None
    minimum_cession: Money = Decimal(0)

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if self.method == "quota_share" and self.quota_pct is None:
            raise ValueError("a quota share needs quota_pct")
        if self.method != "quota_share" and self.quota_pct is not None:
            raise ValueError('quota_pct applies only to method = "quota_share": remove it or change the method')
        automatic = sorted(self.model_fields_set & {"binding_limit", "lines", "jumbo_limit", "minimum_cession"})
        if self.method == "facultative" and automatic:
            raise ValueError(f"{automatic[0]} limits automatic cover, and a facultative treaty has none: remove it")
        return self


class Premium(Terms):
    mode: Literal["annual", "semiannual", "quarterly", "monthly"] = "annual"
    rates: TableChoice | None = None
    age_basis: AgeBasis | None = None
    nar: Literal["pro_rata", "top_triangle", "level"] = "pro_rata"
    ignore_reserve_years: Years = 0
    class_pct: dict[str, Schedule] | None = Field(None, min_length=1)
    year_pct: Schedule = Schedule.level(100)
    per_table_pct: Number = Decimal(25)
    policy_fee: Money = Decimal(0)

    @model_validator(mode="after")
    def _keys_are_sexes(self) -> Self:
        check_choice(self.rates)
        return self

    @property
    def instalments(self) -> int:
        return INSTALMENTS[self.mode]


class Allowances(Terms):
    premium_pct: Schedule = Schedule.level(0)
    temporary_extra_pct: Schedule = Schedule.level(0)
    permanent_extra_pct: Schedule = Schedule.level(0)
    temporary_years: Years = 5
    premium_tax_pct: Schedule = Schedule.level(0)
