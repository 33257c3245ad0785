"""The totals that a close keeps beside its lines, so that no statement has to read the whole ledger."""

import numpy as np

from treatybook.core.column_sets import ColumnSet, Days, Integers, Texts
from treatybook.core.columns import BLANK, Array, Columns, locate, match, picked, ranked, yes_or_no
from treatybook.core.dates import age_at_issue
from treatybook.core.items import Family
from treatybook.rules.ceding.portfolio import CESSION, Portfolio
from treatybook.rules.closed import (
    ClaimPositions,
    PlanTotals,
)
from treatybook.rules.history.context import CloseContext, Scope
from treatybook.rules.history.records import Records
from treatybook.rules.pricing.at_risk import AtRisk
from treatybook.rules.pricing.lines import Lines
from treatybook.rules.pricing.position import Recoveries
from treatybook.terms.catalogue import numbers_due
from treatybook.terms.clause import Due

PLAN_KEY = ("share_key", "plan", "age_band")
PLAN_SUMS = ("premiums_cents", "allowances_cents", "benefits_cents", "cessions", "ceded_cents", "at_risk_cents")


class _PlansAndAges(ColumnSet):
    policy_key: Integers
    plan: Texts
    age: Integers


class _Touched(ColumnSet):
    """A cession whose claim this close posts on, or the last one had outstanding."""

    policy_key: Integers
    share_key: Integers
    claim_id: Texts
    death_day: Days


def by_plan(now: Portfolio, records: Records, lines: Lines, in_force: AtRisk, month: int) -> PlanTotals:
    """A withdrawn policy's reversals go under the plan and age it last had."""
    gone = records.policies.take(~np.isin(records.policies.policy_key, now.policies.policy_key))
    gone = gone.sorted_by("version").last_of("policy_key")
    age = age_at_issue(gone.birth_day, gone.issue_age, gone.issue_day, now.programme.company.header.age_basis)
    policies = _PlansAndAges.stacked([_PlansAndAges.of(now.policies), _PlansAndAges.of(gone, age=age)])
    plan, plans = ranked(policies.plan)

    def summed(policy_keys: Array, share_keys: Array, **sums: Array | int) -> PlanTotals:
        row = locate(policy_keys, policies.policy_key)
        keyed = Columns(sums, share_key=share_keys, plan=plan[row], age_band=policies.age[row] // 10 * 10)
        totals, zeros = keyed.totals(PLAN_KEY, sums), {name: 0 for name in PLAN_SUMS if name not in sums}
        return PlanTotals.of(totals, month=month, plan=plans[totals["plan"]], **zeros)

    def of(family: Family) -> Array:
        cents: Array = lines.amount_cents * np.isin(lines.item, now.programme.items.numbers(family))
        return cents

    money = summed(
        lines.policy_key,
        lines.share_key,
        premiums_cents=of(Family.premiums),
        allowances_cents=of(Family.allowances),
        benefits_cents=of(Family.benefits),
    )
    risk = summed(
        now.policies.policy_key[in_force.row],
        in_force.share_key,
        cessions=1,
        ceded_cents=in_force.ceded_cents,
        at_risk_cents=in_force.at_risk_cents,
    )
    return PlanTotals.stacked([money, risk])


def claims_to_list(context: CloseContext, scope: Scope, claims: Recoveries, lines: Lines) -> ClaimPositions:
    """Those outstanding or changed. One that reinsurers no longer share is listed once more, as `withdrawn`."""
    on_deaths = lines.take(np.isin(lines.item, numbers_due(context.programme.items, Due.death)))
    posted = on_deaths.totals(CESSION, ["amount_cents"])
    pending = context.programme.inherited(context.pending_before)
    pending = pending.take(np.isin(pending.policy_key, scope.keys))
    stored = scope.records.claims.sorted_by("source_key").last_of("policy_key")
    claim_id = picked(stored.claim_id, locate(posted.policy_key, stored.policy_key), "")
    touched = _Touched.stacked(
        [_Touched.of(posted, claim_id=claim_id, death_day=posted.effective_day), _Touched.of(pending)]
    ).last_of(*CESSION)
    changed = (match(claims, touched, *CESSION) != BLANK) | np.isin(claims.policy_key, scope.claim_news)
    shown = claims.take(changed | (claims.status == "pending"))
    withdrawn = touched.take(match(touched, claims, *CESSION) == BLANK)

    def listed(cessions: Recoveries | _Touched, **columns: Array | int | str) -> ClaimPositions:
        posted_cents = -picked(posted.amount_cents, match(cessions, posted, *CESSION), 0)
        return ClaimPositions.of(cessions, month=context.period.last_month, posted_cents=posted_cents, **columns)

    return ClaimPositions.stacked(
        [
            listed(shown, death_day=shown.day, contestable=yes_or_no(shown.is_contestable)),
            listed(
                withdrawn, status="withdrawn", at_risk_cents=0, recovered_cents=0, outstanding_cents=0, contestable=""
            ),
        ]
    )
