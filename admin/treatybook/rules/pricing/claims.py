"""The cessions that share a death, and what is known of each one's claim."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from treatybook.core.codes import Reason
from treatybook.core.column_sets import Cents, ColumnSet, Texts
from treatybook.core.columns import BLANK, Array, locate, picked
from treatybook.core.corrections import Correction
from treatybook.core.periods import DAWN
from treatybook.formulas.figures import money
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.history.contests import is_named, named_in, spent_until_declined
from treatybook.rules.history.cover import cover_ends
from treatybook.rules.pricing.schedule import DueDates
from treatybook.rules.version import corrected
from treatybook.terms.clauses.benefits import DECLINED_CONTEST
from treatybook.terms.treaty import Treaty


class Outlay(ColumnSet):
    """What the company has paid on a claim."""

    claim_status: Texts  # as it was last decided, though it may be pending again
    amount_paid_cents: Cents  # BLANK if it was not given, and so are the next two
    benefit_due_cents: Cents
    claimed_cents: Cents
    interest_cents: Cents
    expenses_cents: Cents


class Deaths(DueDates, Outlay):
    """A cession on the day of the death. A policy that death ended counts as pending until it has a claim."""

    claim_id: Texts  # empty until there is a claim
    status: Texts  # the claim's, unless this reinsurer declined to contest it


def deaths_in(portfolio: Portfolio, block: CessionBlock) -> Deaths:
    policies, claims = portfolio.policies, portfolio.insured.claims
    claim_of = locate(np.arange(len(policies)), claims.row)
    is_shared = policies.is_claim | picked(claims.status == "rescinded", claim_of, False)
    spans = block.on(np.where(is_shared, policies.death_day, DAWN))
    claim = claim_of[spans.row]
    status = picked(claims.status, claim, "pending")
    stays_out = is_named(portfolio.programme, named_in(portfolio.insured, DECLINED_CONTEST), spans.row, spans.share_key)
    out, expenses = spans.take(stays_out), picked(claims.expenses_cents, claim, 0)
    if len(out):
        expenses[stays_out] = spent_until_declined(portfolio.programme, portfolio.insured, out.row, out.share_key)
    return Deaths.of(
        DueDates.whole(spans, policies.death_day[spans.row], Reason.benefit),
        claim_id=picked(claims.claim_id, claim, ""),
        claim_status=picked(claims.decision, claim, "pending"),
        status=np.where(stays_out & policies.is_claim[spans.row], DECLINED_CONTEST, status),
        amount_paid_cents=picked(claims.amount_paid_cents, claim, BLANK),
        benefit_due_cents=picked(claims.benefit_due_cents, claim, BLANK),
        claimed_cents=picked(claims.claimed_cents, claim, BLANK),
        interest_cents=picked(claims.interest_cents, claim, 0),
        expenses_cents=expenses,
    )


def figures_of(outlay: Outlay) -> dict[str, Any]:
    """As for a cession that joins in any contest, and has no part in an account value."""
    return {
        "claim_status": outlay.claim_status,
        "has_amount_paid": outlay.amount_paid_cents != BLANK,
        "amount_paid": money(outlay.amount_paid_cents),
        "has_benefit_due": outlay.benefit_due_cents != BLANK,
        "benefit_due": money(outlay.benefit_due_cents),
        "has_benefit_claimed": outlay.claimed_cents != BLANK,
        "benefit_claimed": money(outlay.claimed_cents),
        "interest_paid": money(outlay.interest_cents),
        "expenses_paid": money(outlay.expenses_cents),
        "is_pending": False,
        "declined_contest": False,
        "shares_account": False,
    }


@corrected(Correction.coinsured_account)
def shares_account(portfolio: Portfolio, treaty: Treaty) -> bool:
    """Whether it shares an account value that is paid on top of the face."""
    return treaty.is_coinsurance


def as_billed(portfolio: Portfolio) -> Iterator[tuple[Portfolio, CessionBlock]]:
    """The blocks, each with the portfolio that it is billed from.

    A reinsurer that declined to contest a claim pays it whatever comes of the contest. So if the policy is rescinded,
    that cession still ran until the death, and keeps its premiums.
    """
    insured, policies = portfolio.insured, portfolio.policies
    declined, rows = named_in(insured, DECLINED_CONTEST), insured.claim_rows
    if not declined or not (rows.status == "rescinded").any():
        yield from ((portfolio, block) for block in portfolio.blocks)
        return
    ends = cover_ends(replace(insured, claim_rows=rows.replace(status=_unrescinded(rows.status))))
    upheld = replace(portfolio, policies=policies.replace(**ends.arrays()))
    declined = {key: day for key, day in declined.items() if ends.is_claim[key[0]] and not policies.is_claim[key[0]]}
    for block in portfolio.blocks:
        apart = is_named(portfolio.programme, declined, block.spans.row, block.spans.share_key)
        for seen, marks in ((portfolio, ~apart), (upheld, apart)):
            if marks.any():
                yield seen, replace(block, spans=block.spans.take(marks))


def _unrescinded(statuses: Array) -> Array:
    return np.where(statuses == "rescinded", "denied", statuses)
