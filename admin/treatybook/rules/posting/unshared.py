"""Policies that a failed formula kept from being shared out. Nothing is posted or certified for them on a guess."""

from typing import TypeVar

import numpy as np

from treatybook.core.columns import Array, marked
from treatybook.rules.ceding.faults import Faults
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.history.context import CloseContext, Scope
from treatybook.rules.posting.register import Entries
from treatybook.rules.pricing.lines import Lines
from treatybook.rules.pricing.position import Unpriced

Rows = TypeVar("Rows", Lines, Entries)


def faults_by(portfolio: Portfolio, day: int) -> Faults:
    return portfolio.faults.take(portfolio.faults.day <= day)


def _keys(portfolio: Portfolio, day: int) -> Array:
    keys: Array = portfolio.policies.policy_key[faults_by(portfolio, day).row]
    return keys


def unshared(context: CloseContext, scope: Scope, now: Portfolio) -> Unpriced:
    """Each reinsurer's part, on the policies for which the close could post anything."""
    faults, policies, claims = faults_by(now, context.last_day), now.policies, now.insured.claims
    if not len(faults):
        return Unpriced.none()
    is_pending = policies.is_claim & ~marked(len(policies), claims.row[claims.status != "pending"])
    faults = faults.take(((policies.end_day >= scope.since_of(policies.policy_key)) | is_pending)[faults.row])
    return Unpriced.stacked(
        Unpriced.of(some, policy_key=policies.policy_key[some.row], share_key=key, missing_rate=some.why)
        for column, treaty in enumerate(now.allocation.treaties)
        for share, key in context.programme.share_keys.items()
        if share.treaty == treaty.code and len(some := faults.take(faults.column == column))
    )


def of_shared_policies(rows: Rows, now: Portfolio, day: int) -> Rows:
    return rows.take(~np.isin(rows.policy_key, _keys(now, day))) if len(now.faults) else rows


def since_the_opening(lines: Lines, opening: Portfolio, accounts_from: int) -> Lines:
    """Where the opening position cannot be worked out, all that came before the accounts counts as settled."""
    if not len(opening.faults):
        return lines
    return lines.take(
        (lines.effective_day >= accounts_from) | ~np.isin(lines.policy_key, _keys(opening, accounts_from))
    )
