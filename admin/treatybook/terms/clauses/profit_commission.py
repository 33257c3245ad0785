"""Profit commission: the company's share of the reinsurers' profit, once earlier deficits are made good."""

from decimal import Decimal
from functools import cache
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.core.items import Family, Item, JournalAccount
from treatybook.core.periods import Length
from treatybook.formulas.figures import Calculation, Figure, Unit
from treatybook.terms.base import LENGTHS, Count, Money, Number, Percent, Terms, Years, check_rising
from treatybook.terms.clause import Clause, key
from treatybook.terms.keys import TOLD_APART, Key
from treatybook.terms.reported import InterestRate
from treatybook.terms.timing import WholeMonths


class MarginBand(Terms):
    reads_as = "{reduction_pct} above {above} in force"

    above: Money = Key(
        "The band applies when the whole pool's amount in force at the end of the period is above this amount.",
        says=TOLD_APART,
    )
    reduction_pct: Percent = Key("The percentage by which the whole margin is then reduced.", says=TOLD_APART)


class RefundTier(Terms):
    reads_as = "{refund_pct} on profit above {above_pct} of premiums"

    above_pct: Annotated[Number, Field(gt=0)] = Key(
        "The tier starts where the profit passes this percentage of the period's premiums.", says=TOLD_APART
    )
    refund_pct: Percent = Key(
        "The percentage that is refunded of the profit in this tier, up to the start of the next.", says=TOLD_APART
    )


