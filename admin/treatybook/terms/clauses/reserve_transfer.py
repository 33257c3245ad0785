"""Paying for the policy reserves that change hands with the business."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from treatybook.core.items import Family, Item, JournalAccount
from treatybook.formulas.figures import Unit
from treatybook.terms.base import MonthOrQuarter, Number, Terms
from treatybook.terms.clause import Charge, Clause, Due, key
from treatybook.terms.keys import Key


class ReserveTransfer(Terms):
    cannot_change = frozenset({"period"})

    pct: Annotated[Number, Field(le=200)] = Key(
        "The percentage of the policy reserves that is paid to whoever takes them on, when a takeover, recapture, "
        "termination or change of pool moves them. With 0, any price is left to a worksheet or an adjustment.",
        default=Decimal(100),
        says="Whoever takes business on is paid {} of its reserves.",
        always=True,
    )
    period: MonthOrQuarter = Key(
        "The period at whose end the reserves that moved in it are paid, whether the books are monthly or quarterly.",
        default="quarter",
        says="Reserves that move are paid each {}.",
    )


CLAUSE = Clause(
    "reserve_transfer",
    ReserveTransfer,
    "What is paid for the policy reserves of business that changes hands. Without it nothing is paid for them, and "
    "the modco adjustment leaves them out.",
    bases=("coinsurance", "modco"),
    order=65,
    figures=(key("pct", "The part paid", Unit.percent, optional=True),),
    charges=(
        Charge(
            Item(
                "reserve_transfer",
                "Reserve transfer",
                Family.other,
                account=JournalAccount("Expenses", "Income", "Reserve-transfer"),
                compared_under="reserve_transfers",
            ),
            Due.period,
            "(taken_on - given_up) * pct",
            clause="rule 15",
        ),
    ),
)
