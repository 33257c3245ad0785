"""When a treaty's accounts are to be paid."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from treatybook.terms.base import Count, Money, Percent, Terms


class Settlement(Terms):
    due_days: Annotated[Count, Field(le=730)] = 30  # after the quarter's last day
    late_interest_pct: Percent = Decimal(0)
    cash_claims_above: Money | None = None  # the whole pool's part of one claim
