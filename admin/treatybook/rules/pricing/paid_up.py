"""The policies that were made paid-up, whose reserve is that of a single premium."""

import numpy as np

from treatybook.core.columns import BLANK, Array, lowest, matching
from treatybook.core.corrections import Correction
from treatybook.core.dates import add_months
from treatybook.core.periods import NEVER
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.booked import Transactions
from treatybook.rules.history.policy_changes import days_in
from treatybook.rules.version import corrected


@corrected(Correction.paid_up_reserve)
def made_paid_up(portfolio: Portfolio) -> Transactions:
    return portfolio.insured.of_type("paid_up")


def paid_up_until(portfolio: Portfolio, stages: Array) -> Array:
    """For each stage, the day that its extended term expires; NEVER if it is paid-up for the plan's whole term.

    It is BLANK where the plan's own reserves apply, as they do if the plan had no more premiums to stop.
    """
    insured, made, until = portfolio.insured, made_paid_up(portfolio), np.full(len(stages), BLANK)
    if not len(made):
        return until
    paying = insured.by_plan([plan.premium_years or 0 for plan in insured.plans])[made.row]
    stops = (paying == 0) | (made.effective_day < add_months(insured.policies.issue_day[made.row], paying * 12))
    size, extended = len(insured.policies), made.take(made.value != "").sorted_by("row")
    rows, days = portfolio.stages.row[stages], portfolio.stages.from_day[stages]
    until[lowest(size, made.row[stops], made.effective_day[stops], NEVER)[rows] <= days] = NEVER
    stage, given = matching(rows, extended.row)
    so_far = extended.effective_day[given] <= days[stage]
    # Of two expiries the earlier holds, as it does for the cover.
    expires = lowest(len(stages), stage[so_far], days_in(extended.value)[given[so_far]], NEVER)
    return np.where(expires < NEVER, expires, until)
