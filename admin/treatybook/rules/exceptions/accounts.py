"""Cessions that an account value has left with nothing at risk."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.columns import Columns, highest
from treatybook.core.periods import DAWN
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, listed, with_policy
from treatybook.rules.pricing.cessions import Cessions, account_values
from treatybook.rules.pricing.figures import work
from treatybook.rules.pricing.lookup import as_column


def of_account_values(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    """Those in force, which stand, and those on which there is a claim."""
    policies, stages, values = portfolio.policies, portfolio.stages, portfolio.insured.of_type("account_value")
    may_pass = highest(len(policies), values.row, values.amount_cents, 0)[stages.row] >= stages.face_cents
    if not (may_pass & (stages.all_ceded_cents > 0)).any():
        return
    in_force, died = policies.end_day > day, policies.is_claim & (policies.end_day <= day)
    days, found = np.where(in_force, day, np.where(died, policies.end_day, DAWN)), []
    for block in portfolio.blocks:
        spans = block.on(days)
        spans = spans.take(may_pass[spans.stage])
        cessions = Cessions(portfolio, block.treaty, spans, days[spans.row])
        working, face = work(cessions), stages.face_cents[spans.stage]
        account = account_values(portfolio, spans.row, cessions.year_began)
        is_known = ~as_column(working.missing("at_risk"), len(spans)).astype(bool)
        empty = is_known & (working.cents("at_risk") == 0) & (account >= face)
        found.append(Columns(row=spans.row, account=account, face=face).take(empty))
    told = with_policy(portfolio, Columns.stack(found).last_of("row"))
    for standing in (True, False):
        yield listed(
            told.take(in_force[told["row"]] == standing),
            "account_above_face",
            lambda row: (
                f"The account value of {money(row['account'])} has reached the face of {money(row['face'])}, so "
                "nothing is at risk. If more is payable on death, report the death_benefit and give the treaty an "
                "at_risk formula that reads it."
            ),
            standing,
        )
