"""Allowances on a sliding scale: those posted with the premiums are provisional until the loss ratio is known."""

from itertools import pairwise
from typing import Self

from pydantic import model_validator

from treatybook.core.items import Family, Item
from treatybook.core.periods import Length
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.base import LENGTHS, Number, Terms, check_rising
from treatybook.terms.clause import Clause
from treatybook.terms.keys import TOLD_APART, Key
from treatybook.terms.timing import WholeMonths


class ScalePoint(Terms):
    reads_as = "{allowance_pct} at a loss ratio of {loss_ratio_pct}"

    loss_ratio_pct: Number = Key("A loss ratio: the period's claims as a percentage of its premiums.", says=TOLD_APART)
    allowance_pct: Number = Key("The final allowance at that loss ratio, as a percentage of premiums.", says=TOLD_APART)


class SlidingScale(WholeMonths):
    period: Length = Key(
        "The length of the periods for which the final allowance is settled.",
        default="year",
        says="The allowance is settled for each {}.",
        choices=LENGTHS,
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
        check_rising([point.loss_ratio_pct for point in self.points], "points", "loss_ratio_pct")
        if any(first.allowance_pct < second.allowance_pct for first, second in pairwise(self.points)):
            raise ValueError("allowance_pct rises with the loss ratio: give the highest allowance to the lowest ratio")
        return self


SLIDING_ALLOWANCE = Item("sliding_allowance", "Sliding-scale allowance", Family.allowances)

CLAUSE = Clause(
    "sliding_scale",
    order=60,
    items=(SLIDING_ALLOWANCE,),
    figures=(
        Figure("premiums", "Premiums", Unit.money),
        Figure("claims", "Claims", Unit.money),
        Figure("provisional", "Provisional allowances", Unit.money),
        Figure("loss_ratio", "Loss ratio", Unit.percent, "claims / premiums"),
        # The points of the scale on either side of the loss ratio, or the nearest two.
        Figure("low", "The lower ratio", Unit.percent),
        Figure("high", "The higher ratio", Unit.percent),
        Figure("at_low", "The allowance at the lower ratio", Unit.percent),
        Figure("at_high", "The allowance at the higher ratio", Unit.percent),
        Figure(
            "allowance",
            "Allowance",
            Unit.percent,
            """BAND(loss_ratio, at_low,
                    low, at_low - (at_low - at_high) * (loss_ratio - low) / (high - low),
                    high, at_high)""",
        ),
        Figure("final", "Final allowances", Unit.money, "premiums * allowance"),
        Figure("sliding_allowance", "Sliding allowance", Unit.money, "provisional - final"),
    ),
)