class ProfitCommission(WholeMonths):
    cannot_change = WholeMonths.cannot_change | {
        "opening_reserve",
        "opening_deficit",
        "premiums",
        "reserves",
        "largest_cession",
    }

    period: Length = Key(
        "The length of the periods for which a profit statement is drawn up.",
        choices=LENGTHS,
        default="year",
        says="The result is worked out for each {}.",
        always=True,
    )
    refund_pct: Percent = Key(
        "The percentage of a period's profit that the company gets back, after earlier deficits have been paid off.",
        says="The company gets {} of the profit left after earlier deficits.",
    )
    refund_tiers: tuple[RefundTier, ...] = Key(
        "Other percentages for the higher parts of the profit, lowest tier first. Without them refund_pct applies "
        "to all of it.",
        default=(),
        says="The refund becomes {}.",
    )
    margin_pct: Percent = Key(
        "The reinsurers' charge for expenses and risk, as a percentage of the period's premiums.",
        default=Decimal(0),
        says="The reinsurers keep a margin of {} of premiums.",
    )
    margin_per_1000: Annotated[Number, Field(le=1000)] = Key(
        "A further yearly charge for each 1,000 that the reinsurer has in force at the end of the period.",
        default=Decimal(0),
        says="They keep a margin of {} a year per 1,000 in force.",
    )
    margin_per_cession: Money = Key(
        "A further yearly charge for each cession that the reinsurer has in force at the end of the period.",
        default=Decimal(0),
        says="They keep a margin of {} a year for each cession.",
    )
    margin_bands: tuple[MarginBand, ...] = Key(
        "Reductions of the margin as the treaty grows, lowest band first. The highest band reached applies. Without "
        "them the margin is never reduced.",
        default=(),
        says="The margin is cut by {}.",
    )
    premiums: Literal["due", "accounted"] = Key(
        'Which period a premium or an allowance belongs to. With "due" it goes by the day on which it was due, so '
        'late news restates an earlier period. With "accounted" it goes by the close that posted it.',
        default="due",
        says="Premiums count in the period in which they are {}.",
    )
    reserves: Literal["premium", "policy"] = Key(
        'Which reserve is carried from one period to the next. With "premium" it is reserve_pct of premiums. With '
        '"policy", under coinsurance or modco, it is the reinsurer\'s policy reserves.',
        default="premium",
        says="Reserves are {}.",
        choices={
            "premium": "a part of premiums",
            "policy": "the policies' own",
        },
    )
    reserve_pct: Percent = Key(
        "The reserve for unexpired risk, as a percentage of the premiums of the twelve months to the end of the "
        "period.",
        default=Decimal(0),
        says="A reserve of {} of a year's premiums is carried forward.",
    )
    unreported_pct: Percent = Key(
        "A further reserve for claims not yet reported, as a percentage of the premiums of the twelve months to the "
        "end of the period.",
        default=Decimal(0),
        says="A reserve for unreported claims is held at {} of a year's premiums.",
    )
    interest_pct: InterestRate = Key(
        "The yearly rate of interest at which a deficit grows while it is carried forward.",
        default=Decimal(0),
        says="Deficits grow at {} a year.",
    )
    restatement_interest_pct: InterestRate = Key(
        "The yearly rate of simple interest on a change to a refund, from the day that it was due to the close that "
        "posts the change.",
        default=Decimal(0),
        says="A restated refund bears interest at {} a year.",
    )
    carry_years: Years | None = Key(
        "The number of years for which a deficit is carried forward before it is forgiven. With 0 nothing is "
        "carried. Without it a deficit is carried until profits have paid it off.",
        default=None,
        says="A deficit is forgiven after {} years.",
    )
    minimum_in_force: Count = Key(
        "No refund is paid for a period that ends with fewer cessions in force than this.",
        default=0,
        says="A refund needs at least {} cessions in force.",
    )
    minimum_new: Count = Key(
        "No refund is paid for a period in which fewer new cessions than this were issued.",
        default=0,
        says="A refund needs at least {} new cessions.",
    )
    largest_cession: Annotated[Money, Field(gt=0)] | None = Key(
        "A policy on which more than this amount was first ceded to the pool is left out of the profit statement "
        "altogether. Without it every policy takes part.",
        default=None,
        says="The largest cession that takes part is {}.",
    )
    ends_with_new_business: bool = Key(
        "Whether the last profit statement is the one for the period in which the treaty closes to new business, by "
        "issued_to in [cover].",
        default=False,
        says="It ends when the treaty closes to new business.",
    )
    opening_reserve: Money = Key(
        "The reserve brought into the first profit statement from before the company's accounts start, for the "
        "whole pool.",
        default=Decimal(0),
        says="The opening reserve is {}.",
    )
    opening_deficit: Money = Key(
        "The deficit brought into the first profit statement from before the company's accounts start, for the "
        "whole pool.",
        default=Decimal(0),
        says="The opening deficit is {}.",
    )

    @model_validator(mode="after")
    def _steps_rise(self) -> Self:
        check_rising([tier.above_pct for tier in self.refund_tiers], "refund_tiers", "above_pct")
        check_rising([band.above for band in self.margin_bands], "margin_bands", "above")
        return self

    def check_whole(self, is_coinsurance: bool) -> None:
        """What must hold once any amendment's keys are laid over the treaty's."""
        if self.margin_bands and not (self.margin_pct or self.margin_per_1000 or self.margin_per_cession):
            raise ValueError("[profit_commission] margin_bands has no margin to reduce: add one, or remove the bands")
        if self.reserves == "policy" and not is_coinsurance:
            raise ValueError(
                '[profit_commission] reserves = "policy" cannot apply to yrt, whose reinsurers hold none: '
                "use reserve_pct"
            )
        if self.reserves == "policy" and self.reserve_pct:
            raise ValueError('[profit_commission] has both reserves = "policy" and reserve_pct: keep one')

    @property
    def counts_cessions(self) -> bool:
        by_size = self.margin_per_1000 or self.margin_per_cession or self.margin_bands
        return bool(by_size or self.minimum_in_force or self.minimum_new)


PROFIT_COMMISSION = Item(
    "profit_commission",
    "Profit commission",
    Family.other,
    account=JournalAccount("Income", "Expenses", "Profit-commission"),
    compared_under="refunds",
    shares_profit=True,
)
RESTATEMENT_INTEREST = Item(
    "profit_commission_interest",
    "Interest on profit commission",
    Family.other,
    account=JournalAccount("Income", "Expenses", "Profit-commission-interest"),
    compared_under="refunds",
)

