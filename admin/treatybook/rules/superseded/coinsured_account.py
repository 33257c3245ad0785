"""Coinsurance had no part in an account value that was paid on top of the face."""

from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.terms.treaty import Treaty


def shares_account(portfolio: Portfolio, treaty: Treaty) -> bool:
    return False
