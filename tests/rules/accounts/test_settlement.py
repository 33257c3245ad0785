"""Payments, balances, interest on late payment, cash claims and manual adjustments."""

from collections import Counter
from datetime import date, timedelta
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share
from tests.support import run
from treatybook.books.query.closed import closed_period
from treatybook.books.query.rows import as_frame
from treatybook.books.query.settlement import cash_booked, settlement_section
from treatybook.core.columns import Columns, texts
from treatybook.core.periods import Calendar, as_date, day_number, parse_period
from treatybook.core.problems import Refused
from treatybook.rules.accounts.settlement import running_account
from treatybook.terms.clauses.settlement import Settlement

ACCOUNT = {"treaty": "T", "reinsurer": "NORTH"}
# Statements of 10,000 for the first quarter and 2,000 for the second.
POLICIES = [policy("1", 300_000, annual_premium=10_000), policy("2", 50_000, "2024-04-01", annual_premium=2_000)]


def payment(number, day, amount, **more):
    return {"payment_id": number, **ACCOUNT, "payment_date": day, "amount": amount, **more}


def adjustment(number, day, amount="", **more):
    return {"adjustment_id": number, **ACCOUNT, "effective_date": day, "amount": amount, "reason": "Fees", **more}


def book_with(folder, db=None, records=(), **settlement):
    return SmallBook(folder, [quota_share(settlement=settlement)], db=db, policies=POLICIES, **dict(records))


def aged(book, day):
    (row,) = book.books.balances(as_of=date.fromisoformat(day)).to_dict("records")
    return {name: row[name] for name in list(row)[5:12] if row[name]}


def of_close(book, listing, quarter):
    with book.books.database.reading() as connection:
        return as_frame(listing(closed_period(connection, parse_period(quarter), "ASH"))).to_dict("records")


def test_a_balance_ages_and_cash_goes_to_the_statement_named_or_else_the_oldest(tmp_path):
    cash = [payment("P1", "2024-05-10", 6_000), payment("P2", "2024-08-05", 500, quarter="2024Q2")]
    book = book_with(tmp_path, records={"payments": [*cash, payment("P3", "2024-09-01", 5_600)]}).close("2024Q2")
    assert aged(book, "2024-03-30") == {}
    assert aged(book, "2024-04-30") == {"balance": 10_000, "not_due": 10_000}
    assert aged(book, "2024-05-30") == {"balance": 4_000, "overdue_1_30": 4_000}
    assert aged(book, "2024-06-30") == {"balance": 6_000, "not_due": 2_000, "overdue_61_90": 4_000}
    assert aged(book, "2024-08-31") == {"balance": 5_500, "overdue_31_60": 1_500, "overdue_over_90": 4_000}
    assert aged(book, "2024-09-01") == {"balance": -100, "on_account": -100}
    asked = ("balances", "--db", book.db, "--format", "csv", "--as-of", "2024-08-31", "--show")
    unpaid = [(row["statement"], row["unpaid"], row["days_overdue"]) for row in run(*asked, "statements").rows]
    assert unpaid == [("2024Q1", "4000.00", "123"), ("2024Q2", "1500.00", "32")]
    assert [row["statement"] for row in run(*asked, "payments").rows] == ["", "2024Q2"]
    assert "NORTH" in run(*asked, "balances", "--reinsurer", "NORHT", status=1).err


def test_late_cash_restates_interest_and_leaves_the_closed_statement_alone(tmp_path, db):
    book = book_with(tmp_path, db, {"payments": [payment("P1", "2024-05-10", 6_000)]}, late_interest_pct=7.3)
    # 7.3% is 0.02% a day: 10,000 for 10 days and 4,000 for 51.
    assert book.close("2024Q2").posted("late_payment_interest") == {"2024Q2": "60.80"}
    as_closed = of_close(book, settlement_section, "2024Q2")
    book.load(payments=[payment("P2", "2024-05-20", 4_000), payment("P3", "2024-07-30", "2060.80")])
    assert book.close("2024Q3").posted("late_payment_interest")["2024Q3"] == "-32.80"  # 4,000 for 41 days
    assert of_close(book, settlement_section, "2024Q2") == as_closed
    figures = ("brought_forward", "net", "cash", "balance")
    rows = as_closed + of_close(book, settlement_section, "2024Q3")
    assert [[str(row[name]) for name in figures] for row in rows] == [
        ["10000.00", "2060.80", "6000.00", "6060.80"],
        ["6060.80", "-32.80", "6060.80", "-32.80"],
    ]
    book.load(amend=True, payments=[payment("P2", "2024-05-20", 4_000, void="yes")])
    book.close("2024Q4")
    assert [(row["payment_id"], row["amount"]) for row in of_close(book, cash_booked, "2024Q4")] == [("P2", -4_000)]
    assert book.verifies()


