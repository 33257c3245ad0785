"""The clauses that share a treaty's result: profit commission, and allowances on a sliding scale."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from treatybook.terms.base import Count, Money, Number, Percent, Terms, Years

PeriodLength = Literal["year", "quarter"]


def _check_rising(values: Sequence[Decimal], key: str, by: str) -> None:
    if any(first >= second for first, second in pairwise(values)):
        raise ValueError(f"{key} must rise by {by}: put the lowest first, and give each once")


class MarginBand(Terms):
    """The margin is cut once the whole pool's amount in force is above a level."""

    above: Money
    reduction_pct: Percent


class RefundTier(Terms):
    """The refund on the part of the profit that is above a percentage of the period's premiums."""

    above_pct: Annotated[Number, Field(gt=0)]
    refund_pct: Percent


class ProfitCommission(Terms):
    period: PeriodLength = "year"
    refund_pct: Percent
    refund_tiers: tuple[RefundTier, ...] = ()
    margin_pct: Percent = Decimal(0)
    margin_per_1000: Annotated[Number, Field(le=1000)] = Decimal(0)
    margin_per_cession: Money = Decimal(0)
    margin_bands: tuple[MarginBand, ...] = ()
    premiums: Literal["due", "accounted"] = "due"
    reserves: Literal["premium", "policy"] = "premium"
    reserve_pct: Percent = Decimal(0)
    unreported_pct: Percent = Decimal(0)
    interest_pct: Percent = Decimal(0)
    restatement_interest_pct: Percent = Decimal(0)
    carry_years: Years | None = None
    minimum_in_force: Count = 0
    minimum_new: Count = 0
    largest_cession: Annotated[Money, Field(gt=0)] | None = None
    ends_with_new_business: bool = False
    opening_reserve: Money = Decimal(0)
    opening_deficit: Money = Decimal(0)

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
    loss_ratio_pct: Number
    allowance_pct: Number


class SlidingScale(Terms):
    """The period's final allowance runs in straight lines between the points, and is level beyond the outer two."""

    period: PeriodLength = "year"
    points: tuple[ScalePoint, ...] = Field(min_length=2)

    @model_validator(mode="after")
    def _slides_down(self) -> Self:
        _check_rising([point.loss_ratio_pct for point in self.points], "points", "loss_ratio_pct")
        if any(first.allowance_pct < second.allowance_pct for first, second in pairwise(self.points)):
            raise ValueError("allowance_pct rises with the loss ratio: give the highest allowance to the lowest ratio")
        return self
