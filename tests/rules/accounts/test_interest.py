"""Interest on a restated worksheet, and days of grace on a late statement."""

from datetime import date

import pytest

from tests.rules.accounts.test_worksheets import account, posted, sheet
from tests.rules.in_memory import Owed, programme_of
from tests.rules.small_book import POOL, SmallBook
from treatybook.core.periods import Period, day_number
from treatybook.rules.accounts.figure_uses import uses_of
from treatybook.rules.accounts.settlement import RunningAccount
from treatybook.terms.clauses.settlement import Settlement

ITEM = "restatement_interest"
PRIME = {"figure": "prime", "plus_pct": 2}


def bearing(rate, *how, **lines):
    return sheet(*how, **lines) | {"restatement_interest_pct": rate}


def rows(name, values):
    return [{"name": name, "date": day, "value": value} for day, value in values.items()]


def interest(owed):
    """In memory nothing was posted before, so every earlier period is first posted late."""
    assert not owed.misfits() and not owed.holds
    return [(line.note.split(", ")[1], str(line.amount)) for line in owed.lines(ITEM)]


def test_a_period_that_is_first_posted_late_bears_interest_on_its_net_for_each_reinsurer():
    lines = bearing(12, fee=posted("3_000", "company"), refund=posted("1_000"), shown="7")
    owed = Owed([account(lines, reinsurers=POOL)], "2024Q3")
    # Of 2,000, for six months and for three, at 1% a month.
    assert interest(owed) == [("2024Q1", "72.00"), ("2024Q2", "36.00"), ("2024Q1", "48.00"), ("2024Q2", "24.00")]
    assert owed.lines(ITEM)[0].note.startswith(
        "Refund, 2024Q1, restated in 2024Q3. Interest 72.00 = 1,200.00 × 12% × 6 / 12"
    )


@pytest.mark.parametrize(("kind", "amount"), [("rate", "-21.00"), ("balance", "-18.00")])
def test_a_rate_is_the_mean_of_the_months_and_a_balance_is_the_periods_own(kind, amount):
    terms = account(bearing(PRIME, refund=posted("1_200")), figures={"prime": kind})
    rates = [("prime", "2024-03-31", "4%"), ("prime", "2024-05-02", "7%")]
    # April, May and June begin at 4%, 4% and 7%, so a quarter of 7%, or else of 6%.
    assert interest(Owed([terms], "2024Q2", figures=rates)) == [("2024Q1", amount)]
    (hold,) = Owed([terms], "2024Q2").holds
    assert (hold.worksheet, hold.faults[0][1]) == ("Refund", "for the restatement of 2024Q1")


def test_each_period_keeps_the_rate_of_its_own_terms():
    amendments = [
        {"effective": day, "worksheets": [{"name": "Refund", "restatement_interest_pct": rate}]}
        for day, rate in (("2024-04-01", 8), ("2024-07-01", 0))
    ]
    terms = account(bearing(4, refund=posted("100")), amendments=amendments)
    assert interest(Owed([terms], "2024Q4")) == [("2024Q1", "-3.00"), ("2024Q2", "-4.00")]


def test_the_last_period_of_an_account_is_settled_on_its_last_day():
    terms = account(bearing(12, refund=posted("100")), termination={"effective": "2024-04-01"})
    assert interest(Owed([terms], "2024Q1")) == []
    assert interest(Owed([terms], "2024Q2")) == [("2024Q1", "-3.00")]


def test_two_periods_that_are_posted_on_one_day_are_kept_apart(tmp_path):
    lines = bearing(
        12, "month", "Refund", {"first_period_ends": "2024-01-14", "delay_months": 1}, refund=posted("days")
    )
    book = SmallBook(tmp_path, [account(lines, termination={"effective": "2024-01-21"})]).close("2024Q2")
    assert [str(row["amount"]) for row in book.lines(None)] == ["-14.00", "-6.00"]


