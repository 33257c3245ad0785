"""The profit commission clause."""

from decimal import Decimal
from typing import Literal

from treatybook.terms.base import Money, Percent, Terms, Years


class ProfitCommission(Terms):
    period: Literal["year", "quarter"] = "year"
    refund_pct: Percent
    margin_pct: Percent = Decimal(0)
    reserve_pct: Percent = Decimal(0)
    interest_pct: Percent = Decimal(0)
    carry_years: Years | None = None
    opening_reserve: Money = Decimal(0)
    opening_deficit: Money = Decimal(0)
