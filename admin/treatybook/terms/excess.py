"""What the non-proportional covers, stop loss and catastrophe, have in common."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from treatybook.formulas.figures import Unit
from treatybook.terms.base import MAX_AMOUNT, Money, Terms
from treatybook.terms.clause import key
from treatybook.terms.keys import Key

CalendarYear = Annotated[int, Field(ge=1900, le=2199)]
Positive = Annotated[Money, Field(gt=0)]

LIMIT = key("limit", "The limit", Unit.money, optional=True, absent=MAX_AMOUNT * 1000)


class Excess(Terms):
    """The keys that the two covers share."""

    cannot_change = frozenset({"years", "period"})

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
