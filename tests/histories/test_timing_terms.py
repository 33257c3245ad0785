"""Seeded histories for the terms that can depend on when news arrives, against plain arithmetic.

Each is also played in monthly books, which must give each quarter the same totals.
"""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest

from tests.histories.replay import LINE, totals
from tests.model.arithmetic import rounded
from tests.rules.small_book import SmallBook, policy, quota_share
from tests.seeds import taking_turns

pytestmark = pytest.mark.slow

ACCOUNT = {"treaty": "T", "reinsurer": "NORTH"}
PRIME_PLUS_2 = {"figure": "prime", "plus_pct": 2}
FIGURES = {"prime": "rate"}


def day_in(rng, quarter):
    """Of 2024's quarters, counted from 0."""
    return date(2024, quarter * 3 + 1, 1) + timedelta(rng.randrange(90))


def news(rng, count, first=0):
    """When each thing happens, and the quarter, the same or later, before whose close it is loaded."""
    quarters = [rng.randrange(first, 4) for _ in range(count)]
    return [(day_in(rng, quarter), quarter, rng.randrange(quarter, 4)) for quarter in quarters]


def prime_rates(rng):
    """Each change with the quarter in which it arrives, and a function that gives a day's rate."""
    changes = {date(2020, 1, 1): 0} | {day: arrives for day, _, arrives in news(rng, 5)}
    rates = {day: Fraction(rng.randrange(4, 40), 4) for day in sorted(changes)}
    rows = [
        (changes[day], {"name": "prime", "date": str(day), "value": f"{float(rate)}%"}) for day, rate in rates.items()
    ]
    return rows, lambda day: [rate for since, rate in rates.items() if since <= day][-1] / 100


def to_cents(amount):
    return Decimal(rounded(amount * 100)) / 100


def played(folder, treaty, arrivals, rng=None, first_monthly=None):
    """Monthly from a quarter, if one is given. Its news is loaded before the switch, and later news in any month."""
    book = SmallBook(folder, [treaty], "2024-01" if first_monthly == 0 else "2024Q1")
    for quarter in range(4):
        if first_monthly is not None and quarter > first_monthly and (months := rng.randrange(3)):
            book.close(f"2024-{quarter * 3 + months:02}")
        records = {kind: [row for arrives, row in rows if arrives == quarter] for kind, rows in arrivals.items()}
        if any(records.values()):
            book.load(**records)
        if quarter and quarter == first_monthly:
            book.amend_company(monthly_from=f"2024-{quarter * 3 + 1:02}")
        book.close(f"2024Q{quarter + 1}")
    assert book.verifies()
    return book


def replay(folder, rng, treaty, switch, **arrivals):
    """The quarterly books. Interest runs from a statement's due date, so the monthly ones keep quarterly statements."""
    quarterly = played(folder / "quarterly", treaty, arrivals)
    treaty = treaty | {"settlement": treaty.get("settlement", {}) | {"statements": "quarter"}}
    monthly = played(folder / "monthly", treaty, arrivals, rng, rng.randint(1, 3) if switch else 0)
    assert totals(monthly.lines(None), by=("quarter", *LINE)) == totals(quarterly.lines(None), by=("quarter", *LINE))
    return quarterly


@pytest.mark.parametrize(("seed", "premiums"), taking_turns("due", "accounted"))
def test_late_business_earns_the_same_refund_and_interest_for_the_delay(seed, premiums, tmp_path):
    rng = Random(f"profit {seed}")
    issues = [(*when, rng.randrange(1, 90) * 100) for when in news(rng, 25)]
    terms = {"period": "quarter", "refund_pct": 50, "premiums": premiums, "restatement_interest_pct": PRIME_PLUS_2}
    figures, prime_on = prime_rates(rng)
    policies = [
        (arrives, policy(str(number), 100_000, str(day), annual_premium=premium))
        for number, (day, _, arrives, premium) in enumerate(issues)
    ]
    switch = seed // 2 % 2 == (premiums == "due")
    treaty = quota_share(profit_commission=terms, figures=FIGURES)
    book = replay(tmp_path, rng, treaty, switch, policies=policies, figures=figures)
    by_period, late, interest = Counter(), Counter(), 0
    for _, quarter, arrives, premium in issues:
        period = quarter if premiums == "due" else arrives
        by_period[period] += premium
        late[period, arrives] += premium // 2
    for (period, arrives), refund in late.items():
        rates = [
            prime_on(date(2024, month + 1, 1)) + Fraction(2, 100) for month in range(period * 3 + 3, arrives * 3 + 3)
        ]
        interest += to_cents(Fraction(refund * sum(rates), 12))
    assert [book.statement(f"2024Q{one + 1}", "premiums") for one in range(4)] == [[by_period[one]] for one in range(4)]
    assert book.total("profit_commission") == -by_period.total() // 2
    assert book.total("profit_commission_interest") == -interest


def test_late_payments_and_adjustments_give_the_totals_of_timely_ones(seed, tmp_path):
    rng = Random(f"cash {seed}")
    paid = [(*when, Decimal(rng.randrange(1, 150_000)) / 100) for when in news(rng, 6, first=1)]
    fees = [(*when, Decimal(rng.randrange(1, 50_000)) / 100) for when in news(rng, 6, first=1)]
    payments = [
        (
            arrives,
            {"payment_id": f"P{n}", **ACCOUNT, "payment_date": str(day), "amount": str(cash), "quarter": "2024Q1"},
        )
        for n, (day, _, arrives, cash) in enumerate(paid)
    ]
    charged = {**ACCOUNT, "reason": "Fees"}
    adjustments = [
        (arrives, {"adjustment_id": f"A{n}", **charged, "effective_date": str(day), "amount": str(fee)})
        for n, (day, _, arrives, fee) in enumerate(fees)
    ]
    (figures, prime_on), fixed_from = prime_rates(rng), day_in(rng, rng.randrange(4))
    since = ["mid_period", "due_date", "period_end"][seed % 3]
    treaty = quota_share(
        settlement={"late_interest_pct": PRIME_PLUS_2, "interest_from": since},
        amendments=[{"effective": fixed_from, "settlement": {"late_interest_pct": 7.3}}],
        figures=FIGURES,
    )
    policies = [(0, policy("1", 300_000, annual_premium=10_000))]
    book = replay(
        tmp_path, rng, treaty, seed % 2, policies=policies, payments=payments, adjustments=adjustments, figures=figures
    )

    # The first statement is 10,000, due on 30 April, and a payment still bears interest on its own day.
    overdue, by_quarter = date(2024, 5, 1), Counter()
    first = {"mid_period": date(2024, 2, 15), "period_end": date(2024, 4, 1), "due_date": overdue}[since]
    for day in (first + timedelta(days) for days in range((date(2025, 1, 1) - first).days)):
        unpaid = 10_000 - sum(cash for when, _, _, cash in paid if when < max(day, overdue))
        rate = Fraction(73, 1000) if day >= fixed_from else prime_on(day) + Fraction(2, 100)
        by_quarter[(max(day, overdue).month - 1) // 3] += Fraction(unpaid) * rate / 365
    interest = sum(map(to_cents, by_quarter.values()))
    assert sum(line["amount"] for line in book.lines("late_payment_interest") if "2024Q1" in line["note"]) == interest
    assert book.total("adjustment") == sum(fee for *_, fee in fees)
    (balance,) = book.books.balances(as_of=date(2024, 12, 31)).balance
    assert balance == book.total() - sum(cash for *_, cash in paid)
