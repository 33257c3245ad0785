"""When a term that is settled period by period is worked out."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from treatybook.core.periods import Length, as_date, day_number
from treatybook.terms.base import LENGTHS, Count, Day, Terms
from treatybook.terms.keys import Key


class Timing(Terms):
    cannot_change = frozenset({"period", "first_period_ends", "delay_months"})

    period: Length = Key(
        "The length of the periods for which it is worked out, whether the books are monthly or quarterly.",
        choices=LENGTHS,
        default="year",
        says="It is worked out for each {}.",
        always=True,
    )
    first_period_ends: Day | None = Key(
        "The last day of the first period, which may be longer or shorter than the rest. Later periods follow on from "
        "it, even if it is before the accounts start. Except in a worksheet, it must be the last day of a month. "
        "Without it the periods follow the calendar.",
        default=None,
        says="The first period ends on {}.",
    )
    delay_months: Annotated[Count, Field(le=120)] = Key(
        "The number of months after its end at which a period is settled. It is posted on the last day of that month.",
        default=0,
        says="Each period is settled {} months after it ends.",
    )

    @property
    def ends_inside_months(self) -> bool:
        return self.first_period_ends is not None and as_date(day_number(self.first_period_ends) + 1).day != 1


class WholeMonths(Timing):
    @model_validator(mode="after")
    def _ends_with_a_month(self) -> Self:
        if self.ends_inside_months:
            raise ValueError("first_period_ends must be the last day of a month: for any other, write a worksheet")
        return self
