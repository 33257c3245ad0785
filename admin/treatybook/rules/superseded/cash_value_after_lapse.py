"""A cash value was shared only if its surrender ended the cover."""

from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.booked import Transactions


def paid_after_lapse(portfolio: Portfolio) -> Transactions:
    return Transactions.none()
