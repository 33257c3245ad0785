"""One batch's part of a close: the position less what was settled. Preview, close, explain and verify all use this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from treatybook.core.codes import Cause, Movement
from treatybook.core.column_sets import Days, Flags
from treatybook.core.columns import BLANK, Array, marked, match
from treatybook.core.periods import Period, as_date
from treatybook.core.text import money
from treatybook.rules.accounts.account import Outstanding
from treatybook.rules.accounts.dated import dated_totals
from treatybook.rules.accounts.measures import BatchCessions, Measured, all_measured
from treatybook.rules.accounts.position import measured
from treatybook.rules.ceding.portfolio import CESSION, Portfolio, portfolio
from treatybook.rules.closed import (
    ClaimPositions,
    DatedTotals,
    ExhibitLines,
    OutsideClaims,
    OutsideTotals,
    PlanTotals,
    StatementLines,
)
from treatybook.rules.exceptions.every import exceptions
from treatybook.rules.exceptions.findings import Exceptions, Findings, listed
from treatybook.rules.history.context import CloseContext, Scope
from treatybook.rules.posting import register, summaries
from treatybook.rules.posting.outside import needed_on_account, needed_on_cessions
from treatybook.rules.posting.register import Changes, Entries
from treatybook.rules.posting.unshared import of_shared_policies, since_the_opening, unshared
from treatybook.rules.pricing.at_risk import AtRisk, in_force_at_risk
from treatybook.rules.pricing.lines import Lines, OutsideLines, by_item, true_up
from treatybook.rules.pricing.position import Position, Unpriced, position, still_unpriced
from treatybook.rules.pricing.schedule import Window


class UnpricedCessions(Unpriced):
    from_day: Days  # from which the close worked the cession out
    billed: Flags  # only a term of the account lacks the cell, so the cession's own lines are not kept back


@dataclass(frozen=True)
class Summary:
    """The few rows that a close keeps of its batches. A total may come in several parts."""

    statement_lines: StatementLines
    dated_totals: DatedTotals
    plan_totals: PlanTotals
    exhibit_lines: ExhibitLines
    claim_positions: ClaimPositions
    opening_outstanding: Outstanding
    exceptions: Exceptions
    unpriced: UnpricedCessions
    new_policies: Array  # the keys of those that are new or amended
    measures: Measured
    outside_totals: OutsideTotals
    outside_claims: OutsideClaims

    @staticmethod
    def of_all(batches: Sequence["Summary"]) -> "Summary":
        return Summary(
            StatementLines.stacked(one.statement_lines for one in batches),
            DatedTotals.stacked(one.dated_totals for one in batches),
            PlanTotals.stacked(one.plan_totals for one in batches),
            ExhibitLines.stacked(one.exhibit_lines for one in batches),
            ClaimPositions.stacked(one.claim_positions for one in batches),
            Outstanding.stacked(one.opening_outstanding for one in batches),
            Exceptions.stacked(one.exceptions for one in batches),
            UnpricedCessions.stacked(one.unpriced for one in batches),
            np.concatenate([one.new_policies for one in batches]),
            all_measured([one.measures for one in batches]),
            OutsideTotals.stacked(one.outside_totals for one in batches),
            OutsideClaims.stacked(one.outside_claims for one in batches),
        )


@dataclass(frozen=True)
class BatchResult:
    lines: Lines  # to post, in key order, leaving out the cessions that could not be billed
    entries: Entries  # to add to the register
    summary: Summary
    outside_lines: OutsideLines  # the same as `lines`, for the outside ledger


@dataclass(frozen=True)
class Positions:
    """The opening pair covers only the lives for which it can matter."""

    portfolio: Portfolio
    now: Position
    opening_portfolio: Portfolio
    opening: Position


def positions(context: CloseContext, scope: Scope) -> Positions:
    now, opening = portfolios(context, scope)
    return Positions(
        now,
        position(now, Window(scope.since_of(now.policies.policy_key), context.last_day)),
        opening,
        position(opening, Window(scope.since_of(opening.policies.policy_key), context.accounts_from - 1)),
    )


def portfolios(context: CloseContext, scope: Scope) -> tuple[Portfolio, Portfolio]:
    records, programme = scope.records, context.programme
    opening = records.of_policies(scope.keys[_needs_opening(context, scope)]).seen_from(context.opening)
    return portfolio(programme, records.seen_from(context.now)), portfolio(programme, opening)


def _needs_opening(context: CloseContext, scope: Scope) -> Array:
    """Lives with news from before accounts_from, and those that may have had a claim outstanding then."""
    claims = scope.records.claims
    died = np.searchsorted(scope.keys, claims.policy_key[claims.booked_month <= context.opening.month])
    needed: Array = (scope.since < context.accounts_from) | marked(len(scope.keys), scope.groups[died])[scope.groups]
    return needed


def register_entries(
    context: CloseContext, scope: Scope, now: Portfolio, opening: Portfolio, registered: Entries
) -> Entries:
    """What the register lacks at the period's end. The first period also enters the opening position."""
    entries = registered.take(slice(0))
    if context.is_first:
        eve, own = context.accounts_from - 1, scope.keys[_needs_opening(context, scope)]
        same = register.history(now, eve)
        wanted = Changes.stacked([same.take(~np.isin(same.policy_key, own)), register.history(opening, eve)])
        entries = register.endorse(context.programme, wanted, registered, context.opening.period, None)
    policies = scope.records.policies
    known = register.Known(
        booked_before=policies.policy_key[policies.booked_month < context.period.first_month],
        reinstated=register.reinstated(now),
    )
    wanted = register.history(now, context.last_day)
    later = register.endorse(context.programme, wanted, Entries.stacked([registered, entries]), context.period, known)
    return of_shared_policies(Entries.stacked([entries, later]), now, context.last_day).sorted_by(*CESSION)


