"""The clauses that share a treaty's result: profit commission, and allowances on a sliding scale."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from treatybook.core.periods import Length
from treatybook.terms.base import Count, Money, Number, Percent, Terms, Years
from treatybook.terms.keys import TOLD_APART, Key

_LENGTHS = {length: length.replace("_", " ") for length in get_args(Length)}


def _check_rising(values: Sequence[Decimal], key: str, by: str) -> None:
    if any(first >= second for first, second in pairwise(values)):
        raise ValueError(f"{key} must rise by {by}: put the lowest first, and give each once")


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


class ProfitCommission(Terms):
    period: Length = Key(
        "The calendar period for which each profit statement is drawn up.",
        choices=_LENGTHS,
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
    interest_pct: Percent = Key(
        "The yearly rate of interest at which a deficit grows while it is carried forward.",
        default=Decimal(0),
        says="Deficits grow at {} a year.",
    )
    restatement_interest_pct: Percent = Key(
        "The yearly rate of simple interest on a change to a refund, from the end of its period to the close that "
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
        _check_rising([tier.above_pct for tier in self.refund_tiers], "refund_tiers", "above_pct")
        _check_rising([band.above for band in self.margin_bands], "margin_bands", "above")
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


class ScalePoint(Terms):
    reads_as = "{allowance_pct} at a loss ratio of {loss_ratio_pct}"

    loss_ratio_pct: Number = Key("A loss ratio: the period's claims as a percentage of its premiums.", says=TOLD_APART)
    allowance_pct: Number = Key("The final allowance at that loss ratio, as a percentage of premiums.", says=TOLD_APART)


class SlidingScale(Terms):
    period: Length = Key(
        "The calendar period for which the final allowance is settled.",
        default="year",
        says="The allowance is settled for each {}.",
        choices=_LENGTHS,
        always=True,
    )
    points: tuple[ScalePoint, ...] = Key(
        "The points of the scale, lowest loss ratio first. The allowance runs in straight lines between them, and "
        "is level beyond the first and the last.",
        min_length=2,
        says="It slides through {}.",
    )

    @model_validator(mode="after")
    def _slides_down(self) -> Self:
        _check_rising([point.loss_ratio_pct for point in self.points], "points", "loss_ratio_pct")
        if any(first.allowance_pct < second.allowance_pct for first, second in pairwise(self.points)):
            raise ValueError("allowance_pct rises with the loss ratio: give the highest allowance to the lowest ratio")
        return self
