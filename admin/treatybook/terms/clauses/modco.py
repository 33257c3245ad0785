"""Modified coinsurance: the company holds the reinsurers' reserves, and owes interest on them."""

from treatybook.core.items import Family, Item, JournalAccount
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.base import MonthOrQuarter, Terms
from treatybook.terms.clause import Charge, Clause, Due, key
from treatybook.terms.keys import Key
from treatybook.terms.reported import InterestRate


class Modco(Terms):
    cannot_change = frozenset({"period"})

    interest_pct: InterestRate = Key(
        "The yearly rate of interest that the company credits to the reinsurers on the reserves that it holds for "
        "them.",
        says="The company holds the reserves, and credits the reinsurers {} a year on them.",
    )
    period: MonthOrQuarter = Key(
        "The period for which each reserve adjustment and its interest are worked out, whether the books are monthly "
        "or quarterly.",
        default="quarter",
        says="The reserves are adjusted each {}.",
    )


CLAUSE = Clause(
    "modco",
    Modco,
    "The terms on which the company holds the reserves. A modco treaty needs it.",
    bases=("modco",),
    order=70,
    figures=(
        key("interest_pct", "The yearly rate", Unit.percent),
        Figure(
            "interest",
            "Interest",
            Unit.money,
            """IF(moved_for_days_left = 0, opening_reserve, MAX(opening_reserve + moved_for_days_left, 0))
               * interest_pct * months / 12""",
        ),
    ),
    charges=(
        Charge(
            Item(
                "modco_adjustment",
                "Modco reserve adjustment",
                Family.other,
                account=JournalAccount("Income", "Expenses", "Modco-adjustment"),
                compared_under="reserve_transfers",
            ),
            Due.period,
            # The company holds the reserves throughout, so a move needs no cash unless the treaty has it paid for.
            """IF(pays_for_reserves OR taken_on = given_up,
                  opening_reserve + interest - closing_reserve,
                  opening_reserve + taken_on - given_up + interest - closing_reserve)""",
            clause="rule 15",
        ),
    ),
)
