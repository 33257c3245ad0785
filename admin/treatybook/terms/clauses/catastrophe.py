"""Catastrophe cover: the retained claims from one event, above a deductible."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.base import Code, Count, Money, Number
from treatybook.terms.clause import Clause, key
from treatybook.terms.excess import LIMIT, Excess
from treatybook.terms.keys import Key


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


PREMIUM = Item("catastrophe_premium", "Catastrophe premium", Family.premiums)
RECOVERY = Item("catastrophe_recovery", "Catastrophe recovery", Family.benefits)

CLAUSE = Clause(
    "catastrophe",
    order=85,
    items=(PREMIUM, RECOVERY),
    figures=(
        key("flat_premium", "The flat premium", Unit.money, named="premium", optional=True, absent=0),
        key("premium_per_1000", "The rate", Unit.number, absent=0),
        Figure("covered", "Covered on 1 January", Unit.money),
        Figure(
            "premium",
            "Premium",
            Unit.money,
            "IF(premium_per_1000 = 0, flat_premium, MAX(covered * premium_per_1000 / 1_000, flat_premium))",
        ),
        key("deductible", "The deductible", Unit.money),
        LIMIT,
        Figure("retained_claims", "Retained claims", Unit.money),
        Figure("recovery", "Recovery", Unit.money, "MIN(MAX(retained_claims - deductible, 0), limit)"),
    ),
)
