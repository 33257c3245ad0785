"""Taking over policies that are already in force, and the price of it."""

from decimal import Decimal

from treatybook.core.items import Family, Item
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.base import Day, Number, Terms
from treatybook.terms.clause import Charge, Clause, Due, key
from treatybook.terms.keys import Key


class Takeover(Terms):
    """The treaty takes policies already in force from a day on, and pays for them."""

    effective: Day = Key(
        "The day from which the treaty takes its part of every policy that fits, including those already in force. "
        "It takes nothing before that day. Under any basis, its worksheets start on that day.",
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


CEDING_COMMISSION = Item("ceding_commission", "Ceding commission", Family.allowances, 14)

CLAUSE = Clause(
    "takeover",
    order=40,
    figures=(
        key("ceding_commission_pct", "The percentage", Unit.percent),
        key("ceding_commission_per_1000", "The commission per 1,000", Unit.number),
        Figure("on_premium", "On the premium", Unit.money, "(premium + substandard) * ceding_commission_pct"),
        Figure("on_amount", "On the amount", Unit.money, "ceded * ceding_commission_per_1000 / 1_000"),
    ),
    charges=(
        Charge(
            CEDING_COMMISSION,
            Due.takeover,
            "-(on_premium + on_amount)",
            only_with=("ceding_commission_pct", "ceding_commission_per_1000"),
        ),
    ),
)