def by_month(context: CloseContext, scope: Scope, entries: Entries, registered: Entries) -> Entries:
    """An open quarter's new entries, each under the first month whose own close would make it.

    If the company turns monthly, its months then find their certificates already issued.
    """
    concerned = np.isin(scope.groups, scope.groups[np.searchsorted(scope.keys, entries.policy_key)])
    records, months = scope.records.of_policies(scope.keys[concerned]), entries.month.copy()
    is_own = (entries.movement != Movement.opening) & (months == context.period.last_month)
    for month in reversed(context.period.split("month")[:-1] if len(entries) else []):
        then = portfolio(context.programme, records.seen_from(context.now._replace(period=month)))
        theirs = registered.take(np.isin(registered.policy_key, entries.policy_key))
        lacking = register.endorse(context.programme, register.history(then, month.last_day), theirs, month, None)
        made = match(entries, lacking.take(lacking.month == month.last_month), *Changes.declared) != BLANK
        months[made & is_own] = month.last_month
    months[is_own] = register.in_turn(entries.take(is_own), months[is_own])
    return entries.replace(month=months)


def work_batch(
    context: CloseContext, scope: Scope, posted: Lines, registered: Entries, kept_outside: Lines | None = None
) -> BatchResult:
    """`posted` is what earlier periods posted within the scope; `registered` is the batch's whole register.

    `kept_outside` is the outside ledger's `posted`. Each ledger is trued up to its own shares' position, so a share
    that a corrected treaty has moved is reversed in one and entered in the other.
    """
    worked, programme = positions(context, scope), context.programme
    posted, kept_outside = programme.inherited(posted), programme.inherited(kept_outside or Lines.none())
    now = worked.portfolio
    in_force = in_force_at_risk(now, context.last_day)
    lacking = Unpriced.stacked([_unpriced(context, worked, in_force), unshared(context, scope, now)])

    def trued_up(own: Callable[[Lines], Lines], settled: Lines) -> Lines:
        lines = true_up(own(worked.now.lines), Lines.stacked([settled, own(worked.opening.lines)]), context.first_day)
        lines = of_shared_policies(lines, now, context.last_day)
        lines = since_the_opening(lines, worked.opening_portfolio, context.accounts_from)
        return lines.take(match(lines, lacking.last_of(*CESSION), *CESSION) == BLANK) if len(lacking) else lines

    lines = trued_up(programme.inside, posted)
    outside = trued_up(programme.outside, kept_outside) if programme.has_outside_ledger else Lines.none()
    batch = BatchCessions(context, scope.records, now, Lines.stacked([lines, outside]))
    measures = measured(batch)
    unpriced = UnpricedCessions.stacked(
        UnpricedCessions.of(rows, from_day=scope.since_of(rows.policy_key), billed=billed)
        for rows, billed in ((lacking, False), (needed_on_account(programme, Unpriced.stacked(batch.unpriced)), True))
    )
    entries = register_entries(context, scope, now, worked.opening_portfolio, registered)
    registered = Entries.stacked([registered, entries])
    found = Findings.stacked([exceptions(now, context.last_day, in_force), _endorsed(registered, context.period, now)])
    is_news = scope.has_news[np.searchsorted(scope.keys, found.policy_key)] | context.is_first | context.has_new_rules
    keys, pending, month = now.policies.policy_key, worked.opening.claims, context.period.last_month
    theirs = programme.outside(worked.now.claims)
    summary = Summary(
        statement_lines=by_item(lines, month),
        dated_totals=dated_totals(context, scope.records.policies, Lines.stacked([posted, kept_outside]), batch.lines),
        plan_totals=summaries.by_plan(now, scope.records, lines, programme.inside(in_force), month),
        exhibit_lines=register.exhibit(registered, context.period),
        claim_positions=summaries.claims_to_list(context, scope, programme.inside(worked.now.claims), lines),
        opening_outstanding=Outstanding.of(pending.take(pending.outstanding_cents > 0)),
        exceptions=found.take(found.standing | is_news),
        unpriced=unpriced,
        new_policies=keys[np.isin(keys, scope.policy_news) | context.is_first],
        measures=measures,
        outside_totals=OutsideTotals.of(by_item(outside, month)) if len(outside) else OutsideTotals.none(),
        outside_claims=OutsideClaims.of(theirs, month=month, death_day=theirs.day).take(theirs.status == "pending"),
    )
    return BatchResult(lines, entries, summary, OutsideLines.of(outside))