# By quarter: 500 more for three months, and 100 less for six.
# By month: 4,000 more for one month and 3,500 less for two, and then 100 less for four.
@pytest.mark.slow
@pytest.mark.parametrize(("start", "second", "third"), [("2024Q1", "15.00", "-6.00"), ("2024-01", "-30.00", "-4.00")])
def test_each_closes_net_change_bears_interest_to_its_own_end(tmp_path, start, second, third):
    lines = bearing(12, fee=posted("IF(period_number = 1, paid, 0)", "company"))
    terms = account(lines, figures={"paid": "flow"})
    book = SmallBook(tmp_path, [terms], start, figures=rows("paid", {"2024-03-31": 1_000})).close("2024Q1")
    if start == "2024-01":
        book.load(amend=True, figures=rows("paid", {"2024-03-31": 5_000}))
        assert book.close("2024-04").total(ITEM) == 40
    book.load(amend=True, figures=rows("paid", {"2024-03-31": 1_500}))
    book.close("2024Q2")
    # The line is renamed as well, which changes nothing that is owed.
    lines["lines"][0]["name"] = "charge"
    book.load(amend=True, treaties=[terms], figures=rows("paid", {"2024-03-31": 1_400}))
    assert book.close("2024Q3").posted(ITEM) == {"2024Q2": second, "2024Q3": third}
    assert book.verifies()


def test_interest_is_held_with_its_own_worksheet_and_catches_up(tmp_path):
    sheets = [bearing(12, "quarter", "A, B", a=posted("x")), bearing(12, "quarter", "A", b=posted("y"))]
    sheets.append(sheet("quarter", "Reader", seen='TOTAL("restatement_interest")'))
    quarters = {"2024-03-31": 100, "2024-06-30": 0}
    terms = account(*sheets, figures={"x": "flow", "y": "flow"})
    book = SmallBook(tmp_path, [terms], figures=rows("x", quarters) + rows("y", quarters)).close("2024Q1")
    book.load(amend=True, figures=rows("x", {"2024-03-31": 200}) + rows("y", {"2024-03-31": 300}))
    book.close("2024Q2")
    # A lacks its figure, and the other's rate is corrected meanwhile.
    sheets[0]["restatement_interest_pct"] = 0
    book.load(amend=True, treaties=[terms], figures=rows("x", {"2024-09-30": 0, "2024-12-31": 0}))
    book.close("2024Q3", hold_errors=True)
    book.load(figures=rows("y", {"2024-09-30": 1_000, "2024-12-31": 0}))
    assert book.close("2024Q4").posted(ITEM) == {"2024Q2": "-9.00", "2024Q3": "3.00", "2024Q4": "-30.00"}


@pytest.mark.parametrize(("since", "days"), [("due_date", 11), ("period_end", 41), ("mid_period", 87)])
def test_only_what_is_unpaid_after_the_grace_bears_interest_and_it_is_overdue_all_along(since, days):
    quarter, running = Period.named("2024Q1"), RunningAccount()
    running.run_to(quarter.last_day)
    running.render(quarter, 1_000, Settlement(grace_days=10, interest_from=since))
    running.run_to(day_number(date(2024, 5, 10)))
    assert not running.overdue and running.aged()["overdue_1_30"] == 1_000
    running.pay(600, None, awaited=False)
    for day in (11, 14):
        running.run_to(day_number(date(2024, 5, day)))
    assert [(one.amount_cents, one.days) for one in running.overdue] == [(400, days), (400, 3)]


def test_interest_on_all_balances_runs_from_the_middle_of_the_period_until_each_is_paid():
    quarter, running = Period.named("2024Q1"), RunningAccount()
    running.run_to(quarter.last_day)
    running.render(quarter, 1_000, Settlement(interest_on="all", interest_from="mid_period"))
    running.run_to(day_number(date(2024, 4, 10)))
    assert running.aged()["not_due"] == 1_000
    running.pay(1_000, None, awaited=False)
    running.run_to(day_number(date(2024, 6, 30)))
    assert [(one.amount_cents, one.days) for one in running.overdue] == [(1_000, 46 + 10)]


def test_a_load_knows_which_rows_of_a_fixed_rate_can_count():
    terms = account(
        bearing({"figure": "earned"}, "year", refund=posted("1")),
        figures={"earned": "balance", "prime": "balance"},
        settlement={"late_interest_pct": PRIME},
        termination={"effective": "2024-02-15"},
    )
    programme = programme_of({"company": {"code": "ASH", "currency": "USD", "accounts_from": "2024-01"}}, [terms], {})
    days = [day_number(date(2024, *day)) for day in ((1, 31), (2, 14), (2, 29), (5, 31))]
    uses = uses_of(programme.treaties[0], programme.company.calendar, days[-1])
    assert uses["earned"].is_interest and not uses["earned"].why_idle(days[1])
    assert [bool(uses["prime"].why_idle(day)) for day in days] == [False, True, False, False]
