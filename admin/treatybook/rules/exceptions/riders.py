"""Exceptions in riders and waivers."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.columns import BLANK, summed
from treatybook.core.periods import as_date
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, how_it_ended, listed, with_policy
from treatybook.rules.history import disability

MOST_PREMIUMS_WAIVED = 2  # times the policy's own, above which an amount waived is taken for a slip


def of_riders(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    yield from _after_base(portfolio)
    yield from _amounts_waived(portfolio, day)


def _after_base(portfolio: Portfolio) -> Iterator[Findings]:
    policies, rows = portfolio.policies, portfolio.insured.riders
    rows = rows[policies.end_day[rows] <= policies.issue_day[rows]]
    riders, bases = policies.take(rows), policies.take(policies.base[rows])
    cancelled = np.isin(riders.end_cause, (Cause.not_taken, Cause.rescinded, Cause.died_before_issue))
    yield listed(
        bases.replace(policy_key=riders.policy_key).take((bases.end_day < riders.issue_day) & ~cancelled),
        "issued_after_base",
        lambda row: f"The base's {how_it_ended(row)}, before this rider was issued. It has no cover.",
    )


def _amounts_waived(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    policies, found = portfolio.policies, portfolio.waived.disabilities
    found = found.take((found.from_day <= day) & (day < found.to_day))
    found = found.take(policies.annual_premium_cents[found.base] != BLANK)
    if not len(found):
        return
    priced = (policies.annual_premium_cents != BLANK) & (policies.issue_day <= day)
    premiums = summed(len(policies), policies.base[priced], policies.annual_premium_cents[priced])[found.base]
    was, face = policies.face_cents[found.base], portfolio.insured.face_on(found.base, day)
    yearly = disability.yearly_amounts(policies, found)
    told = with_policy(portfolio, found.plus(yearly=yearly, premiums=premiums, was=was, face=face))
    yield listed(
        told.take((found.amount_cents == BLANK) & (face != was)),
        "amount_waived",
        lambda row: (
            f"The disability of {as_date(row['from_day'])} has no amount, so the base's annual premium of "
            f"{money(row['yearly'])} is waived. That was for a face of {money(row['was'])}, which is now "
            f"{money(row['face'])}. Give the disability the yearly amount that is really waived."
        ),
        standing=True,
    )
    yield listed(
        told.take(yearly > premiums * MOST_PREMIUMS_WAIVED),
        "amount_waived",
        lambda row: (
            f"The disability of {as_date(row['from_day'])} waives {money(row['yearly'])} a year, but the premiums of "
            f"all the policy's coverages come to {money(row['premiums'])}. Its amount should be a year's premium."
        ),
        standing=True,
    )
