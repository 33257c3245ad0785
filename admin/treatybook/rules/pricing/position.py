"""The position: everything owed on a batch's cessions over a window of days."""

from dataclasses import dataclass

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers, Texts
from treatybook.core.columns import Array, sort_key, texts
from treatybook.core.items import Family
from treatybook.formulas.figures import Working
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.history.booked import StandingClaims
from treatybook.rules.history.contests import is_contestable
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.at_risk import whole_policies
from treatybook.rules.pricing.charges import Billing, charges_due
from treatybook.rules.pricing.claims import Deaths, Outlay, as_billed, figures_of
from treatybook.rules.pricing.events import EVENTS
from treatybook.rules.pricing.figures import work
from treatybook.rules.pricing.lines import OwedLines
from treatybook.rules.pricing.schedule import Window
from treatybook.terms.clause import Due
from treatybook.terms.clauses.benefits import CLAIM, DECLINED_CONTEST
from treatybook.terms.clauses.premium import Premium


class Unpriced(ColumnSet):
    """An amount that cannot be worked out."""

    policy_key: Integers
    share_key: Integers
    day: Days
    missing_rate: Texts  # what it lacks


class UnpricedCharges(Unpriced):
    operands: Texts  # two amounts that lack a cell are still known to be equal if all else that they read is
    sign: Integers  # -1 for a part that is given back
    pending: Flags  # a claim that is outstanding


class Recoveries(ColumnSet):
    """A cession's part in a death. Amounts are positive, and mean nothing where a rate is missing."""

    row: Integers
    policy_key: Integers
    share_key: Integers
    claim_id: Texts
    status: Texts
    day: Days
    at_risk_cents: Cents
    claim_cents: Cents  # of the benefit alone, without an account value that is paid on top of the face
    in_full_cents: Cents  # what the whole policy should pay
    is_contestable: Flags
    recovered_cents: Cents  # with interest and expenses
    outstanding_cents: Cents
    missing_rate: Texts  # or None


@dataclass(frozen=True)
class Position:
    """`lines` may hold a key more than once. `unpriced` stands for the lines that a missing cell kept out."""

    lines: OwedLines
    unpriced: UnpricedCharges
    claims: Recoveries
    billings: tuple[Billing, ...]


def billing(portfolio: Portfolio, block: CessionBlock, due: Due, window: Window) -> Billing:
    return Billing(portfolio, block, due, EVENTS[due](portfolio, block, window))


def position(portfolio: Portfolio, window: Window) -> Position:
    wanted = (
        (seen, block, due) for seen, block in as_billed(portfolio) for due in EVENTS if charges_due(block.treaty, due)
    )
    billings = [one for seen, block, due in wanted if len((one := billing(seen, block, due, window)).dates)]
    claims = Recoveries.stacked(_recoveries(one) for one in billings if one.due is Due.death)
    lines = [(one.due, lines) for one in billings for lines in one.lines()]
    return Position(
        # A claim that is still pending from before the window is there only to be listed.
        OwedLines.stacked(
            some.take(window.holds(some.row, some.effective_day)) if due is Due.death else some for due, some in lines
        ),
        UnpricedCharges.stacked(_unpriced(one, one.missing) for one in billings if one.missing is not None),
        claims.take(~claims.missing_rate.astype(bool)),
        tuple(billings),
    )


def recoveries(portfolio: Portfolio, window: Window) -> Recoveries:
    """The cessions on lives that died in the window, and those with a claim still pending from before it."""
    billings = (billing(seen, block, Due.death, window) for seen, block in as_billed(portfolio))
    return Recoveries.stacked(_recoveries(one) for one in billings if len(one.dates))


def whole_claims(portfolio: Portfolio, claims: StandingClaims) -> Working:
    """The figures of some claims on their whole policies."""
    stages, days = portfolio.stages, portfolio.policies.death_day[claims.row]
    stage = Timeline(stages.row, stages.from_day, np.arange(len(stages))).on(claims.row, days, claims.row)
    outlay = Outlay.of(claims, claim_status=claims.decision)
    return work(whole_policies(portfolio, stage, days, Premium(nar="level")), figures_of(outlay))


def _recoveries(claims: Billing) -> Recoveries:
    insured = claims.working
    if claims.block.treaty.is_coinsurance and claims.cessions.pays_account.any():
        insured = work(claims.cessions, {**claims.events.given, "shares_account": False})
    return Recoveries.of(
        claims.dates,
        policy_key=claims.cessions.of_policy(claims.portfolio.policies.policy_key),
        at_risk_cents=claims.at_risk_cents,
        claim_cents=-insured.cents(CLAIM.name),
        in_full_cents=claims.working.cents("paid_in_full"),
        is_contestable=is_contestable(claims.portfolio.insured, claims.dates.row, claims.dates.day),
        recovered_cents=-claims.total(Family.benefits),
        outstanding_cents=claims.working.cents("outstanding"),
        missing_rate=claims.missing,
    )


def _unpriced(billed: Billing, missing: Array) -> UnpricedCharges:
    dates, cessions, stages = billed.dates, billed.cessions, billed.portfolio.stages
    read = [
        dates.ceded_cents,
        *map(cessions.of_stage, (stages.face_cents, stages.all_ceded_cents)),
        cessions.account_cents,
    ]
    if isinstance(dates, Deaths):
        read += [dates.claim_status == "paid", dates.status == DECLINED_CONTEST]
        read += [dates.amount_paid_cents, dates.benefit_due_cents, dates.interest_cents, dates.expenses_cents]
    else:
        read += [cessions.table_rating, cessions.flat_extra_micros, cessions.flat_extra_years, cessions.age]
        read += [np.abs(dates.days_left), dates.days_in]
    rows = np.flatnonzero(~billed.is_priced)
    return UnpricedCharges.of(
        dates.take(rows),
        policy_key=cessions.of_policy(billed.portfolio.policies.policy_key)[rows],
        missing_rate=missing[rows],
        operands=texts(f"{billed.due.name} {values}" for values in np.column_stack(read)[rows].tolist()),
        sign=np.sign(dates.days_left[rows]),
        pending=dates.status[rows] == "pending" if isinstance(dates, Deaths) else False,
    )


def still_unpriced(now: Position, opening: Position) -> Unpriced:
    """The missing cells that matter: one that the opening position lacks in just the same way cancels out.

    An outstanding claim needs its amount now, whatever the opening position held.
    """
    settled = opening.unpriced.take(~opening.unpriced.pending)
    both = UnpricedCharges.stacked([now.unpriced, settled.replace(sign=-settled.sign)])
    same = sort_key(both.policy_key, both.share_key, both.day, both.missing_rate, both.pending, both.operands)
    net = both.plus(same=same).totals(["same"], ["sign"])
    return Unpriced.of(net.take(net["sign"] != 0))
