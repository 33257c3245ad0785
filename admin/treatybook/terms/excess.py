"""The non-proportional covers, which take no cessions: stop loss and catastrophe."""

from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from treatybook.terms.base import Code, Count, Money, MonthOrQuarter, Number, Percent, Terms
from treatybook.terms.keys import Key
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
    """The keys that the two covers share."""

    years: tuple[CalendarYear, ...] | None = Key(
        "The calendar years whose deaths are covered. List every one, with no gap and none before the company's "
        "accounts start. Without it every year of the accounts is covered.",
        default=None,
        min_length=1,
        says="It covers deaths in {}.",
    )
    limit: Positive | None = Key(
        "The most that the whole pool pays for one year of a stop loss, or for one event of a catastrophe cover. "
        "Without it there is no limit.",
        default=None,
        says="The reinsurers pay at most {}.",
    )
    max_per_life: Positive | None = Key(
        "The most that one life counts for, both in claims and in the amount covered. Without it each life counts "
        "in full.",
        default=None,
        says="One life counts for at most {}.",
    )
    premium: Money | None = Key(
        "A flat premium for the whole pool, due each 1 January. If the premium is also given as a rate, this is its "
        "minimum. One or the other is needed.",
        default=None,
        says="A premium of {} is due each 1 January.",
    )

    @model_validator(mode="after")
    def _years_run_on(self) -> Self:
        # [2024, 2026] could be read as two years or as three.
        if self.years and len(set(self.years)) != max(self.years) - min(self.years) + 1:
            raise ValueError("years has a gap: list every year covered, or write a treaty for each run of years")
        return self

    def years_between(self, first: int, last: int) -> list[int]:
        return [year for year in range(first, last + 1) if self.years is None or year in self.years]


class StopLoss(Excess):
    attachment: Money | None = Key(
        "The amount of a year's retained claims that the company bears before the reinsurers pay. If attachment_pct "
        "is given too, the greater holds. One or the other is needed.",
        default=None,
        says="The company bears at least the first {} of a year's net claims.",
    )
    attachment_pct: Annotated[Number, Field(gt=0)] | None = Key(
        "The attachment as a percentage of the year's expected claims. Without it the attachment is the fixed amount.",
        default=None,
        says="It attaches at {} of expected claims.",
    )
    premium_pct: Annotated[Percent, Field(gt=0)] | None = Key(
        "The year's final premium as a percentage of its expected claims. Whatever it comes to above the flat "
        "premium is due on 31 December. Without it only the flat premium is due.",
        default=None,
        says="The final premium is {} of expected claims.",
    )
    # Expected claims are either agreed, or worked out from a table on what the company retains.
    expected_claims: AmountByYear | None = Key(
        "The expected claims that the parties have agreed: one amount for every year, or such as { 2024 = 400_000, "
        "2025 = 420_000 }. A percentage of expected claims needs either this or mortality.",
        default=None,
        says="Expected claims are agreed as {}.",
    )
    mortality: TableChoice | None = Key(
        "The table of deaths per 1,000, or one for each sex, from which expected claims are worked out on what the "
        "company retains. Give it in place of expected_claims.",
        default=None,
        says="Expected claims are worked out on table {}.",
    )
    mortality_pct: Annotated[Number, Field(gt=0)] = Key(
        "The percentage of the mortality table that is expected.",
        default=Decimal(100),
        says="The table is taken at {}.",
    )
    period: MonthOrQuarter = Key(
        "The period at whose end the recovery on the year's deaths so far is posted, whether the books are monthly or "
        "quarterly. An attachment that comes from a mortality table always waits for the end of the year.",
        default="quarter",
        says="Recoveries are worked out each {}.",
    )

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
        if self.period == "month" and self.attachment_pct and self.mortality:
            raise ValueError("an attachment from a mortality table is known only at the end of the year: remove period")
        if isinstance(self.expected_claims, dict) and set(self.expected_claims) != set(self.years or ()):
            raise ValueError("expected_claims is given by year: list the same years in years")
        return self


class Catastrophe(Excess):
    minimum_lives: Annotated[Count, Field(ge=1)] = Key(
        "The fewest insured lives that must die in one event for it to count.",
        says="An event counts if at least {} lives die in it.",
    )
    deductible: Money = Key(
        "The amount of each event's retained claims that the company bears before the reinsurers pay.",
        says="The company bears the first {} of each event.",
    )
    excluded_causes: tuple[Code, ...] = Key(
        "The causes of death that are not covered. Each is compared with the whole of a claim's cause, in any case "
        "of letters. Without it every cause is covered.",
        default=(),
        says="These causes are excluded: {}.",
    )
    premium_per_1000: Annotated[Number, Field(gt=0, le=1000)] | None = Key(
        "The yearly premium for each 1,000 that the company retains on 1 January. Without it only the flat premium "
        "is due.",
        default=None,
        says="The premium is {} per 1,000 covered.",
    )

    @model_validator(mode="after")
    def _has_a_premium(self) -> Self:
        if self.premium is None and self.premium_per_1000 is None:
            raise ValueError("needs premium_per_1000, or a flat premium: add one or both")
        return self
