"""Terms of payment that differ for the two sides. At 7.3% a year, a day costs 0.02%."""

from collections import Counter

import pytest
from pydantic import ValidationError

from tests.rules.accounts.test_settlement import of_close, payment
from tests.rules.small_book import SmallBook, claim, policy, quota_share
from treatybook.books.query.settlement import settlement_section
from treatybook.core.periods import Calendar, parse_period
from treatybook.rules.accounts.records import Payments
from treatybook.rules.accounts.settlement import running_account
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.treaty import Treaty

Q1, Q2, Q3 = (parse_period(f"2024Q{number}") for number in (1, 2, 3))


def unpaid(nets, until, taken_back=None, **terms):
    calendar, settlement = Calendar(Q1.first_month), Settlement(**terms)
    return running_account(lambda _: settlement, calendar, nets, Payments.none(), until.last_day, taken_back)


@pytest.mark.parametrize(
    ("terms", "days"),
    [
        ({}, (61, 61)),
        ({"reinsurer_due_days": 45}, (61, 46)),
        ({"reinsurer_due_days": 0}, (61, 91)),
        ({"reinsurer_due_days": 45, "grace_days": 50, "interest_from": "period_end"}, (91, 0)),
        ({"interest_owed_by": "company"}, (61, 0)),
        ({"interest_owed_by": "reinsurer"}, (0, 61)),
    ],
)
def test_the_days_of_interest_by_june_on_what_each_side_owes(terms, days):
    assert tuple(sum(part.days for part in unpaid({Q1: net}, Q2, **terms).overdue) for net in (100, -100)) == days


def test_a_debt_that_bears_no_interest_is_still_overdue():
    assert unpaid({Q1: -100}, Q2, interest_owed_by="company").aged()["overdue_61_90"] == -100


@pytest.mark.parametrize(("corrections", "bearing"), [("with_interest", 5_000), ("without_interest", 50_000)])
def test_a_correction_may_leave_the_interest_as_it_was(corrections, bearing):
    account = unpaid({Q1: 50_000, Q2: 0, Q3: -45_000}, Q3, Counter({(Q1, Q3): 45_000}), corrections=corrections)
    assert {part.amount_cents for part in account.overdue} == {bearing}


@pytest.mark.slow
def test_a_statement_has_the_due_date_of_the_side_that_owes_it(tmp_path):
    book = SmallBook(
        tmp_path,
        [quota_share(settlement={"due_days": 10, "reinsurer_due_days": 15, "late_interest_pct": 7.3})],
        policies=[policy("1", 10_000)],
        claims=[claim("1", "2024-02-01")],
        payments=[payment("P", "2024-04-25", -10_000)],
    ).close("2024Q2")
    (line,) = book.lines("late_payment_interest")
    assert (str(line["amount"]), line["note"][:47]) == ("-20.00", "The statement for 2024Q1 was due on 2024-04-15.")
    assert str(of_close(book, settlement_section, "2024Q1")[0]["due_date"]) == "2024-04-15"


@pytest.mark.parametrize("key", [{"interest_owed_by": "company"}, {"corrections": "without_interest"}])
def test_a_term_of_interest_needs_a_rate(key):
    with pytest.raises(ValidationError, match="needs late_interest_pct"):
        Treaty.model_validate(quota_share(settlement=key))
