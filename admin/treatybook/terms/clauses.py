"""The clauses of a proportional treaty: who shares it, what it covers, and what it costs."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.terms.base import AgeBasis, Code, Conditions, Count, Day, Money, Number, Percent, Schedule, Terms, Years
from treatybook.terms.keys import TOLD_APART, Key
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
    code: Code = Key(
        "The reinsurer's short name, as payments, certificates and the names of statements will have it.",
        says=TOLD_APART,
    )
    name: str = Key(
        "The reinsurer's full name, for statements. Without it the code is printed.", default="", says=TOLD_APART
    )
    share_pct: Annotated[Percent, Field(gt=0)] = Key(
        "The reinsurer's share of everything under the treaty. The shares must add up to 100, so a sole reinsurer "
        "may leave it out.",
        default=Decimal(100),
        says=TOLD_APART,
    )


def check_pool(reinsurers: tuple[Reinsurer, ...]) -> None:
    if len({reinsurer.code for reinsurer in reinsurers}) < len(reinsurers):
        raise ValueError("a reinsurer is listed twice: give it one entry with its whole share")
    total = sum(reinsurer.share_pct for reinsurer in reinsurers)
    if total != 100:
        raise ValueError(f"the reinsurers' shares add up to {total}: give each a share_pct, adding up to 100")


class Cover(Conditions):
    method: Literal["surplus", "quota_share", "facultative", "facultative_obligatory"] = Key(
        'How the treaty comes by its part of a policy. With "surplus" it takes what is above the company\'s '
        'retention on the life, and with "quota_share" a fixed percentage. With "facultative" it takes only the '
        'amounts placed case by case. With "facultative_obligatory" the company chooses those amounts and the '
        "treaty must accept them, up to its limit.",
        says="It takes {}.",
        choices={
            "surplus": "the surplus: what is above the company's retention on the life",
            "quota_share": "a quota share of each policy",
            "facultative": "only what is offered and accepted, policy by policy",
            "facultative_obligatory": "what the company chooses to cede, which it must accept",
        },
    )
    quota_pct: Annotated[Percent, Field(gt=0)] | None = Key(
        "The percentage that a quota share takes of what the company still keeps when the treaty's turn comes. A "
        "quota share needs it, and no other method may have it.",
        default=None,
        says="The quota is {}.",
    )
    binding_limit: Money | None = Key(
        "The most that the treaty carries on one life, over all the life's policies. If lines is given too, the "
        "lower limit holds. With neither there is no limit. A facultative treaty cannot have it.",
        default=None,
        says="It carries at most {} on one life.",
    )
    lines: Annotated[Number, Field(le=10_000)] | None = Key(
        "The most that the treaty carries on one life, as a multiple of the retention. Without it only "
        "binding_limit limits the treaty. A facultative treaty cannot have it.",
        default=None,
        says="It carries at most {} times the retention on one life.",
    )
    jumbo_limit: Money | None = Key(
        "The treaty takes no part of a policy that brings all the insurance on the life, here and with other "
        "companies, above this amount. Without it there is no such test. It is for surplus and quota share only.",
        default=None,
        says="Cover is not automatic where all insurance on the life is over {}.",
    )
    minimum_cession: Money = Key(
        "The smallest amount that the treaty takes on a policy. Anything less is not ceded to it. It is for surplus "
        "and quota share only.",
        default=Decimal(0),
        says="An amount under {} is not ceded.",
    )
    refill_retention: bool = Key(
        "Whether the treaty's amounts on a life are reduced when the company comes to keep less on another of the "
        "life's policies, as after a lapse. A quota share cannot have it.",
        default=False,
        says="When cover kept on a life ends or shrinks, reinsurance falls to refill the retention.",
    )
    advice_days: Annotated[Count, Field(le=730)] = Key(
        "Under a facultative obligatory treaty, a death within this many days of issue is shared even though the "
        "company had not yet advised the cession.",
        default=90,
        says="A death within {} days of issue is shared even if the cession was not yet advised.",
    )
    unadvised_weight: Annotated[Count, Field(ge=1)] = Key(
        "The treaty's weight when several facultative obligatory treaties share a death that was not yet advised. "
        "The parties often agree on last year's premiums.",
        default=1,
        says="Its weight in sharing such a death is {}.",
    )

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
    mode: Literal["annual", "semiannual", "quarterly", "monthly"] = Key(
        "How often a reinsurance premium falls due. Each instalment is payable in advance.",
        default="annual",
        says="Premiums are {}, in advance.",
        always=True,
    )
    rates: TableChoice | None = Key(
        "The table of YRT rates per 1,000 at risk: the name of a table in the book, or a published one such as "
        '"soa:363". To choose by sex, or by sex and class, write such as { M = "male", "F/PREF" = "preferred", F = '
        '"female" }. A YRT treaty needs it.',
        default=None,
        says="Rates come from table {}.",
    )
    age_basis: AgeBasis | None = Key(
        "Whether rates are read at the issue age nearest birthday or last birthday. Without it the company's own "
        "basis is used.",
        default=None,
        says="Rates are read at age {} birthday.",
    )
    nar: Literal["pro_rata", "top_triangle", "level", "schedule"] = Key(
        'How the net amount at risk is found. With "pro_rata" it is the amount ceded less its share of the policy\'s '
        'reserve. With "top_triangle" the whole reserve comes off what is ceded. With "level" nothing comes off, '
        'and with "schedule" it follows the table named in run_off.',
        default="pro_rata",
        says="The amount at risk is {}.",
        choices={
            "pro_rata": "the amount ceded less its part of the reserve",
            "top_triangle": "the amount ceded less the policy's whole reserve",
            "level": "the whole amount ceded",
            "schedule": "the amount ceded, run off by an agreed schedule",
        },
        always=lambda treaty: treaty.basis == "yrt",
    )
    run_off: Code | None = Key(
        "The table that gives the amount at risk in each policy year, per 1,000 ceded. It is needed with nar = "
        '"schedule", and refused without it.',
        default=None,
        says="The schedule is table {}.",
    )
    renewal: Literal["policy_year", "calendar_year"] = Key(
        'When a cession starts each new year. With "policy_year" that is the policy\'s anniversary. With '
        '"calendar_year" it is 1 January, and the first premium is pro rata.',
        default="policy_year",
        says="Cessions renew {}.",
        choices={
            "policy_year": "on the policy's anniversary",
            "calendar_year": "each 1 January, after a pro rata first premium",
        },
    )
    ignore_reserve_years: Years = Key(
        "For this many policy years from issue, the policy's reserve is not taken off the amount at risk.",
        default=0,
        says="Reserves are ignored for the first {} years.",
    )
    class_pct: dict[str, Schedule] | None = Key(
        "The percentage of the table's rate that each risk class pays, such as { PREF = 45, STD = { 1 = 60, 11 = 80 "
        "} }. It must name every class that the treaty could take. Without it every class pays 100%.",
        default=None,
        min_length=1,
        says="The part of the table that each class pays is {}.",
    )
    year_pct: Schedule = Key(
        "The percentage of the rate that is paid in each policy year, whatever the class. For half rates in the "
        "first year, write { 1 = 50, 2 = 100 }.",
        default=Schedule.level(100),
        says="The rate is multiplied by {}.",
    )
    per_table_pct: Number = Key(
        "The percentage of the standard rate that is added for each table of a substandard rating.",
        default=Decimal(25),
        says="Each table of rating adds {}.",
        always=lambda treaty: treaty.basis == "yrt" and not treaty.premium.table_factors_pct,
    )
    table_factors_pct: tuple[Annotated[Number, Field(ge=100)], ...] | None = Key(
        "The rated rate as a percentage of the standard rate, for table 1, table 2 and so on, such as [125, 150, "
        "175]. Give it in place of per_table_pct when the steps are uneven.",
        default=None,
        min_length=1,
        max_length=16,
        says="Ratings from table 1 upwards multiply the rate by {}.",
    )
    rating_years: Annotated[Years, Field(ge=1)] | None = Key(
        "The last policy year in which a table rating is charged. Without it the rating is charged for as long as "
        "the cover lasts.",
        default=None,
        says="Ratings end after {} years.",
    )
    setback_years: dict[Literal["M", "F"], Years] = Key(
        "The years taken off the issue age before a rate is looked up, for each sex, such as { F = 3 }. The age "
        "never goes below 0. A sex that is left out has no setback.",
        default={},
        says="Ages are set back, in years, by {}.",
    )
    joint_floor_per_1000: Annotated[Number, Field(le=1000)] = Key(
        "The lowest yearly rate, per 1,000 at risk, that a joint last survivor policy pays.",
        default=Decimal(0),
        says="A joint policy pays at least {} per 1,000.",
    )
    policy_fee: Money = Key(
        "A yearly fee on each policy ceded, for the whole pool. It is due in full at the start of each policy year "
        "and is never refunded.",
        default=Decimal(0),
        says="There is a fee of {} a policy each year.",
    )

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

    effective: Day = Key(
        "The day from which the treaty takes its part of every policy that fits, including those already in force. "
        "It takes nothing before that day.",
        says="It takes over business in force on {}.",
    )
    ceding_commission_pct: Number = Key(
        "What the reinsurers pay for each cession taken over, as a percentage of one year's premium and substandard "
        "premium.",
        default=Decimal(0),
        says="The ceding commission is {} of a year's premium.",
    )
    ceding_commission_per_1000: Number = Key(
        "What the reinsurers pay for each 1,000 of the amount taken over. It is added to any ceding_commission_pct.",
        default=Decimal(0),
        says="There is a ceding commission of {} per 1,000 ceded.",
    )


class Recapture(Terms):
    """The company may take back reinsurance after raising its retention. `dates` are the rises it has elected."""

    after_years: Years = Key(
        "The years that a policy must have been in force before the company may take any of its reinsurance back.",
        says="After raising its retention, the company may take back policies {} years old or more.",
    )
    dates: tuple[Day, ...] = Key(
        "The dates of the rises in retention for which the company has elected to recapture. With none, the right "
        "exists but nothing is taken back.",
        default=(),
        says="It has elected the rises of {}.",
    )


class Allowances(Terms):
    premium_pct: Schedule = Key(
        "The percentage of the premium, including any substandard premium, that the reinsurers allow back to the "
        "company in each policy year.",
        default=Schedule.level(0),
        says="The allowance on premiums is {}.",
    )
    temporary_extra_pct: Schedule = Key(
        "The percentage of a temporary flat extra that the reinsurers allow back in each policy year.",
        default=Schedule.level(0),
        says="The allowance on temporary flat extras is {}.",
    )
    permanent_extra_pct: Schedule = Key(
        "The percentage of a permanent flat extra that the reinsurers allow back in each policy year.",
        default=Schedule.level(0),
        says="The allowance on permanent flat extras is {}.",
    )
    temporary_years: Years = Key(
        "A flat extra that runs for at most this many years is temporary. Any other is permanent.",
        default=5,
        says="A flat extra of up to {} years is temporary.",
    )
    premium_tax_pct: Schedule = Key(
        "The percentage of premiums and flat extras that the reinsurers pay back for premium tax in each policy year.",
        default=Schedule.level(0),
        says="Premium tax is refunded at {}.",
    )