def test_cash_for_a_large_claim_waits_for_the_statement_that_holds_it(tmp_path):
    treaty = quota_share(reinsurers=POOL, settlement={"cash_claims_above": 250_000})
    policies = [policy("1", 300_000), policy("2", 250_000), policy("3", 9, annual_premium=1_000)]
    book = SmallBook(tmp_path, [treaty], policies=policies).close("2024Q1")
    cash = payment("P1", "2024-05-20", -100_000, claim_id="C1")
    book.load(claims=[claim("1", "2024-05-01"), claim("2", "2024-05-01")], payments=[cash])
    calls = book.books.balances("cash_claims", reinsurer="NORTH")
    assert calls[["claim_id", "received", "to_call"]].to_numpy().tolist() == [["C1", 100_000, 80_000]]
    (held,) = book.books.balances(reinsurer="NORTH", as_of=date(2024, 5, 30)).itertuples()
    assert (held.overdue_1_30, held.on_account) == (600, 100_000)
    (met,) = book.close("2024Q2").books.balances(reinsurer="NORTH", as_of=date(2024, 6, 30)).itertuples()
    assert (met.balance, met.not_due, met.on_account) == (-229_400, -229_400, 0)  # 600 - 330,000 + 100,000
    assert book.books.balances("cash_claims").empty


def test_cash_for_a_claim_on_several_coverages_counts_once(tmp_path):
    treaty = quota_share(reinsurers=POOL, settlement={"cash_claims_above": 250_000})
    policies = [policy("1", 200_000), policy("1", 100_000, coverage_id="A"), policy("1", 50_000, coverage_id="B")]
    claims = [claim("1", "2024-05-01", coverage_id=one) for one in ("", "A", "B")]
    cash = payment("P1", "2024-05-20", -130_000, claim_id="C1")
    book = SmallBook(tmp_path, [treaty], policies=policies, claims=claims, payments=[cash])
    calls = book.books.balances("cash_claims", reinsurer="NORTH")
    assert calls[["received", "to_call"]].to_numpy().tolist() == [[120_000, 0], [10_000, 50_000], [0, 30_000]]


def test_a_claim_that_is_reopened_for_a_large_sum_is_called_for(tmp_path):
    """NORTH has 60%. 1 was small at first, 2 was called for in cash, 3 grows by little, and 4 predates the books."""

    def paid(number, amount, on, died="2024-01-10"):
        return claim(number, died, on=on, amount_paid=amount)

    treaty = quota_share(reinsurers=POOL, settlement={"cash_claims_above": 100_000})
    first = [paid("1", 50_000, "2024-02-01"), paid("2", 200_000, "2024-02-01"), paid("3", 400_000, "2024-02-01")]
    first.append(paid("4", 300_000, "2023-12-01", "2023-11-01"))
    policies = [policy(number, 500_000, "2020-01-01") for number in "1234"]
    cash = [payment("P1", "2024-02-10", -120_000, claim_id="C2"), payment("P2", "2024-05-20", -70_000, claim_id="C1")]
    book = SmallBook(tmp_path, [treaty], policies=policies, claims=first, payments=cash).close("2024Q1")
    assert book.books.balances("cash_claims").empty
    book.load(claims=[paid(one["policy_id"], 500_000, "2024-05-01", one["date_of_death"]) for one in first])
    calls = book.books.balances("cash_claims", reinsurer="NORTH")
    assert calls[["claim_id", "recoverable", "stated", "received", "to_call"]].to_numpy().tolist() == [
        ["C1", 300_000, 30_000, 70_000, 200_000],
        ["C2", 300_000, 120_000, 0, 180_000],
        ["C4", 300_000, 180_000, 0, 120_000],
    ]
    assert book.close("2024Q2").books.balances("cash_claims").empty


def test_an_adjustment_is_posted_once_and_can_be_reversed(tmp_path):
    rows = [adjustment("A1", "2024-02-01", -150), adjustment("A2", "2024-02-01", "-0.01")]
    book = book_with(tmp_path, records={"adjustments": rows}).close("2024Q2")
    assert book.load(adjustments=rows).skipped == 2
    book.load(adjustments=[adjustment("A3", "2024-08-01", reverses="A1")])
    with pytest.raises(Refused, match="void its reversal too"):
        book.load(amend=True, adjustments=[rows[0] | {"void": "yes"}])
    book.close("2024Q3").load(amend=True, adjustments=[rows[1] | {"void": "yes"}])
    assert book.close("2024Q4").posted("adjustment") == {"2024Q1": "-150.01", "2024Q3": "150.00", "2024Q4": "0.01"}
    assert book.lines("adjustment")[2]["note"] == "Adjustment A3, reversing A1: Fees."
    assert book.verifies()


