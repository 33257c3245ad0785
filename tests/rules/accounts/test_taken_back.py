"""Interest on a statement that turns out to have been wrong. At 7.3% a year, a day costs 0.02%."""

from collections import Counter
from datetime import date
from decimal import Decimal
from itertools import product
from random import Random

import pytest

from tests.rules.accounts.test_settlement import adjustment, payment
from tests.rules.small_book import SmallBook, claim, policy, quota_share, transaction
from treatybook.core.periods import Calendar, day_number, parse_period
from treatybook.rules import version
from treatybook.rules.accounts.records import Payments
from treatybook.rules.accounts.settlement import running_account
from treatybook.terms.clauses.settlement import Settlement

INTEREST, TERMS = "late_payment_interest", {"late_interest_pct": 7.3}
WRONG, RIGHT = (policy("1", 100_000, annual_premium=premium) for premium in (50_000, 5_000))
Q1, Q2, Q3 = QUARTERS = [parse_period(f"2024Q{number}") for number in (1, 2, 3)]
BLANK = dict.fromkeys(Payments.declared, 0) | {"for_period": "", "claim_id": ""}

# 45,000 of the first statement is taken back by the third. They fall due on 30 April, 30 July and 30 October.
# Each case has the three nets, the cash, and what bears interest by the year's end: statement, amount and days.
CASES = {
    "the true sum is paid on time": ((50_000, 0, -45_000), {"04-30": 5_000}, []),
    "nothing is paid": ((50_000, 0, -45_000), {}, [(Q1, 5_000, 245)]),
    "a part is paid": ((50_000, 0, -45_000), {"04-30": 2_000}, [(Q1, 3_000, 245)]),
    "the wrong sum is paid late": ((50_000, 0, -45_000), {"05-10": 50_000, "10-30": -45_000}, [(Q1, 5_000, 10)]),
    "the refund is late": ((50_000, 0, -45_000), {"04-30": 50_000, "11-09": -45_000}, [(Q3, -45_000, 10)]),
    "a part of the excess is paid": ((50_000, 0, -45_000), {"04-30": 20_000}, [(Q3, -15_000, 62)]),
    "the next is paid without naming it": ((50_000, 700, -45_000), {"04-30": 5_000, "06-20": 700}, []),
    "the excess meets the next": ((50_000, 700, -45_000), {"04-30": 50_000, "10-30": -44_300}, []),
    "a claim was set off against the excess": ((50_000, -9_000, -45_000), {"04-30": 5_000}, [(Q3, -9_000, 62)]),
    "new business hides the credit": ((50_000, 0, 15_000), {"04-30": 5_000}, [(Q3, 60_000, 62)]),
    "it should have been the other way": ((30_000, 0, -45_000), {}, [(Q3, -15_000, 62)]),
    "it was too small, and the next is right": ((0, 700, -45_000), {"08-09": 700, "10-30": -45_000}, [(Q2, 700, 10)]),
    "it was too small": ((-8_000, 0, -45_000), {"10-30": -53_000}, [(Q1, -8_000, 183)]),
}


@pytest.mark.parametrize("sign", [1, -1], ids=["as told", "with the parties changed round"])
@pytest.mark.parametrize("case", CASES)
def test_only_what_was_both_stated_and_owed_bears_interest(case, sign):
    nets, cash, expected = CASES[case]
    payments = Payments.from_rows(
        BLANK | {"payment_day": day_number(date.fromisoformat(f"2024-{day}")), "amount_cents": sign * amount}
        for day, amount in cash.items()
    )
    nets = {quarter: sign * net for quarter, net in zip(QUARTERS, nets, strict=True)}
    taken_back, last_day = Counter({(Q1, Q3): sign * 45_000}), Q3.next.last_day
    account = running_account(lambda _: Settlement(), Calendar(Q1.first_month), nets, payments, last_day, taken_back)
    days = Counter()
    for part in account.overdue:
        days[part.statement, sign * part.amount_cents] += part.days
    assert [(*key, count) for key, count in days.items()] == expected
    assert sum(account.aged().values()) == sum(nets.values()) - sign * sum(cash.values())


