"""The clauses under which the ceding company keeps the assets behind the reinsurers' reserves."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from treatybook.terms.base import Number, Percent, Terms


class Modco(Terms):
    interest_pct: Percent


class FundsWithheld(Terms):
    interest_pct: Percent
    reserve_pct: Annotated[Number, Field(gt=0, le=200)] = Decimal(100)  # above 100 where it is also security
