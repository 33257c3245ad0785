"""Profit commission in the account: each reinsurer's experience in, its refunds and their interest out."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from treatybook.core.dates import months_of
from treatybook.core.items import Family
from treatybook.core.periods import as_date, month_of
from treatybook.formulas.evaluate import Missing
from treatybook.rules.accounts import profit
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term, Unworkable
from treatybook.rules.accounts.experience import Postings, postings
from treatybook.rules.accounts.leavers import days_gone, may_leave
from treatybook.rules.accounts.measures import Measure
from treatybook.rules.accounts.moved_reserves import MovedReserves, moved_in, moved_reserves
from treatybook.rules.accounts.participation import CessionCounts, cession_counts, oversize_lines, oversize_policies
from treatybook.rules.accounts.policy_reserves import by_day, policy_reserves
from treatybook.rules.accounts.restatement import Restatements
from treatybook.rules.accounts.sliding_scale import sliding_allowances
from treatybook.rules.closed import (
    ItemTotals,
)
from treatybook.terms.base import cents
from treatybook.terms.clauses.profit_commission import CLAUSE, PROFIT_COMMISSION, RESTATEMENT_INTEREST, ProfitCommission
from treatybook.terms.treaty import Treaty


def _measures(treaty: Treaty) -> Iterator[Measure]:
    terms = treaty.profit_commission
    assert terms
    if terms.reserves == "policy":
        yield from (policy_reserves, moved_reserves)
    if terms.largest_cession:
        yield from (oversize_policies, oversize_lines)
    if _counts_cessions(treaty) or may_leave(treaty):
        yield cession_counts


def _counts_cessions(treaty: Treaty) -> bool:
    return any(one.profit_commission and one.profit_commission.counts_cessions for one in treaty.editions())


def _add(position: AccountPosition, account: Account) -> None:
    with position.holding(account, "profit_commission", CLAUSE.items):
        _work(position, account)


def _work(position: AccountPosition, account: Account) -> None:
    terms = account.treaty.profit_commission
    assert terms
    periods = {one.period: one for one in _periods(account, terms)}
    posted = _taking_part(account) if terms.largest_cession else postings(account)
    counted = _of_worksheets(position, account)
    # Only a monthly profit period goes by the month that posts a change, so a quarter is the same in monthly books.
    calendar = account.calendar if terms.period == "month" else account.calendar.by_quarter()
    restatements = Restatements(account, calendar, [PROFIT_COMMISSION.name], RESTATEMENT_INTEREST)
    for key in map(account.key_of, account.treaty.reinsurer_codes()):
        for statement in profit.statements(periods.values(), _experience(account, terms, posted, counted, key)):
            period = statement.period
            if statement.missing and statement.final:
                raise Unworkable((statement.missing, f"for {period}"))
            if statement.missing:
                break
            position.statements.append((key, statement))
            if statement.final:
                what = f"Profit commission for {period.name}"
                note = f"{what}. {statement.refund_told}"
                line = AccountLine(key, period.due_day, PROFIT_COMMISSION.name, "", -statement.figures["refund"], note)
                rate = periods[period].terms.restatement_interest_pct
                position.lines += [line, *restatements.interest(rate, period, line, what, period.name)]


def _periods(account: Account, terms: ProfitCommission) -> Iterator[profit.ProfitPeriod]:
    """Each with the terms of its first day, until one that begins after the treaty has closed, if that ends them."""
    closed = account.treaty.covers()[-1][1].issued_to
    for period in account.periods(terms):
        amended = account.terms_on(period.first_day).profit_commission or terms
        if amended.ends_with_new_business and closed and closed < as_date(period.first_day):
            return
        so_far = period.until(account.context.last_day)
        interest = account.figures.interest(amended.interest_pct, so_far.since(account.calendar.first_day))
        yield profit.ProfitPeriod(period, amended, so_far, account.is_due(period), interest)


def _of_worksheets(position: AccountPosition, account: Account) -> list[tuple[Family, AccountLine]]:
    """The worksheets' lines that count as premiums, allowances or benefits."""
    families = {item.name: item.family for item in account.treaty.worksheet_items() if item.family is not Family.other}
    for hold in position.holds:
        if hold.treaty == account.treaty.code and hold.items & families.keys():
            raise Unworkable((Missing(f"it counts what {hold.what} posts, and that cannot be worked out"), ""))
    return [(families[line.item], line) for line in position.lines if line.item in families]


def _taking_part(account: Account) -> Postings:
    """Without the cessions that are too large."""
    everything, keys = postings(account), np.sort(account.measured(oversize_policies).policy_key)
    theirs = ItemTotals.stacked([account.totals.posted_on(keys), account.measured(oversize_lines)])
    return replace(
        everything,
        posted=ItemTotals.stacked([theirs.replace(amount_cents=-theirs.amount_cents), everything.posted]),
        outstanding=everything.outstanding.take(~np.isin(everything.outstanding.policy_key, keys)),
    )


def _experience(
    account: Account, terms: ProfitCommission, posted: Postings, counted: list[tuple[Family, AccountLine]], key: int
) -> profit.Experience:
    as_accounted, eve = terms.premiums == "accounted", account.calendar.first_day - 1
    flows = {
        Family.premiums: posted.income(key, posted.items.numbers(Family.premiums), as_accounted),
        Family.allowances: posted.outgo(key, posted.items.numbers(Family.allowances), as_accounted),
        Family.benefits: posted.claims(key),
    }
    for period, line in sliding_allowances(account, posted, key):
        flows[Family.allowances][period.last_month] -= line.amount_cents
    for family, line in counted:
        if line.share_key == key:
            sign = 1 if family is Family.premiums else -1
            # A delay can date a line after the termination, where no later period would count it.
            flows[family][month_of(as_date(min(line.effective_day, account.treaty.end_day)))] += (
                sign * line.amount_cents
            )
    reserves, moved = Counter[int](), MovedReserves.none()
    if terms.reserves == "policy":
        measured, moved = account.measured(policy_reserves), account.measured(moved_reserves)
        reserves = by_day(measured.take(measured.takes_part), key)
    reserve, deficit = (
        account.divided(cents(one), eve).get(key, 0) for one in (terms.opening_reserve, terms.opening_deficit)
    )
    return profit.Experience(
        premiums=flows[Family.premiums],
        allowances=flows[Family.allowances],
        claims=flows[Family.benefits],
        opening_reserve=reserve + reserves[eve],
        opening_deficit=deficit,
        policy_reserves=reserves,
        moved=partial(moved_in, moved.take(moved.takes_part & (moved.share_key == key)), accounts_from=eve + 1),
        days_gone=days_gone(account, key),
        **(_sizes(account.measured(cession_counts), key) if _counts_cessions(account.treaty) else {}),
    )


def _sizes(counts: CessionCounts, key: int) -> dict[str, Mapping[int, int]]:
    def daily(rows: CessionCounts, name: str) -> dict[int, int]:
        rows = rows.totals(["day"], [name])
        return dict(zip(rows.day.tolist(), rows[name].tolist(), strict=True))

    own = counts.take(counts.share_key == key)
    return {
        "new": daily(own.replace(day=months_of(own.day)), "new"),
        "cessions": daily(own, "cessions"),
        "ceded_cents": daily(own, "ceded_cents"),
        "pool_ceded_cents": daily(counts, "ceded_cents"),
    }


TERM = Term("profit_commission", _add, _measures)
