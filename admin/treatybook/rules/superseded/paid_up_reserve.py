"""A paid-up policy had the reserve of one that still pays premiums."""

from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.booked import Transactions


def made_paid_up(portfolio: Portfolio) -> Transactions:
    """No book had `paid_up_reserves` then, but the other terms of a comparison may."""
    insured = portfolio.insured
    made = insured.of_type("paid_up")
    return made.take(insured.by_plan([plan.paid_up_reserves is not None for plan in insured.plans])[made.row])
