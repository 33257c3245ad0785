"""Unearned premium: the part of the instalments billed that pays for days still to come."""

import numpy as np

from treatybook.core.columns import Columns
from treatybook.core.dates import add_months, completed_months
from treatybook.core.money import rounded
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.pricing.at_risk import anchor_days
from treatybook.rules.pricing.premiums import priced


def unearned_premiums(portfolio: Portfolio, day: int) -> Columns:
    """The cessions in force on a day: `policy_key`, `share_key` and `unearned_cents` at that day's end.

    It is what they would be refunded if cover ended then, so each item is rounded apart and policy fees are left out.
    A cession that lacks a rate has no row.
    """
    parts = [Columns.empty("policy_key", "share_key", "unearned_cents")]
    for block in portfolio.blocks:
        spans, times = portfolio.in_force(block, day), block.treaty.premium.instalments
        if not len(spans):
            continue
        anchor, months = anchor_days(portfolio, block, spans.row), 12 // times
        period = completed_months(anchor, day) // months
        began, ends = (add_months(anchor, (period + later) * months) for later in (0, 1))
        due = priced(portfolio, block, spans.plus(day=day), times)
        refunds = [
            rounded(instalment, ends - day - 1, over=[ends - began])
            for instalment in (due.premium, due.substandard, due.flat_extra)
        ]
        rows = Columns(
            policy_key=portfolio.policies.policy_key[spans.row],
            share_key=spans.share_key,
            unearned_cents=np.sum(refunds, axis=0),
        )
        parts.append(rows.take(~due.missing_rate.astype(bool)))
    return Columns.stack(parts)
