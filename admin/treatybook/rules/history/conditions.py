"""Which policies a set of conditions selects."""

import numpy as np

from treatybook.core.columns import BLANK, Array
from treatybook.core.periods import day_number
from treatybook.rules.history.booked import (
    Underwriting,
)
from treatybook.terms.base import Conditions, cents
from treatybook.terms.company import Company


def fits(conditions: Conditions, policies: Underwriting) -> Array:
    fit = np.ones(len(policies), bool)
    if conditions.issued_from:
        fit &= policies.issue_day >= day_number(conditions.issued_from)
    if conditions.issued_to:
        fit &= policies.issue_day <= day_number(conditions.issued_to)
    for bounds, values in ((conditions.ages, policies.age), (conditions.tables, policies.table_rating)):
        if bounds:
            fit &= (values >= bounds[0]) & (values <= bounds[1])
    if conditions.plans:
        fit &= np.logical_or.reduce([policies.plan == plan for plan in conditions.plans])
    return fit


def retention_cents(company: Company, policies: Underwriting) -> Array:
    """From the first row of the schedule that fits; BLANK where none does."""
    retention = np.full(len(policies), BLANK)
    for row in reversed(company.retention):
        retention[fits(row, policies)] = cents(row.amount)
    return retention
