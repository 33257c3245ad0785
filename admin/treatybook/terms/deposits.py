"""The clauses under which the ceding company keeps the assets behind the reinsurers' reserves."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from treatybook.terms.base import MonthOrQuarter, Number, Percent, Terms
from treatybook.terms.keys import Key


class Modco(Terms):
    interest_pct: Percent = Key(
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


class FundsWithheld(Terms):
    interest_pct: Percent = Key(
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
