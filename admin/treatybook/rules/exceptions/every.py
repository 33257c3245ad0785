"""All the exceptions of a batch of lives."""

from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.accounts import of_account_values
from treatybook.rules.exceptions.claims import of_claims
from treatybook.rules.exceptions.conversions import of_conversions
from treatybook.rules.exceptions.findings import Findings
from treatybook.rules.exceptions.idle import of_idle_records
from treatybook.rules.exceptions.payments import of_payments
from treatybook.rules.exceptions.proportion import of_proportions
from treatybook.rules.exceptions.reserves import of_reserves
from treatybook.rules.exceptions.riders import of_riders
from treatybook.rules.exceptions.sharing import of_sharing
from treatybook.rules.exceptions.void import of_void_placements
from treatybook.rules.pricing.at_risk import AtRisk


def exceptions(portfolio: Portfolio, day: int, in_force: AtRisk | None = None) -> Findings:
    """`in_force` saves working out again what is at risk that day."""
    found = [
        *of_sharing(portfolio, day, in_force),
        *of_claims(portfolio, day),
        *of_payments(portfolio, day),
        *of_proportions(portfolio),
        *of_account_values(portfolio, day),
        *of_conversions(portfolio),
        *of_idle_records(portfolio),
        *of_riders(portfolio, day),
        *of_void_placements(portfolio),
        *of_reserves(portfolio, day),
    ]
    return Findings.stacked(found)
