"""An adjustment that outlives the cession it was made for."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from treatybook.core.columns import Columns
from treatybook.core.periods import DAWN, LATEST, as_date
from treatybook.core.text import money
from treatybook.rules.accounts.records import Adjustments
from treatybook.rules.ceding.portfolio import Portfolio, Spans, portfolio
from treatybook.rules.exceptions.findings import Findings, how_it_ended, listed
from treatybook.rules.history.records import KnownAt, Records
from treatybook.terms.programme import Programme


def standing_on_policies(adjustments: Adjustments) -> Adjustments:
    """Those that name a policy, and have not been reversed."""
    undone = set(adjustments.reverses)
    stands = np.array([one not in undone for one in adjustments.adjustment_id], bool)
    return adjustments.take(stands & (adjustments.reverses == "") & (adjustments.policy != ""))


def of_reversed_policy(
    adjustment: dict[str, Any], now: Portfolio, records: Records, source: int, terms_at: Callable[[int], Programme]
) -> Findings:
    """`records` has every version on the policy's life, and `source` is the last file of the adjustment's load."""
    spans, day = _ceded(now, adjustment, now.programme), adjustment["effective_day"]
    if _hold(spans, day):
        return Findings.none()
    # Whoever made it knew what was loaded and past, and meant the nearest day on which the policy was then ceded.
    known = records.seen_from(KnownAt(LATEST, source))
    past = known.transactions.take(known.transactions.effective_day <= day)
    then = _ceded(portfolio(terms_at(source), replace(known, transactions=past)), adjustment, now.programme)
    days = np.clip(day, then.from_day, then.to_day - 1)
    if not len(then) or _hold(spans, day := int(days[np.argmin(np.abs(days - day))])):
        return Findings.none()
    policy = next(now.policies.take(now.policies.policy_key == adjustment["policy_key"]).rows(), None)
    if policy is None:
        why = "it has been withdrawn"
    else:
        why = how_it_ended(policy) if policy["end_day"] <= day else f"it is no longer ceded here on {as_date(day)}"
    message = (
        f"Adjustment {adjustment['adjustment_id']} of {money(adjustment['amount_cents'])} still stands, though what it "
        f"was made for is reversed: {why}. Reverse it too, or if it is still owed, amend it to name no policy."
    )
    rows = Columns(policy_key=np.array([adjustment["policy_key"]]), share_key=adjustment["share_key"])
    return listed(rows, "adjusted_policy_reversed", lambda _: message, standing=True)


def _hold(spans: Spans, day: int) -> bool:
    return bool(((spans.from_day <= day) & (day < spans.to_day)).any())


def _ceded(book: Portfolio, adjustment: dict[str, Any], today: Programme) -> Spans:
    """The stretches for which its policy is ceded to its account. A waiver follows its base."""
    policies, rows = book.policies, np.flatnonzero(book.policies.policy_key == adjustment["policy_key"])
    spans = today.inherited(Spans.stacked(block.spans for block in book.blocks))
    ceding = np.where(policies.benefit[rows] == "waiver", policies.base[rows], rows)
    spans = spans.take(np.isin(spans.row, ceding) & (spans.share_key == adjustment["share_key"]))
    spans = spans.replace(to_day=np.minimum(spans.to_day, policies.end_day[rows].max(initial=DAWN)))
    return spans.take(spans.from_day < spans.to_day)
