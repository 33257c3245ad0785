"""Unearned premium: the part of the instalments billed that pays for days still to come."""

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.dates import add_months, completed_months
from treatybook.core.items import Family
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.pricing.cessions import anchor_days
from treatybook.rules.pricing.charges import Billing
from treatybook.rules.pricing.events import Events
from treatybook.rules.pricing.schedule import DueDates
from treatybook.terms.clause import Due


class Unearned(ColumnSet):
    policy_key: Integers
    share_key: Integers
    unearned_cents: Cents


def unearned_premiums(portfolio: Portfolio, day: int) -> Unearned:
    """For the cessions in force on a day, at that day's end.

    It is what they would be refunded if cover ended then, so each item is rounded apart and policy fees are left out.
    A cession that lacks a rate has no row.
    """
    return Unearned.stacked(_of_block(portfolio, block, day) for block in portfolio.blocks)


def _of_block(portfolio: Portfolio, block: CessionBlock, day: int) -> Unearned:
    spans, months = portfolio.in_force(block, day), 12 // block.treaty.premium.instalments
    if not len(spans):
        return Unearned.none()
    anchor = anchor_days(portfolio, block.treaty, spans.row)
    period = completed_months(anchor, day) // months
    began, ends = (add_months(anchor, (period + later) * months) for later in (0, 1))
    rest = DueDates.of(spans, day=day, reason=int(Reason.change), days_left=ends - day - 1, days_in=ends - began)
    billed = Billing(portfolio, block, Due.instalment, Events(rest))
    keys = portfolio.policies.policy_key[spans.row]
    return Unearned.of(spans, policy_key=keys, unearned_cents=billed.total(Family.premiums)).take(billed.is_priced)