def test_a_refund_that_is_reported_late_meets_an_older_debt_as_a_timely_one_does():
    def overdue(nets, taken_back):
        nets, until = dict(zip(QUARTERS, nets, strict=True)), Q3.last_day
        account = running_account(
            lambda _: Settlement(), Calendar(Q1.first_month), nets, Payments.none(), until, Counter(taken_back)
        )
        return [(part.statement, part.amount_cents, part.days) for part in account.overdue]

    expected = [(Q1, 10_000, 61), (Q1, 10_000 + 122 - 7_918, 92)]
    assert overdue((10_000, 122, -7_918), {(Q2, Q3): 7_918}) == overdue((10_000, 122 - 7_918, 0), {}) == expected


@pytest.mark.parametrize("seed", range(10))
def test_whoever_pays_on_time_either_what_was_stated_or_what_was_true_bears_none(seed):
    rng, calendar = Random(seed), Calendar(Q1.first_month)
    quarters = calendar.through(parse_period("2025Q2"))
    true = {quarter: rng.randint(-900, 900) for quarter in quarters}
    stated, taken_back, four = dict(true), Counter(), rng.sample(quarters, 4)
    for wrong, mended in (sorted(four[:2]), sorted(four[2:])):
        taken_back[wrong, mended] = excess = rng.randint(1, 3_000) * (1 if true[wrong] > 0 else -1)
        stated[wrong] += excess
        stated[mended] -= excess
    for paid, is_named in product((true, stated), (False, True)):
        payments = Payments.from_rows(
            BLANK | {"payment_day": one.last_day + 30, "amount_cents": net, "for_period": one.name * is_named}
            for one, net in paid.items()
        )
        until = quarters[-1].next.last_day
        assert not running_account(lambda _: Settlement(), calendar, stated, payments, until, taken_back).overdue


def wrongly_billed(folder, db=None):
    cash = [payment("P1", "2024-04-30", 5_000)]
    return SmallBook(folder, [quota_share(settlement=TERMS)], db=db, policies=[WRONG], payments=cash)


def test_interest_is_reversed_with_its_own_interest(tmp_path, db):
    book = wrongly_billed(tmp_path, db).close("2024Q3")
    book.load(amend=True, policies=[RIGHT])
    # 45,000 for 61 days; and then for 92, with 549 for 62.
    assert book.close("2024Q4").posted(INTEREST) == {"2024Q2": "549.00", "2024Q3": "834.81", "2024Q4": "-1383.81"}
    assert book.books.balances(as_of=date(2024, 12, 31)).balance.tolist() == [0]
    assert book.verifies()


