"""Profit commission in the account: each reinsurer's experience in, its refunds and their interest out."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from treatybook.core.items import Family
from treatybook.core.periods import Period, as_date, month_of
from treatybook.formulas.figures import money
from treatybook.rules.accounts import profit
from treatybook.rules.accounts.account import Account, AccountLine, AccountPosition, Term
from treatybook.rules.accounts.experience import Postings, postings
from treatybook.rules.accounts.measures import Measure
from treatybook.rules.accounts.participation import CessionCounts, cession_counts, oversize_lines, oversize_policies
from treatybook.rules.accounts.policy_reserves import by_month, policy_reserves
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
        yield policy_reserves
    if terms.largest_cession:
        yield from (oversize_policies, oversize_lines)
    if _counts_cessions(treaty):
        yield cession_counts


def _counts_cessions(treaty: Treaty) -> bool:
    return any(one.profit_commission and one.profit_commission.counts_cessions for one in treaty.editions())


def _add(position: AccountPosition, account: Account) -> None:
    terms = account.treaty.profit_commission
    assert terms
    terms_of = dict(_periods(account, terms))
    posted = _taking_part(account) if terms.largest_cession else postings(account)
    for key in map(account.key_of, account.treaty.reinsurer_codes()):
        for statement in profit.statements(terms_of, _experience(account, terms, posted, key), account.period):
            position.statements.append((key, statement))
            if statement.final:
                period, refund = statement.period, statement.figures["refund"]
                note = f"Profit commission for {period.name}. {statement.refund_told}"
                line = AccountLine(key, period.last_day, PROFIT_COMMISSION.name, "", -refund, note)
                position.lines += [line, *_restatement_interest(account, terms_of[period], period, line)]


def _periods(account: Account, terms: ProfitCommission) -> Iterator[tuple[Period, ProfitCommission]]:
    """Each with the terms of its first day, until one that begins after the treaty has closed, if that ends them."""
    closed = account.treaty.cover.issued_to
    for period in account.begun(terms.period):
        began = as_date(period.first_day)
        amended = account.treaty.on(began).profit_commission or terms
        if amended.ends_with_new_business and closed and closed < began:
            return
        yield period, amended


def _taking_part(account: Account) -> Postings:
    """Without the cessions that are too large."""
    everything, keys = postings(account), np.sort(account.measured(oversize_policies).policy_key)
    theirs = ItemTotals.stacked([account.totals.posted_on(keys), account.measured(oversize_lines)])
    return replace(
        everything,
        posted=ItemTotals.stacked([theirs.replace(amount_cents=-theirs.amount_cents), everything.posted]),
        outstanding=everything.outstanding.take(~np.isin(everything.outstanding.policy_key, keys)),
    )


def _experience(account: Account, terms: ProfitCommission, posted: Postings, key: int) -> profit.Experience:
    as_accounted = terms.premiums == "accounted"
    allowances = posted.outgo(key, posted.items.numbers(Family.allowances), as_accounted)
    for line in sliding_allowances(account, posted, key):
        allowances[month_of(as_date(line.effective_day))] -= line.amount_cents
    reserves: Counter[int] = Counter()
    if terms.reserves == "policy":
        measured = account.measured(policy_reserves)
        reserves = by_month(measured.take(measured.takes_part), key)
    reserve, deficit = (
        account.divided(cents(one)).get(key, 0) for one in (terms.opening_reserve, terms.opening_deficit)
    )
    return profit.Experience(
        premiums=posted.income(key, posted.items.numbers(Family.premiums), as_accounted),
        allowances=allowances,
        claims=posted.claims(key),
        opening_reserve=reserve + reserves[account.calendar.opening.last_month],
        opening_deficit=deficit,
        policy_reserves=reserves,
        **(_sizes(account.measured(cession_counts), key) if _counts_cessions(account.treaty) else {}),
    )


def _sizes(counts: CessionCounts, key: int) -> dict[str, Mapping[int, int]]:
    def monthly(rows: CessionCounts, name: str) -> Mapping[int, int]:
        rows = rows.totals(["month"], [name])
        return dict(zip(rows.month.tolist(), rows[name].tolist(), strict=True))

    own = counts.take(counts.share_key == key)
    sizes = {name: monthly(own, name) for name in ("new", "cessions", "ceded_cents")}
    return {**sizes, "pool_ceded_cents": monthly(counts, "ceded_cents")}


def _restatement_interest(
    account: Account, terms: ProfitCommission, period: Period, owed: AccountLine
) -> Iterator[AccountLine]:
    """Simple interest on each change to a refund, from the period's end to that of the quarter that posts it.

    Only a monthly profit period goes by the month that posts it, and then only in monthly books.
    """
    if not terms.restatement_interest_pct:
        return
    lines = account.totals.treaty_lines
    lines = lines.take((lines.share_key == owed.share_key) & (lines.effective_day == owed.effective_day))
    lines = lines.take(lines.item == PROFIT_COMMISSION.name)
    calendar = account.calendar if period.length == "month" else account.calendar.by_quarter()
    changes = Counter[Period]()
    for line in lines.rows():
        changes[calendar.period_of(line["month"])] += line["amount_cents"]
    changes[calendar.period_of(account.period.last_month)] += owed.amount_cents - int(lines.amount_cents.sum())
    for posted_in, change in changes.items():
        if posted_in.ends_by(account.period) and period not in posted_in:
            working = CLAUSE.work(terms, {"change": money(change), "months": posted_in.last_month - period.last_month})
            what = f"Profit commission for {period.name}, restated in {posted_in.name}"
            note, interest = (
                f"{what}. {working.sentences('restatement_interest')}",
                working.amount("restatement_interest"),
            )
            yield AccountLine(
                owed.share_key, posted_in.last_day, RESTATEMENT_INTEREST.name, period.name, interest, note
            )


TERM = Term("profit_commission", _add, _measures)
