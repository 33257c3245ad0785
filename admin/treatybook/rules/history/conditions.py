"""Which policies a set of conditions selects, and the retention that each policy has."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treatybook.core.columns import BLANK, Array
from treatybook.core.periods import day_number
from treatybook.formulas.evaluate import Missing
from treatybook.formulas.figures import Unit
from treatybook.formulas.own import OwnWorking
from treatybook.rules.history.booked import Underwriting
from treatybook.rules.history.policy_names import PolicyNames
from treatybook.terms.base import MAX_AMOUNT, Conditions, cents
from treatybook.terms.company import Company

if TYPE_CHECKING:
    from treatybook.rules.history.policies import Insured

# The retention for a benefit that no row of the schedule names. No treaty can cover such a benefit.
KEPT_WHOLE = MAX_AMOUNT * 100


def fits_keys(conditions: Conditions, policies: Underwriting) -> Array:
    """Leaving aside `when`, which needs more than a policy's own row."""
    fit: Array = np.logical_or.reduce([policies.benefit == benefit for benefit in conditions.benefits])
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


class Reasons:
    """For each policy row, why a formula failed for it."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.missing: Array | None = None

    def note(self, rows: Array, missing: Array | None) -> Array:
        """Marks those of the rows that did not fail."""
        if missing is None:
            return np.ones(len(rows), bool)
        failed = missing.astype(bool)
        self.missing = np.full(self._size, None, object) if self.missing is None else self.missing
        self.missing[rows[failed]] = missing[failed]
        return ~failed


def when_of(conditions: Conditions, section: str, names: PolicyNames) -> OwnWorking:
    assert conditions.when is not None
    return names.work(f"{section} when", "Fits", Unit.test, conditions.when)


def fits(
    conditions: Conditions,
    section: str,
    insured: "Insured",
    reasons: Reasons,
    among: Array | bool = True,
    underwritten: Underwriting | None = None,
) -> Array:
    """A policy that `when` fails for does not fit, and is noted in `reasons`."""
    fit: Array = fits_keys(conditions, insured.underwritten if underwritten is None else underwritten) & among
    if conditions.when is not None and len(rows := np.flatnonzero(fit)):
        passes, missing = when_of(conditions, section, PolicyNames(insured, rows, None, underwritten)).result
        fit[rows] = passes & reasons.note(rows, missing)
    return fit


def needs_retention(company: Company, policies: Underwriting) -> Array:
    needs: Array = np.logical_or.reduce([policies.benefit == one for one in company.retained_benefits])
    return needs


def fits_no_retention(company: Company, policies: Underwriting) -> Array:
    """Whatever any `when` says."""
    unfit = needs_retention(company, policies)
    for row in company.retention:
        unfit &= ~fits_keys(row, policies)
    return unfit


class Retentions(NamedTuple):
    cents: Array  # 0 where it is missing
    schedule_row: Array  # the place of the row that gave it, or BLANK
    missing: Array | None


def retention_of(company: Company, place: int, names: PolicyNames) -> OwnWorking:
    text = str(company.retention[place].amount)
    return names.work(f"{retention_key(place)} amount", "Retention", Unit.money, text, signed=False)


def retention_key(place: int) -> str:
    return f"[[retention]] row {place + 1}:"


def retentions(insured: "Insured", underwritten: Underwriting | None = None) -> Retentions:
    """Each from the first row of the schedule that fits."""
    company, size = insured.company, len(insured.policies)
    unplaced, reasons = needs_retention(company, insured.underwritten), Reasons(size)
    amounts, places = np.where(unplaced, 0, KEPT_WHOLE), np.full(size, BLANK)
    for place, row in enumerate(company.retention):
        rows = np.flatnonzero(fits(row, retention_key(place), insured, reasons, unplaced, underwritten))
        if not isinstance(row.amount, str):
            amounts[rows] = cents(row.amount)
        elif len(rows):
            working = retention_of(company, place, PolicyNames(insured, rows, None, underwritten))
            amounts[rows] = working.cents(working.own.name) * reasons.note(rows, working.result.missing)
        places[rows], unplaced[rows] = place, False
        if reasons.missing is not None:
            unplaced &= ~reasons.missing.astype(bool)
    if len(rows := np.flatnonzero(unplaced)):
        reasons.note(rows, np.full(len(rows), np.array([Missing("the policy fits no [[retention]] row")], object)))
    return Retentions(amounts, places, reasons.missing)
