"""Exceptions in policies' reserves."""

from collections.abc import Iterator

import numpy as np

from treatybook.core.columns import BLANK, marked
from treatybook.core.periods import NEVER, as_date
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, listed, with_policy
from treatybook.rules.pricing.paid_up import made_paid_up, paid_up_until
from treatybook.terms.catalogue import CLAUSES
from treatybook.terms.treaty import Treaty


def of_reserves(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    insured = portfolio.insured
    reported = insured.of_type("reserve")
    yield listed(
        with_policy(portfolio, reported.take(~insured.by_plan([p.is_reported for p in insured.plans])[reported.row])),
        "no_effect",
        lambda row: (
            f"The reserve of {as_date(row['effective_day'])} changes nothing: "
            'the plan does not have reserves = "reported".'
        ),
    )
    if len(made_paid_up(portfolio)):
        yield from _valued_as_paying(portfolio, day)


def _valued_as_paying(portfolio: Portfolio, day: int) -> Iterator[Findings]:
    insured, read = portfolio.insured, [np.zeros(0, np.int64)]
    read += [portfolio.in_force(block, day).stage for block in portfolio.blocks if _reads_reserves(block.treaty)]
    stages = np.flatnonzero(marked(len(portfolio.stages), np.concatenate(read)))
    rows, until = portfolio.stages.row[stages], paid_up_until(portfolio, stages)
    remedies = {
        False: 'Give the plan paid_up_reserves, a basis on which to compute its reserves, or reserves = "reported".',
        True: 'Extended term needs a basis on which to compute the plan\'s reserves, or reserves = "reported".',
    }
    for extended, remedy in remedies.items():
        unvalued = [plan.has_terminal_reserves and not plan.paid_up_basis(extended) for plan in insured.plans]
        theirs = (until != BLANK) & ((until < NEVER) == extended) & insured.by_plan(unvalued)[rows]
        message = f"The policy is paid-up, but has the reserve of one that still pays premiums. {remedy}"
        found = portfolio.policies.only("policy_key").take(rows[theirs]).plus(told=message)
        yield listed(found, "paid_up_reserve", lambda row: row["told"], standing=True)


def _reads_reserves(treaty: Treaty) -> bool:
    if treaty.worksheets or treaty.charges:
        return True
    if not treaty.is_coinsurance:
        return treaty.premium.nar in ("pro_rata", "top_triangle")
    in_profit = treaty.profit_commission is not None and treaty.profit_commission.reserves == "policy"
    return in_profit or any(one.reads_reserves and one.charges_in(treaty) for one in CLAUSES)
