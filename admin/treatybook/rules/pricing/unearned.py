"""Unearned premium: the part of the instalments billed that pays for days still to come."""

from dataclasses import replace

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, ColumnSet, Integers
from treatybook.core.columns import match, summed
from treatybook.core.dates import add_months, completed_months
from treatybook.core.items import Family
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio, Spans
from treatybook.rules.pricing import waiver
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
    A cession that lacks a rate has no row. A waiver's premium counts with the cession of its base.
    """
    return Unearned.stacked(_of_block(portfolio, block, day) for block in portfolio.blocks)


def _of_block(portfolio: Portfolio, block: CessionBlock, day: int) -> Unearned:
    spans, policies = portfolio.in_force(block, day), portfolio.policies
    if not len(spans):
        return Unearned.none()
    billed = Billing(portfolio, block, Due.instalment, Events(_rest(portfolio, block, spans, day)))
    cents, is_priced = billed.total(Family.premiums), billed.is_priced
    if len(waivers := portfolio.in_force(replace(block, spans=waiver.paying(portfolio, block)), day)):
        events = Events(_rest(portfolio, block, waivers, day), waiver.own_premiums(portfolio, waivers), at_risk=None)
        theirs = Billing(portfolio, block, Due.waiver, events).total(Family.premiums)
        cents = cents + summed(len(spans), match(waivers, spans, "stage", "share_key"), theirs)
    return Unearned.of(spans, policy_key=policies.policy_key[spans.row], unearned_cents=cents).take(is_priced)


def _rest(portfolio: Portfolio, block: CessionBlock, spans: Spans, day: int) -> DueDates:
    anchor, months = anchor_days(portfolio, block.treaty, spans.row), 12 // block.treaty.premium.instalments
    period = completed_months(anchor, day) // months
    began, ends = (add_months(anchor, (period + later) * months) for later in (0, 1))
    return DueDates.of(spans, day=day, reason=int(Reason.change), days_left=ends - day - 1, days_in=ends - began)
