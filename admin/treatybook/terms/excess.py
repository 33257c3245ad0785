"""The non-proportional covers, which take no cessions: stop loss and catastrophe."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from treatybook.terms.base import Code, Count, Money, Number, Percent, Terms
from treatybook.terms.plan import TableChoice, check_choice

CalendarYear = Annotated[int, Field(ge=1900, le=2199)]
Positive = Annotated[Money, Field(gt=0)]


def _one_or_each(value: Any) -> str:
    return "<by year>" if isinstance(value, dict) else "<amount>"


AmountByYear = Annotated[
    Annotated[Money, Tag("<amount>")] | Annotated[dict[CalendarYear, Money], Field(min_length=1), Tag("<by year>")],
    Discriminator(_one_or_each),
]


class Excess(Terms):
    """`limit` is the most that the reinsurers pay, for a year or an event. `premium` is due on 1 January."""

    years: tuple[CalendarYear, ...] | None = Field(default=None, min_length=1)
    limit: Positive | None = None
    max_per_life: Positive | None = None
    premium: Money | None = None

    @model_validator(mode="after")
    def _years_run_on(self) -> Self:
        # [2024, 2026] could be read as two years or as three.
        if self.years and len(set(self.years)) != max(self.years) - min(self.years) + 1:
            raise ValueError("years has a gap: list every year covered, or write a treaty for each run of years")
        return self

    def years_between(self, first: int, last: int) -> list[int]:
        return [year for year in range(first, last + 1) if self.years is None or year in self.years]


class StopLoss(Excess):
    attachment: Money | None = None
    attachment_pct: Annotated[Number, Field(gt=0)] | None = None
    premium_pct: Annotated[Percent, Field(gt=0)] | None = None
    # Expected claims are either agreed, or worked out from a table on what the company retains.
    expected_claims: AmountByYear | None = None
    mortality: TableChoice | None = None
    mortality_pct: Annotated[Number, Field(gt=0)] = Decimal(100)

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        check_choice(self.mortality)
        if self.attachment is None and self.attachment_pct is None:
            raise ValueError("needs attachment, or attachment_pct of expected claims: add one or both")
        if self.premium is None and self.premium_pct is None:
            raise ValueError("needs premium, or premium_pct of expected claims: add one or both")
        sources = [key for key in ("expected_claims", "mortality") if getattr(self, key) is not None]
        if len(sources) == 2:
            raise ValueError("has both expected_claims and mortality: keep one")
        if (self.attachment_pct or self.premium_pct) and not sources:
            raise ValueError("has a percentage of expected claims: add mortality, a table, or agreed expected_claims")
        if sources and not (self.attachment_pct or self.premium_pct):
            raise ValueError(f"{sources[0]} serves only attachment_pct and premium_pct: add one, or remove it")
        if self.mortality_pct != 100 and self.mortality is None:
            raise ValueError("mortality_pct needs mortality, the table it applies to: add it, or remove mortality_pct")
        if isinstance(self.expected_claims, dict) and set(self.expected_claims) != set(self.years or ()):
            raise ValueError("expected_claims is given by year: list the same years in years")
        return self


class Catastrophe(Excess):
    minimum_lives: Annotated[Count, Field(ge=1)]
    deductible: Money
    excluded_causes: tuple[Code, ...] = ()
    premium_per_1000: Annotated[Number, Field(gt=0, le=1000)] | None = None

    @model_validator(mode="after")
    def _has_a_premium(self) -> Self:
        if self.premium is None and self.premium_per_1000 is None:
            raise ValueError("needs premium_per_1000, or a flat premium: add one or both")
        return self
