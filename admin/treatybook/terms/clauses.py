"""The clauses of a proportional treaty: who shares it, what it covers, and what it costs."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.terms.base import AgeBasis, Code, Conditions, Count, Day, Money, Number, Percent, Schedule, Terms, Years
from treatybook.terms.plan import TableChoice, check_choice

INSTALMENTS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}

_METHODS_OF_KEY = {
    "quota_pct": ("quota_share",),
    "binding_limit": ("surplus", "quota_share", "facultative_obligatory"),
    "lines": ("surplus", "quota_share", "facultative_obligatory"),
    "jumbo_limit": ("surplus", "quota_share"),
    "minimum_cession": ("surplus", "quota_share"),
    "refill_retention": ("surplus", "facultative", "facultative_obligatory"),
    "advice_days": ("facultative_obligatory",),
    "unadvised_weight": ("facultative_obligatory",),
}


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
    method: Literal["surplus", "quota_share", "facultative", "facultative_obligatory"]
    quota_pct: Annotated[Percent, Field(gt=0)] | None = None
    binding_limit: Money | None = None
    lines: Annotated[Number, Field(le=10_000)] | None = None
    jumbo_limit: Money | None = None
    minimum_cession: Money = Decimal(0)
    refill_retention: bool = False
    advice_days: Annotated[Count, Field(le=730)] = 90
    unadvised_weight: Annotated[Count, Field(ge=1)] = 1

    @property
    def is_automatic(self) -> bool:
        return self.method in ("surplus", "quota_share")

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if self.method == "quota_share" and self.quota_pct is None:
            raise ValueError("a quota share needs quota_pct")
        for key in sorted(self.model_fields_set & _METHODS_OF_KEY.keys()):
            if self.method not in _METHODS_OF_KEY[key]:
                methods = " or ".join(_METHODS_OF_KEY[key])
                raise ValueError(f"{key} applies only to the method {methods}: remove it or change the method")
        return self


class Premium(Terms):
    mode: Literal["annual", "semiannual", "quarterly", "monthly"] = "annual"
    rates: TableChoice | None = None
    age_basis: AgeBasis | None = None
    nar: Literal["pro_rata", "top_triangle", "level", "schedule"] = "pro_rata"
    run_off: Code | None = None
    renewal: Literal["policy_year", "calendar_year"] = "policy_year"
    ignore_reserve_years: Years = 0
    class_pct: dict[str, Schedule] | None = Field(default=None, min_length=1)
    year_pct: Schedule = Schedule.level(100)
    per_table_pct: Number = Decimal(25)
    table_factors_pct: tuple[Annotated[Number, Field(ge=100)], ...] | None = Field(
        default=None, min_length=1, max_length=16
    )
    rating_years: Annotated[Years, Field(ge=1)] | None = None
    setback_years: dict[Literal["M", "F"], Years] = Field(default_factory=dict)
    joint_floor_per_1000: Annotated[Number, Field(le=1000)] = Decimal(0)
    policy_fee: Money = Decimal(0)

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        check_choice(self.rates)
        if self.table_factors_pct and "per_table_pct" in self.model_fields_set:
            raise ValueError("has both table_factors_pct and per_table_pct: keep one")
        return self

    def check_whole(self) -> None:
        """What must hold once any amendment's keys are laid over the treaty's."""
        if (self.nar == "schedule") != (self.run_off is not None):
            raise ValueError('[premium] nar = "schedule" and run_off, the table it follows, go together: give both')

    @property
    def instalments(self) -> int:
        return INSTALMENTS[self.mode]


class Takeover(Terms):
    """The treaty takes policies already in force from a day on, and pays for them."""

    effective: Day
    ceding_commission_pct: Number = Decimal(0)
    ceding_commission_per_1000: Number = Decimal(0)


class Recapture(Terms):
    """The company may take back reinsurance after raising its retention. `dates` are the rises it has elected."""

    after_years: Years
    dates: tuple[Day, ...] = ()


class Allowances(Terms):
    premium_pct: Schedule = Schedule.level(0)
    temporary_extra_pct: Schedule = Schedule.level(0)
    permanent_extra_pct: Schedule = Schedule.level(0)
    temporary_years: Years = 5
    premium_tax_pct: Schedule = Schedule.level(0)
