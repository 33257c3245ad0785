"""The days on which each kind of charge falls due on a block's cessions, with what is known only on such a day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from treatybook.core.codes import Cause, Reason
from treatybook.core.columns import Array, matching, repeated
from treatybook.core.corrections import Correction
from treatybook.core.periods import DAWN, NEVER, day_number
from treatybook.formulas.figures import money
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.history.booked import Transactions
from treatybook.rules.history.cover import revivals
from treatybook.rules.history.policy_changes import extended_to
from treatybook.rules.pricing import claims, waiver
from treatybook.rules.pricing.cessions import anchor_days
from treatybook.rules.pricing.schedule import DueDates, Window, instalment_dates
from treatybook.rules.version import corrected
from treatybook.terms.clause import Due
from treatybook.terms.clauses.benefits import DECLINED_CONTEST


@dataclass(frozen=True)
class Events:
    """`given` has figures by name. `at_risk` names the one, if any, that the ledger shows as the amount at risk."""

    dates: DueDates
    given: Mapping[str, Any] = field(default_factory=dict)
    at_risk: str | None = "at_risk"
    by_anniversary: bool = False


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


def _reinstated(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    found = revivals(portfolio.insured, portfolio.policies)
    found = found.take(window.holds(found.row, found.effective_day))
    revival, span = matching(found.row, block.spans.row)
    dates = DueDates.whole(block.spans.take(span), found.effective_day[revival], Reason.due)
    return Events(dates.take((dates.from_day <= dates.day) & (dates.day < dates.to_day)))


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
    died = claims.deaths_in(portfolio, block)
    died = died.take((died.status == "pending") | window.holds(died.row, died.day))
    own = {
        "is_pending": died.status == "pending",
        "declined_contest": died.status == DECLINED_CONTEST,
        "shares_account": claims.shares_account(portfolio, block.treaty),
    }
    return Events(died, claims.figures_of(died) | own, "claim_at_risk")


def _waivers(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    dates = waiver.premium_dates(portfolio, block, window)
    return Events(dates, waiver.own_premiums(portfolio, dates), at_risk=None)


def _disabilities(portfolio: Portfolio, block: CessionBlock, window: Window) -> Events:
    dates = waiver.claim_dates(portfolio, block, window)
    return Events(dates, waiver.amounts_waived(portfolio, dates), at_risk=None)


@corrected(Correction.cash_value_after_lapse)
def paid_after_lapse(portfolio: Portfolio) -> Transactions:
    """For each policy that lapsed, the first surrender since then that paid anything."""
    paid = portfolio.insured.of_type("surrender")
    paid = paid.take((portfolio.policies.end_cause[paid.row] == Cause.lapse) & (paid.amount_cents > 0))
    return paid.sorted_by("effective_day").totals(["row"], ())


def _surrenders(portfolio: Portfolio) -> tuple[Array, Array, Array]:
    policies, paid = portfolio.policies, portfolio.insured.of_type("surrender")
    ended_it = (paid.effective_day == policies.end_day[paid.row]) & (policies.end_cause[paid.row] == Cause.surrender)
    paid = Transactions.stacked([paid.take(ended_it), paid_after_lapse(portfolio)])
    return paid.row, policies.end_day[paid.row], paid.amount_cents


def _dividends(portfolio: Portfolio) -> tuple[Array, Array, Array]:
    paid = portfolio.insured.of_type("dividend")
    paid = paid.take(paid.effective_day <= portfolio.policies.end_day[paid.row])
    return paid.row, paid.effective_day, paid.amount_cents


def _maturities(portfolio: Portfolio) -> tuple[Array, Array, Array]:
    policies, insured = portfolio.policies, portfolio.insured
    endows = insured.by_plan([plan.kind == "endowment" for plan in insured.plans])
    in_time = insured.transactions.effective_day < policies.end_day[insured.transactions.row]
    endows &= extended_to(len(policies), insured.transactions.take(in_time)) == NEVER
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
    Due.reinstatement: _reinstated,
    Due.death: deaths,
    Due.surrender: partial(_shared, "cash_value", _surrenders),
    Due.dividend: partial(_shared, "dividend_declared", _dividends),
    Due.maturity: partial(_shared, "face_at_maturity", _maturities),
    Due.takeover: _taken_over,
    Due.waiver: _waivers,
    Due.disability: _disabilities,
}
