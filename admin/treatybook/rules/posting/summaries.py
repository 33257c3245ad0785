"""The totals that a close keeps beside its lines, so that no statement has to read the whole ledger."""

import numpy as np

from treatybook.core.columns import BLANK, Columns, locate, match, picked, texts
from treatybook.core.dates import age_at_issue
from treatybook.core.items import Family
from treatybook.rules.ceding.portfolio import CESSION, Portfolio
from treatybook.rules.history.context import CloseContext, Scope
from treatybook.rules.history.records import Records
from treatybook.rules.pricing.at_risk import AtRisk
from treatybook.terms.catalogue import numbers_due
from treatybook.terms.clause import Due

PLAN_KEY = ("share_key", "plan", "age_band")
PLAN_SUMS = ("premiums_cents", "allowances_cents", "benefits_cents", "cessions", "ceded_cents", "at_risk_cents")
_CLAIM = (*CESSION, "claim_id", "status", "death_day", "at_risk_cents", "recovered_cents", "outstanding_cents")


def by_plan(now: Portfolio, records: Records, lines: Columns, in_force: AtRisk) -> Columns:
    """Signed as in the ledger. A withdrawn policy's reversals go under the plan and age it last had."""
    gone = records.policies.take(~np.isin(records.policies.policy_key, now.policies.policy_key))
    gone = gone.sorted_by("version").last_of("policy_key")
    basis = now.programme.company.header.age_basis
    aged = gone.plus(age=age_at_issue(gone.birth_day, gone.issue_age, gone.issue_day, basis))
    policies = Columns.stack([now.policies.only("policy_key", "plan", "age"), aged])
    plans = sorted(set(policies.plan))
    plan = np.zeros(len(policies), np.int64)
    for number, code in enumerate(plans[1:], 1):
        plan[policies.plan == code] = number

    def summed(rows: Columns, **sums: object) -> Columns:
        row = locate(rows.policy_key, policies.policy_key)
        keyed = Columns(share_key=rows.share_key, plan=plan[row], age_band=policies.age[row] // 10 * 10, **sums)
        totals = keyed.totals(PLAN_KEY, sums)
        return totals.plus(**{name: 0 for name in PLAN_SUMS if name not in sums}, plan=texts(plans)[totals.plan])

    groups = zip(
        PLAN_SUMS, map(now.programme.items.numbers, (Family.premiums, Family.allowances, Family.benefits)), strict=False
    )
    money = summed(lines, **{name: lines.amount_cents * np.isin(lines.item, items) for name, items in groups})
    keyed = in_force.plus(policy_key=now.policies.policy_key[in_force.row])
    risk = summed(keyed, cessions=1, ceded_cents=in_force.ceded_cents, at_risk_cents=in_force.at_risk_cents)
    return Columns.stack([money, risk])


def claims_to_list(context: CloseContext, scope: Scope, claims: Columns, lines: Columns) -> Columns:
    """Those outstanding or changed. One that reinsurers no longer share is listed once more, as `withdrawn`."""
    posted = lines.take(np.isin(lines.item, numbers_due(context.programme.items, Due.death))).totals(
        CESSION, ["amount_cents"]
    )
    pending = context.pending_before.take(np.isin(context.pending_before.policy_key, scope.keys))
    stored = scope.records.claims.sorted_by("source_key").last_of("policy_key")
    claim_id = picked(stored.claim_id, locate(posted.policy_key, stored.policy_key), "")
    touched = Columns.stack(
        [posted.plus(claim_id=claim_id, death_day=posted.effective_day).only(*_CLAIM[:3], "death_day"), pending]
    )
    touched = touched.last_of(*CESSION)
    claims = claims.plus(death_day=claims.day)
    changed = (match(claims, touched, *CESSION) != BLANK) | np.isin(claims.policy_key, scope.claim_news)
    withdrawn = touched.take(match(touched, claims, *CESSION) == BLANK)
    rows = Columns.stack(
        [
            claims.take(changed | (claims.status == "pending")).only(*_CLAIM),
            withdrawn.plus(status="withdrawn", at_risk_cents=0, recovered_cents=0, outstanding_cents=0),
        ]
    )
    return rows.plus(posted_cents=-picked(posted.amount_cents, match(rows, posted, *CESSION), 0))