@pytest.mark.slow
def test_the_first_rules_charged_it_and_the_next_close_gives_it_back(tmp_path, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(version, "CURRENT", 1)
        book = wrongly_billed(tmp_path).close("2024Q1")
        book.load(amend=True, policies=[RIGHT])
        book.close("2024Q2")
    assert book.close("2024Q3").posted(INTEREST) == {"2024Q2": "549.00", "2024Q3": "-549.00"}
    assert book.verifies()


def test_a_correction_goes_to_the_statement_that_had_that_very_claim(tmp_path):
    """Both deaths are in January. The first is overstated and left unpaid, and the second is paid ten days late."""
    policies, first = [policy("1", 90_000), policy("2", 40_000)], claim("1", "2024-01-10")
    claims, cash = [first, claim("2", "2024-01-20", on="2024-04-05")], [payment("P1", "2024-08-09", -40_000)]
    book = SmallBook(tmp_path, [quota_share(settlement=TERMS)], policies=policies, claims=claims, payments=cash)
    book.close("2024Q2").load(amend=True, claims=[first | {"void": "yes"}])
    assert book.close("2024Q3").total(INTEREST) == -80


def test_a_line_that_only_moves_still_bears_interest_and_a_reversed_adjustment_bears_none(tmp_path):
    fees = [adjustment("A1", "2024-01-05", 3_000), adjustment("A2", "2024-03-05", reverses="A1")]
    treaty = quota_share(settlement=TERMS | {"statements": "quarter"})
    book = SmallBook(tmp_path, [treaty], "2024-01", policies=[RIGHT], adjustments=fees[:1]).close("2024Q1")
    book.load(amend=True, policies=[RIGHT | {"issue_date": "2024-02-01"}], adjustments=fees[1:])
    (line,) = book.close("2024Q2").lines(INTEREST)
    assert line["amount"] == 61  # 5,000 for 61 days
    assert "Of it, 3,000.00 was later taken back" in line["note"]


READING = [{"name": "Tax", "period": "quarter", "lines": [{"name": "seen", "formula": f'TOTAL("{INTEREST}")'}]}]


@pytest.mark.parametrize(("sheets", "at_first"), [([], "30.50"), pytest.param(READING, None, marks=pytest.mark.slow)])
def test_profit_commission_that_goes_with_the_premium_is_counted(tmp_path, sheets, at_first):
    """Half the premium comes back, so 25,000 was stated and 2,500 was owed."""
    terms = {"profit_commission": {"refund_pct": 50, "period": "quarter"}} | ({"worksheets": sheets} if sheets else {})
    cash = [payment("P1", "2024-06-30", 2_500)]
    book = SmallBook(tmp_path, [quota_share(settlement=TERMS, **terms)], policies=[WRONG], payments=cash)
    book.close("2024Q1").load(amend=True, policies=[RIGHT])
    assert book.close("2024Q2").posted(INTEREST).get("2024Q2") == at_first
    assert sum(line["amount"] for line in book.close("2024Q3").lines(INTEREST) if "2024Q1" in line["note"]) == 30.5


def yrt(number, face=1_000_000, issued="2024-01-01", **more):
    """At 10 a thousand, so 10,000 a year."""
    return policy(number, face, issued, **more)


def changed(kind, day, **more):
    return {"transactions": [transaction("1", kind, day, **more)]}


PAID = {"payments": [payment("P1", "2024-04-30", 10_000)]}
DIED = claim("1", "2024-04-01", on="2024-05-01")
NOT_TAKEN, TAKEN = (changed("not_taken", "2024-01-01", void=void) for void in ("", "yes"))
# The first statement is for 10,000. Each story has what else is loaded, by quarter, and the year's interest.
STORIES = {
    # 122.00 for 61 days; 184.00 + 1.51; 184.00 + 2.24 + 2.30.
    "a policy is loaded again under its right number": ({3: {"policies": [yrt("1", void="yes"), yrt("2")]}}, "496.05"),
    "a face is wrongly lowered and put back": (
        {1: PAID, 2: {"policies": [yrt("1", 100_000)]}, 3: {"policies": [yrt("1")]}},
        "0",
    ),
    "a paid policy is wrongly not taken": ({1: PAID, 2: NOT_TAKEN, 3: TAKEN}, "0"),
    # The 122.00 is first asked for in the third quarter: 306.00; 184.00 + 3.79.
    "an unpaid policy is wrongly not taken": ({2: NOT_TAKEN, 3: TAKEN}, "493.79"),
    # 1,000,000 and the 7,513.66 for 275 of 366 days, for 62 days: 12,493.17; then 18,538.25 + 154.92.
    "a death is moved to an earlier quarter": (
        {1: PAID, 2: {"claims": [DIED]}, 4: {"claims": [DIED | {"date_of_death": "2024-03-31"}]}},
        "-31186.34",
    ),
    # 74 of 366 days is 2,021.86: 24.67; 37.20 + 0.31; 37.20 + 0.45 + 0.47.
    "a lapse is reported late": ({3: changed("lapse", "2024-03-15")}, "100.30"),
    "a late policy does not cost the relief": (
        {1: PAID | {"policies": [yrt("1", 100_000_000)]}, 4: {"policies": [yrt("1"), yrt("2")]}},
        "0",
    ),
    "one face is lowered and another raised": (
        {
            1: {"policies": [yrt("1", 600_000), yrt("2", 400_000)]},
            3: {"policies": [yrt("1", 400_000), yrt("2", 600_000)]},
        },
        "496.05",
    ),
}


def told(folder, news, treaty):
    book = SmallBook(folder, [treaty], **{"policies": [yrt("1")]} | news.get(1, {}))
    for number in sorted(news.keys() - {1}):
        book.close(f"2024Q{number - 1}").load(amend=True, **news[number])
    return book.close("2024Q4")


@pytest.mark.parametrize(
    "story", [pytest.param(one, marks=[pytest.mark.slow] * (n > 1)) for n, one in enumerate(STORIES)]
)
def test_interest_runs_on_what_was_asked_for_and_is_still_owed(tmp_path, story):
    news, expected = STORIES[story]
    assert told(tmp_path, news, quota_share("yrt", settlement=TERMS)).total(INTEREST) == Decimal(expected)


@pytest.mark.slow
def test_a_claim_that_is_reported_late_leaves_the_interest_on_an_earlier_statement(tmp_path):
    """The second policy has no premium to come back."""
    policies = [policy("1", 100_000, annual_premium=10_000), policy("2", 50_000)]
    news = {1: {"policies": policies}, 4: {"claims": [claim("2", "2024-03-30")]}}
    assert told(tmp_path, news, quota_share(settlement=TERMS)).total(INTEREST) == Decimal("496.05")


@pytest.mark.slow
def test_a_treaty_that_is_wrongly_void_for_a_quarter_owes_no_refund(tmp_path):
    right = quota_share("yrt", settlement=TERMS)
    void = right | {"treaty": right["treaty"] | {"void": True}}
    assert told(tmp_path, {1: PAID, 2: {"treaties": [void]}, 3: {"treaties": [right]}}, right).total(INTEREST) == 0


@pytest.mark.slow
def test_a_successor_that_is_wrongly_typed_keeps_its_interest(tmp_path):
    """The second statement, for 10,000, goes out under the wrong code: 124.00 for 62 days; 184.00 + 1.54."""
    wrong, right = (
        quota_share(
            "yrt", settlement=TERMS, amendments=[{"effective": date(2024, 5, 15), "succeeded_by": {"NORTH": code}}]
        )
        for code in ("SOTH", "SOUTH")
    )
    book = told(tmp_path, {1: {"policies": [yrt("1", issued="2024-04-01")]}, 3: {"treaties": [right]}}, wrong)
    assert sum(line["amount"] for line in book.lines(INTEREST, "SOUTH")) == book.total(INTEREST) == Decimal("309.54")
    assert book.verifies()


@pytest.mark.slow
def test_what_is_taken_back_is_net_of_a_charge_that_the_same_correction_adds(tmp_path):
    """The premium falls by 40 and the charge rises by 42, so the 5,000 bears its 30 days as it did."""
    terms = TERMS | {"interest_on": "all", "interest_from": "period_end"}
    charges = [{"name": "extra", "family": "premiums", "due": "year", "amount": "IF(face > 100000, 42, 0)"}]
    treaty, cash = quota_share(settlement=terms, charges=charges), [payment("P1", "2024-04-30", 5_000)]
    book = SmallBook(tmp_path, [treaty], policies=[RIGHT], payments=cash).close("2024Q1")
    book.load(amend=True, policies=[policy("1", 200_000, annual_premium=4_960)])
    assert book.close("2024Q2").posted("extra") == {"2024Q2": "42.00"}
    assert book.total(INTEREST) == 30