def test_every_mistake_in_payments_and_adjustments_is_told(tmp_path):
    book = book_with(tmp_path, records={"payments": [payment("P0", "2024-05-01", 5)]})
    payments = {
        "differs from": payment("P0", "2024-05-01", 6),
        "is not a treaty of ASH": payment("P1", "2024-05-01", 5, treaty="X"),
        "is not a reinsurer of T": payment("P2", "2024-05-01", 5, reinsurer="NORHT"),
        "is before accounts_from": payment("P3", "2023-12-31", 5),
        "is 0": payment("P4", "2024-05-01", 0),
        "is not a quarter": payment("P5", "2024-05-01", 5, quarter="May"),
        "is not a claim of ASH": payment("P6", "2024-05-01", 5, claim_id="C9"),
        "settles none in cash": payment("P7", "2024-05-01", 5, claim_id="C9"),
    }
    adjustments = {
        "is empty or 0": adjustment("A1", "2024-05-01"),
        "is empty": adjustment("A2", "2024-05-01", 5, reason=""),
        "is given in a reversal": adjustment("A3", "2024-05-01", 5, reverses="A1"),
        "is reversed more than once": adjustment("A4", "2024-05-01", reverses="A1"),
        "is not an adjustment": adjustment("A5", "2024-05-01", reverses="A9"),
    }
    with pytest.raises(Refused) as refusal:
        book.load(payments=payments.values(), adjustments=adjustments.values())
    for kind, rows in (("payments", payments), ("adjustments", adjustments)):
        for row, words in enumerate(rows, 2):
            told = [one.message for one in refusal.value.problems if kind in one.file and one.row == row]
            assert any(words in message for message in told), (words, told)


@pytest.mark.parametrize("seed", range(20))
def test_overdue_amounts_agree_with_a_day_by_day_count(seed):
    """With cash going to the oldest, what is overdue is the balance less what is unpaid of statements not yet due."""
    rng, calendar, last = Random(seed), Calendar(2024 * 12), parse_period("2025Q3")
    nets = {quarter: rng.randint(-400, 900) for quarter in calendar.through(last.previous)}
    cash = [(date(2024, 1, 1) + timedelta(rng.randrange(600)), rng.randint(-300, 700)) for _ in range(6)]
    days, amounts = np.array([(day_number(day), amount) for day, amount in cash]).T
    payments = Columns(payment_id=texts("abcdef"), payment_day=days, amount_cents=amounts, for_period="", claim_id="")
    account = running_account(lambda _: Settlement(due_days=45), calendar, nets, payments, last.last_day)

    events = [(day, 0, -amount, date.max) for day, amount in cash]
    events += [(as_date(one.last_day), 1, net, as_date(one.last_day + 45)) for one, net in nets.items()]
    overdue = Counter()
    for day in map(as_date, range(calendar.first.last_day, last.last_day + 1)):
        past = sorted((event for event in events if event[0] < day), key=lambda event: event[:2])
        left = sum(amount for _, _, amount, _ in past)
        for _, _, amount, due in reversed(past):
            part = amount * min(1, max(0, Fraction(left, amount or 1)))
            overdue[day > due] += part
            left -= part
    assert sum(part.amount_cents * part.days for part in account.overdue) == overdue[True]
    assert sum(account.aged().values()) == sum(nets.values()) - amounts.sum()


def test_cash_may_name_a_month_or_its_quarter(tmp_path):
    # Statements of 10,000 for January, 2,000 for February and 500 for March, each due 30 days after its end.
    policies = [
        POLICIES[0],
        *(policy(month, 1, f"2024-{month}-01", annual_premium=due) for month, due in (("02", 2_000), ("03", 500))),
    ]
    cash = [
        payment("P1", "2024-03-05", 2_000, quarter="2024-02"),
        payment("P2", "2024-03-11", 10_400, quarter="2024Q1"),
    ]
    treaties = [quota_share(settlement={"late_interest_pct": 7.3})]
    book = SmallBook(tmp_path, treaties, "2024-01", policies=policies, payments=cash).close("2024Q1")
    assert aged(book, "2024-03-10") == {"balance": 10_000, "overdue_1_30": 10_000}
    assert aged(book, "2024-03-11") == {"balance": -400, "on_account": -400}
    # January's was due on 1 March, and bears 0.02% for each of ten days.
    assert book.posted("late_payment_interest", by="month") == {"2024-03": "20.00"}
    assert aged(book, "2024-03-31") == {"balance": 120, "not_due": 120}


def test_quarterly_statements_in_monthly_books_fall_due_by_quarter(tmp_path):
    treaties, cash = (
        [quota_share(settlement={"statements": "quarter"})],
        [payment("P1", "2024-02-05", 3_000, quarter="2024-01")],
    )
    book = SmallBook(tmp_path, treaties, "2024-01", policies=POLICIES, payments=cash).close("2024-04")
    assert aged(book, "2024-03-15") == {"balance": -3_000, "on_account": -3_000}
    assert aged(book, "2024-05-01") == {"balance": 7_000, "overdue_1_30": 7_000}
    assert list(book.books.balances("statements", as_of=date(2024, 5, 1)).statement) == ["2024Q1"]
