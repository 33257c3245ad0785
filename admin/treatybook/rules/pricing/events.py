"""The days on which each kind of charge falls due on a block's cessions, with what is known only on such a day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from treatybook.core.codes import Cause, Reason
from treatybook.core.column_sets import Cents, Texts
from treatybook.core.columns import BLANK, Array, picked, repeated
from treatybook.core.periods import DAWN, NEVER, day_number
from treatybook.formulas.figures import money
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.history.policy_changes import extended_to
from treatybook.rules.pricing import waiver
from treatybook.rules.pricing.cessions import anchor_days
from treatybook.rules.pricing.schedule import DueDates, Window, instalment_dates
from treatybook.terms.clause import Due


@dataclass(frozen=True)
class Events:
    """`given` has figures by name. `at_risk` names the one, if any, that the ledger shows as the amount at risk."""

    dates: DueDates
    given: Mapping[str, Any] = field(default_factory=dict)
    at_risk: str | None = "at_risk"
    by_anniversary: bool = False


class Deaths(DueDates):
    """A cession on the day of the death. A policy that death ended counts as pending until it has a claim."""

    claim_id: Texts  # empty until there is a claim
    status: Texts
    amount_paid_cents: Cents  # BLANK if it was not given
    interest_cents: Cents
    expenses_cents: Cents


def instalments(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    spans, months = block.spans, 12 // block.treaty.premium.instalments
    anchor, end_day = anchor_days(portfolio, block.treaty, spans.row), portfolio.policies.end_day[spans.row]
    return Events(instalment_dates(spans, anchor, end_day, months, window))


def _anniversaries(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    spans, began = block.spans, portfolio.insured.underwritten.issue_day
    dates = instalment_dates(spans, began[spans.row], portfolio.policies.end_day[spans.row], 12, window)
    return Events(dates.take(dates.reason == Reason.due), at_risk=None)


def _issued(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    policies = portfolio.policies
    spans = block.on(np.where(policies.issue_day < policies.end_day, policies.issue_day, DAWN))
    dates = DueDates.whole(spans, spans.from_day, Reason.due)
    return Events(dates.take(window.holds(dates.row, dates.day)))


def _taken_over(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    """A price that follows the premium is worked on a whole year's."""
    if block.treaty.takeover is None:
        return Events(DueDates.none())
    day = day_number(block.treaty.takeover.effective)
    dates = DueDates.whole(portfolio.in_force(block, day), day, Reason.due)
    taken = (portfolio.policies.issue_day[dates.row] < day) & window.holds(dates.row, dates.day)
    return Events(dates.take(taken), {"instalments": 1})


def deaths(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    """The cessions on lives that died in the window, and those with a claim still pending from before it."""
    policies, claims = portfolio.policies, portfolio.insured.claims
    claim_of = np.full(len(policies), BLANK)
    claim_of[claims.row] = np.arange(len(claims))
    is_shared = policies.is_claim | picked(claims.status == "rescinded", claim_of, False)
    spans = block.on(np.where(is_shared, policies.death_day, DAWN))
    claim = claim_of[spans.row]
    died = Deaths.of(
        DueDates.whole(spans, policies.death_day[spans.row], Reason.benefit),
        claim_id=picked(claims.claim_id, claim, ""),
        status=picked(claims.status, claim, "pending"),
        amount_paid_cents=picked(claims.amount_paid_cents, claim, BLANK),
        interest_cents=picked(claims.interest_cents, claim, 0),
        expenses_cents=picked(claims.expenses_cents, claim, 0),
    )
    died = died.take((died.status == "pending") | window.holds(died.row, died.day))
    given = {
        "claim_status": died.status,
        **amount_paid(died.amount_paid_cents),
        "interest_paid": money(died.interest_cents),
        "expenses_paid": money(died.expenses_cents),
    }
    return Events(died, given)


def amount_paid(cents: Array) -> dict[str, Any]:
    return {"has_amount_paid": cents != BLANK, "amount_paid": money(cents)}


def _waivers(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    dates = waiver.premium_dates(portfolio, block, window)
    return Events(dates, waiver.own_premiums(portfolio, dates), at_risk=None)


def _disabilities(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    dates = waiver.claim_dates(portfolio, block, window)
    return Events(dates, waiver.amounts_waived(portfolio, dates), at_risk=None)


def _surrenders(portfolio: Portfolio) -> tuple[Array, Array, Array]:
    policies, paid = portfolio.policies, portfolio.insured.of_type("surrender")
    ended_it = (paid.effective_day == policies.end_day[paid.row]) & (policies.end_cause[paid.row] == Cause.surrender)
    return paid.row[ended_it], paid.effective_day[ended_it], paid.amount_cents[ended_it]


def _dividends(portfolio: Portfolio) -> tuple[Array, Array, Array]:
    paid = portfolio.insured.of_type("dividend")
    paid = paid.take(paid.effective_day <= portfolio.policies.end_day[paid.row])
    return paid.row, paid.effective_day, paid.amount_cents


def _maturities(portfolio: Portfolio) -> tuple[Array, Array, Array]:
    policies, insured = portfolio.policies, portfolio.insured
    endows = insured.by_plan([plan.kind == "endowment" for plan in insured.plans])
    endows &= extended_to(len(policies), insured.transactions) == NEVER
    rows = np.flatnonzero(endows & (policies.end_cause == Cause.expiry))
    return rows, policies.end_day[rows], insured.face_on(rows, policies.end_day[rows])


def _shared(
    name: str,
    payments: Callable[[Portfolio], tuple[Array, Array, Array]],
    portfolio: Portfolio,
    block: CessionBlock,
    window: Window,
) -> Events:
    """Coinsurance shares what the company pays on a policy. `payments` gives the policy rows, days and cents."""
    if not block.treaty.is_coinsurance:
        return Events(DueDates.none())
    rows, days, cents = payments(portfolio)
    first, last = (np.searchsorted(block.spans.row, rows, side=side) for side in ("left", "right"))
    paid, nth = repeated((last - first) * window.holds(rows, days))
    dates = DueDates.whole(block.spans.take(first[paid] + nth), days[paid], Reason.benefit)
    held = (dates.from_day <= dates.day) & (dates.day < dates.to_day)
    return Events(dates.take(held), {name: money(np.maximum(cents[paid[held]], 0))}, "ceded", by_anniversary=True)


EVENTS: dict[Due, Callable[[Portfolio, CessionBlock, Window], Events]] = {
    Due.instalment: instalments,
    Due.year: _anniversaries,
    Due.issue: _issued,
    Due.death: deaths,
    Due.surrender: partial(_shared, "cash_value", _surrenders),
    Due.dividend: partial(_shared, "dividend_declared", _dividends),
    Due.maturity: partial(_shared, "face_at_maturity", _maturities),
    Due.takeover: _taken_over,
    Due.waiver: _waivers,
    Due.disability: _disabilities,
}