CLAUSE = Clause(
    "profit_commission",
    order=50,
    items=(PROFIT_COMMISSION, RESTATEMENT_INTEREST),
    figures=(
        Figure("reserve_in", "Reserve in", Unit.money),
        Figure("premiums", "Premiums", Unit.money),
        Figure("claims", "Claims", Unit.money),
        Figure("allowances", "Allowances", Unit.money),
        Figure("months", "Months", Unit.number),
        Figure("ceded", "The amount in force", Unit.money),
        Figure("cessions", "Cessions in force", Unit.number),
        key("margin_pct", "The margin's percentage", Unit.percent),
        key("margin_per_1000", "The margin per 1,000", Unit.number),
        key("margin_per_cession", "The margin for a cession", Unit.money),
        Figure("margin_cut", "The cut for the pool's size", Unit.percent),
        Figure(
            "margin",
            "Margin",
            Unit.money,
            """(premiums * margin_pct
                + IF(margin_per_1000 = 0, 0, ceded * margin_per_1000 / 1_000 * months / 12)
                + IF(margin_per_cession = 0, 0, cessions * margin_per_cession * months / 12))
               * IF(margin_cut = 0, 1, 1 - margin_cut)""",
        ),
        Figure("year_of_premiums", "Premiums of twelve months", Unit.money),
        Figure("policy_reserves", "Policy reserves", Unit.money),
        Figure("given_up", "Reserves given up", Unit.money, optional=True),
        key("reserves", "The kind of reserves", Unit.text),
        key("reserve_pct", "The reserve's percentage", Unit.percent),
        key("unreported_pct", "The percentage for unreported claims", Unit.percent),
        Figure(
            "reserve",
            "Reserve",
            Unit.money,
            'IF(reserves = "policy", policy_reserves + given_up, year_of_premiums * reserve_pct)',
            optional=True,
        ),
        Figure("unreported", "Reserve for unreported claims", Unit.money, "year_of_premiums * unreported_pct"),
        Figure("is_last", "The last period, for the treaty or for the reinsurer", Unit.test),
        # Deaths that are reported after a termination still restate the last period, so it holds nothing back for them.
        Figure(
            "reserve_out",
            "Reserve out",
            Unit.money,
            """IF(is_last, IF(reserves = "policy", reserve, 0),
               IF(unreported_pct = 0, reserve, reserve + unreported))""",
        ),
        Figure("result", "Result", Unit.money, "reserve_in + premiums - claims - allowances - margin - reserve_out"),
        Figure("deficit", "The deficit", Unit.money),
        key("interest_pct", "The yearly rate", Unit.percent),
        Figure("deficit_interest", "Interest", Unit.money, "deficit * interest_pct * months / 12"),
    ),
)


@cache
def refund_figures(tiers: int) -> Calculation:
    """Each tier begins at its percentage of the premiums, and refunds its own rate of the profit above that."""
    figures = [
        Figure("profit", "The result left after deficits", Unit.money),
        Figure("premiums", "Premiums", Unit.money),
    ]
    for tier in range(tiers + 1):
        figures.append(Figure(f"rate_{tier}", f"Tier {tier}'s rate" if tier else "The refund's rate", Unit.percent))
    for tier in range(1, tiers + 1):
        figures += [
            Figure(f"above_{tier}", f"Tier {tier}'s percentage", Unit.percent),
            Figure(f"start_{tier}", f"Start of tier {tier}", Unit.money, f"MAX(premiums, 0) * above_{tier}"),
        ]
    tops = [*(f"MIN(profit, start_{tier})" for tier in range(1, tiers + 1)), "profit"]
    for tier, top in enumerate(tops if tiers else ()):
        label = f"Profit in tier {tier}" if tier else "Profit below tier 1"
        figures.append(Figure(f"part_{tier}", label, Unit.money, f"MAX({top} - start_{tier}, 0)" if tier else top))
    refund = " + ".join(f"part_{tier} * rate_{tier}" for tier in range(tiers + 1)) if tiers else "profit * rate_0"
    return Calculation(*figures, Figure("refund", "Refund", Unit.money, refund))
