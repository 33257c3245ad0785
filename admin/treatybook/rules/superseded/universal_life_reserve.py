"""Universal life that pays its face plus its account had no policy reserve."""

from treatybook.core.columns import Array
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.pricing.cessions import account_in_face


def reserved_by_account(seen: Portfolio) -> Array:
    return account_in_face(seen)
