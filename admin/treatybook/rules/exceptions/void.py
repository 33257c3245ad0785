"""What still stands under a treaty that is void."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.columns import BLANK
from treatybook.core.text import money
from treatybook.rules.accounts.records import Payments
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Exceptions, Findings, listed, with_policy
from treatybook.terms.programme import Programme

CASH_UNDER_VOID = "cash_under_void_treaty"


def of_void_placements(portfolio: Portfolio) -> Iterator[Findings]:
    """Until the policy is placed again, since it may have no cover at all."""
    placed = portfolio.void_placements
    yield listed(
        with_policy(portfolio, placed.take(~np.isin(placed.row, portfolio.insured.facultative.row))),
        "no_effect",
        lambda row: (
            f"The facultative cession of {money(row['amount_cents'])} changes nothing: {row['treaty']} is void. "
            "Load it under the right treaty, or withdraw it."
        ),
        standing=True,
    )


def of_void_accounts(programme: Programme, payments: Payments) -> Exceptions:
    cash = payments.take(np.isin(payments.share_key, programme.void_keys)).totals(["share_key"], ["amount_cents"])
    return Exceptions.from_rows(
        {"policy_key": BLANK, "share_key": key, "code": CASH_UNDER_VOID, "message": _to_return(cents)}
        for key, cents in zip(cash.share_key.tolist(), cash.amount_cents.tolist(), strict=True)
        if cents
    )


def _to_return(cents: int) -> str:
    return (
        f"The treaty is void, and the {'company' if cents > 0 else 'reinsurer'} has paid {money(abs(cents))} under it. "
        "Amend the payments to name the right treaty, or record the repayment."
    )
