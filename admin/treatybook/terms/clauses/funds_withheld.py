"""Funds withheld: the company keeps the assets behind a coinsurer's reserves, and owes interest on them."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from treatybook.core.items import Family, Item, JournalAccount
from treatybook.formulas.figures import Figure, Unit
from treatybook.terms.base import MonthOrQuarter, Number, Terms
from treatybook.terms.clause import Charge, Clause, Due, key
from treatybook.terms.keys import Key
from treatybook.terms.reported import InterestRate


class FundsWithheld(Terms):
    cannot_change = frozenset({"period"})

    interest_pct: InterestRate = Key(
        "The yearly rate of interest that the company pays on the funds that it withholds.",
        says="The company withholds funds for the reserves, and pays {} a year on them.",
    )
    reserve_pct: Annotated[Number, Field(gt=0, le=200)] = Key(
        "The funds withheld, as a percentage of the reinsurers' policy reserves. It is above 100 where the funds "
        "also serve as security.",
        default=Decimal(100),
        says="The funds are {} of the reserves.",
    )
    period: MonthOrQuarter = Key(
        "The period for which each change in the funds and their interest are worked out, whether the books are "
        "monthly or quarterly.",
        default="quarter",
        says="The funds are adjusted each {}.",
    )


CLAUSE = Clause(
    "funds_withheld",
    FundsWithheld,
    "The terms on which the company withholds funds for the reserves of a coinsurance treaty. Without it nothing is "
    "withheld.",
    bases=("coinsurance",),
    order=75,
    figures=(
        key("interest_pct", "The yearly rate", Unit.percent),
        key("reserve_pct", "The part withheld", Unit.percent, optional=True),
        key("part_before", "The part withheld", Unit.percent, named="reserve_pct", optional=True, brought_forward=True),
        Figure("opening_balance", "Opening balance", Unit.money, "opening_reserve * part_before", optional=True),
        Figure("closing_balance", "Closing balance", Unit.money, "closing_reserve * reserve_pct", optional=True),
    ),
    charges=(
        Charge(
            Item(
                "funds_withheld",
                "Funds withheld",
                Family.other,
                account=JournalAccount("Liabilities", "Assets", "Funds-withheld:{other}"),
                compared_under="reserve_transfers",
                is_deposit=True,
            ),
            Due.period,
            "opening_balance - closing_balance",
            clause="rule 15",
        ),
        Charge(
            Item(
                "funds_withheld_interest",
                "Interest on funds withheld",
                Family.other,
                compared_under="reserve_transfers",
            ),
            Due.period,
            """IF(moved_for_days_left = 0, opening_balance, MAX(opening_balance + moved_for_days_left * reserve_pct, 0))
               * interest_pct * months / 12""",
            clause="rule 15",
        ),
    ),
)
