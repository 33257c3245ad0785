"""Claims, and the surrenders, dividends and maturities that coinsurance shares."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.codes import CLAIM_ITEMS, Cause, Item, Reason
from treatybook.core.columns import BLANK, Array, Columns, picked, repeated
from treatybook.core.dates import policy_year
from treatybook.core.money import rounded
from treatybook.core.periods import DAWN
from treatybook.rules.ceding.portfolio import CessionBlock, Portfolio
from treatybook.rules.pricing.at_risk import with_at_risk
from treatybook.rules.pricing.lines import lines_of
from treatybook.rules.pricing.rates import rate_ages
from treatybook.rules.pricing.schedule import Window


def deaths(portfolio: Portfolio) -> Columns:
    """For each policy, its `claim`'s row, and whether reinsurers share in that claim.

    A policy that death ended counts as pending until it has a claim.
    """
    policies, claims = portfolio.policies, portfolio.insured.claims
    claim = np.full(len(policies), BLANK)
    claim[claims.row] = np.arange(len(claims))
    rescinded = picked(claims.status == "rescinded", claim, False)
    return Columns(claim=claim, shared=(policies.end_cause == Cause.death) | rescinded)


def recoveries(portfolio: Portfolio, block: CessionBlock, window: Window) -> Columns:
    """The block's cessions on lives that died in the window, and those with a claim still pending from before it.

    Each has its claim's particulars, the amount at risk, `outstanding_cents`, and each item under the item's name.
    """
    policies, claims, died = portfolio.policies, portfolio.insured.claims, deaths(portfolio)
    spans = block.on(np.where(died.shared, policies.death_day, DAWN))
    claim = died.claim[spans.row]
    spans = spans.plus(
        day=policies.death_day[spans.row],
        status=picked(claims.status, claim, "pending"),
        claim_id=picked(claims.claim_id, claim, ""),
        amount_paid_cents=picked(claims.amount_paid_cents, claim, BLANK),
        interest_cents=picked(claims.interest_cents, claim, 0),
        expenses_cents=picked(claims.expenses_cents, claim, 0),
    )
    spans = spans.take((spans.status == "pending") | window.holds(spans.row, spans.day))
    spans = with_at_risk(portfolio, block, spans, spans.day)
    paid, pending, insured = spans.status == "paid", spans.status == "pending", spans.benefit_cents
    benefit = np.where(spans.amount_paid_cents == BLANK, insured, np.minimum(spans.amount_paid_cents, insured))

    def recovered(amounts: Array) -> Array:
        return -rounded(amounts, spans.at_risk_cents, over=[np.maximum(insured, 1)])

    needs_amount = paid | pending | (spans.expenses_cents != 0)
    return spans.plus(
        claim=recovered(benefit * paid),
        claim_interest=recovered(spans.interest_cents * paid),
        claim_expense=recovered(spans.expenses_cents * ~pending),
        outstanding_cents=spans.at_risk_cents * pending,
        age=rate_ages(portfolio, block, spans.row),
        reason=int(Reason.benefit),
        missing_rate=np.where(needs_amount, spans.missing_rate, np.array(None)),
    )


def claim_lines(recovered: Columns) -> Iterator[Columns]:
    return (lines_of(recovered, item, recovered[item.name]) for item in CLAIM_ITEMS)


def shared_benefits(portfolio: Portfolio, block: CessionBlock, window: Window) -> Columns:
    """Coinsurance's part of each surrender, dividend and maturity: `item`, `whole_cents` and `amount_cents`."""
    policies, insured = portfolio.policies, portfolio.insured
    surrenders, dividends = insured.of_type("surrender"), insured.of_type("dividend")
    ended_it = surrenders.effective_day == policies.end_day[surrenders.row]
    surrenders = surrenders.take(ended_it & (policies.end_cause[surrenders.row] == Cause.surrender))
    dividends = dividends.take(dividends.effective_day <= policies.end_day[dividends.row])
    endows = insured.by_plan([plan.kind == "endowment" for plan in insured.plans])
    matured = np.flatnonzero(endows & (policies.end_cause == Cause.expiry))
    day = policies.end_day[matured]
    events = Columns.stack(
        [
            Columns(row=matured, day=day, item=int(Item.maturity), whole_cents=insured.face_on(matured, day)),
            *(
                Columns(
                    row=paid.row, day=paid.effective_day, item=int(item), whole_cents=np.maximum(paid.amount_cents, 0)
                )
                for item, paid in ((Item.surrender, surrenders), (Item.dividend, dividends))
            ),
        ]
    )
    events = events.take(window.holds(events.row, events.day))
    first, last = (np.searchsorted(block.spans.row, events.row, side=side) for side in ("left", "right"))
    event, nth = repeated(last - first)
    shared = block.spans.take(first[event] + nth).plus(**events.without("row").take(event).arrays())
    shared = shared.take((shared.from_day <= shared.day) & (shared.day < shared.to_day))
    return shared.plus(
        amount_cents=-rounded(shared.whole_cents, shared.ceded_cents, over=[portfolio.stages.face_cents[shared.stage]]),
        policy_year=policy_year(insured.underwritten.issue_day[shared.row], shared.day),
        age=rate_ages(portfolio, block, shared.row),
        at_risk_cents=shared.ceded_cents,
        reason=int(Reason.benefit),
    )


def benefit_lines(shared: Columns) -> Iterator[Columns]:
    for item in (Item.surrender, Item.dividend, Item.maturity):
        yield lines_of(shared, item, shared.amount_cents * (shared.item == item))