def _unpriced(context: CloseContext, worked: Positions, in_force: AtRisk) -> Unpriced:
    programme, pending = context.programme, worked.opening.unpriced
    sharing_profit = {treaty.code for treaty in programme.treaties if treaty.profit_commission or treaty.worksheets}
    shares = [key for share, key in programme.share_keys.items() if share.treaty in sharing_profit]
    lacking = in_force.take(in_force.missing_rate.astype(bool))
    parts = [
        still_unpriced(worked.now, worked.opening),
        Unpriced.of(lacking, policy_key=worked.portfolio.policies.policy_key[lacking.row], day=context.last_day),
        pending.take(pending.pending & np.isin(pending.share_key, shares)),
    ]
    return needed_on_cessions(programme, Unpriced.stacked(parts), (*worked.now.billings, *worked.opening.billings))


def _endorsed(registered: Entries, period: Period, now: Portfolio) -> Findings:
    """Cessions whose amount at issue has moved since their certificate said otherwise."""
    entries = registered.take(register.entered_in(registered, period) & (registered.movement == Movement.corrections))
    entries = entries.take((entries.cause == Cause.issue) & np.isin(entries.policy_key, now.policies.policy_key))
    entries = entries.take(~np.isin(entries.share_key, now.programme.void_keys))
    entries = entries.totals((*CESSION, "effective_day"), ["change_cents"])
    return listed(
        entries.take(entries.change_cents != 0),
        "cession_endorsed",
        lambda row: (
            f"The amount ceded from issue on {as_date(row['effective_day'])} is corrected by "
            f"{money(row['change_cents'])}: the terms, the policy or what was in force on the life has changed."
        ),
        standing=True,
    )
