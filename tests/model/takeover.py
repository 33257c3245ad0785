"""Taking over business in force."""

from fractions import Fraction

from tests.model.arithmetic import percent, rounded
from tests.model.premiums import instalment


def commission_lines(placement, treaty, until):
    """(reinsurer, item, day, amount) for each cession taken over."""
    policy, day = placement.policy, treaty.starts
    if not policy.issued < day <= until or not policy.in_force_on(day):
        return
    terms = treaty.file["takeover"]
    for cession in placement.cessions_on(day):
        if cession.treaty.code == treaty.code:
            year = instalment(placement, cession, day, m=1)
            on_premium = (year["premium"] + year["substandard"]) * percent(terms.get("ceding_commission_pct", 0))
            on_amount = Fraction(cession.ceded * terms.get("ceding_commission_per_1000", 0), 1000)
            yield cession.reinsurer, "ceding_commission", day, -rounded(on_premium) - rounded(on_amount)
