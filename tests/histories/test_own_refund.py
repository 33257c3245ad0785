"""Profit commission as a worksheet, over more periods and more deficits than a replayed history has."""

from datetime import date, timedelta
from random import Random

import pytest

from tests.histories.own_refund import add_own_refund
from tests.model.periods import periods
from tests.rules.in_memory import Owed
from tests.rules.small_book import SOLE, claim, policy, quota_share

START, END = date(2020, 1, 1), date(2025, 12, 31)


def worked(seed, by_age, reinsurers=SOLE, **keys):
    rng = Random(f"own refund {seed}")
    terms = {"period": "quarter", "refund_pct": 62.5, "margin_pct": 7.5, "reserve_pct": 25, "opening_deficit": 9_000.01}
    treaty = quota_share(reinsurers=reinsurers, premium={"mode": "quarterly"}, profit_commission=terms | keys)
    add_own_refund(treaty, list(periods(treaty, terms, START, END)), by_age)
    policies = [
        policy(
            str(number),
            f"{rng.uniform(5_000, 40_000):.2f}",
            "2019-06-01",
            annual_premium=f"{rng.uniform(900, 2_000):.2f}",
        )
        for number in range(40)
    ]
    claims = [claim(str(number), str(START + timedelta(rng.randrange(1_500)))) for number in range(7)]
    return Owed([treaty], "2025Q4", "2020Q1", policies=policies, claims=claims)


@pytest.mark.parametrize("keys", [{}, {"interest_pct": 5.25}, {"interest_pct": 5.25, "carry_years": 1}], ids=str)
def test_a_sole_reinsurer_gets_the_same_cents(seed, keys):
    """Interest is rounded on each period's deficit, so with interest the worksheet needs a line for each."""
    owed = worked(seed, by_age=bool(keys), **keys)
    assert owed.by_day("own_refund") == owed.by_day("profit_commission") != {}
