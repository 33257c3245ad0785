"""Of a policy of 800,000, NORTH has 360,000 and HARBOR 240,000. The company keeps 200,000."""

import pytest

from tests.rules.pricing.test_claims import DIED, owed, pooled, recovered, row
from tests.rules.small_book import policy

DECLINED = row("pending", "2024-04-10", declined_contest="HARBOR")
SPENT = row("pending", "2024-04-05", expenses=2_000)


@pytest.mark.parametrize(
    ("rows", "harbor", "north"),
    [
        ([SPENT, DECLINED], 600, 0),
        ([SPENT, DECLINED, row(expenses=10_000, declined_contest="HARBOR")], 600, 4_500),
        ([SPENT, DECLINED | {"expenses": 3_000}, row("denied", expenses=10_000)], 900, 4_500),
        ([SPENT, DECLINED, row("rescinded", expenses=10_000)], 600, 4_500),
        ([DECLINED, row(expenses=10_000)], 0, 4_500),
        ([SPENT, DECLINED, row(expenses=1_000)], 300, 450),
    ],
)
def test_a_reinsurer_that_declines_may_share_the_expenses_up_to_that_day(rows, harbor, north):
    book = owed(*rows, terms=pooled(declined_expenses="until_declined"))
    assert (recovered(book, "HARBOR"), recovered(book, "NORTH")[2]) == ([240_000, 0, harbor], north)


def listed(*rows, terms, issued="2020-01-01"):
    found = owed(*rows, terms=terms, insured=[policy("P", 800_000, issued)]).exceptions("P")
    return [one for one in found if one.startswith("claim_needs_agreement")]


@pytest.mark.parametrize(
    ("keys", "claim", "waiting"),
    [
        ({"consult_when": "TRUE"}, row(), 2),
        ({"consult_when": "TRUE"}, row(agreed_by="NORTH"), 1),
        ({"consult_when": "TRUE", "consult_above": 600_000}, row(), 0),
        ({"consult_when": "at_risk = 3 * retained"}, row("pending"), 2),
        ({"consult_when": "is_contestable"}, row(), 0),
        ({"consult_when": "is_contested"}, row(amount_paid=800_000), 0),
        ({"consult_when": "is_contested"}, row(amount_paid=700_000, benefit_due=700_000), 0),
        ({"consult_when": "is_contested"}, row(amount_paid=700_000), 2),
        ({"consult_when": "is_contested"}, row("denied"), 2),
        ({"consult_when": "is_contested"}, SPENT, 2),
        ({"consult_when": "is_contested"}, DECLINED, 1),
    ],
)
def test_a_formula_says_which_claims_the_reinsurers_are_consulted_on(keys, claim, waiting):
    assert len(listed(claim, terms=pooled(**keys))) == waiting


def test_a_claim_that_cannot_be_tested_is_listed_with_the_reason():
    first, _ = listed(row(), terms=pooled(consult_when="1 / table_rating > 0"))
    assert "could not be tested" in first and "divides by zero" in first


def test_the_terms_are_those_of_the_day_of_death():
    for effective, waiting in ((DIED, 2), ("2024-04-02", 0)):
        amendments = [{"effective": effective, "settlement": {"consult_when": "TRUE"}}]
        assert len(listed(row(), terms=pooled() | {"amendments": amendments})) == waiting


def test_only_consult_when_can_ask_about_a_contest():
    charge = {"name": "fee", "family": "benefits", "due": "death", "when": "is_contested", "amount": "0"}
    assert owed(terms=pooled(consult_when="is_contested AND premium > 0")).misfits() == []
    assert "no_such" in owed(terms=pooled(consult_when="no_such")).misfits()[0]
    assert "Only [settlement] consult_when" in owed(terms=pooled() | {"charges": [charge]}).misfits()[0]
