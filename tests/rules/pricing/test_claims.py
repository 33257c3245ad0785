"""What is recovered on a claim, and what is listed about it. All the data is invented."""

from decimal import Decimal

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import PLANS, POOL, claim, policy, quota_share, transaction, treaty

DIED = "2024-04-01"
PLUS = PLANS | {"ULB": {"kind": "universal_life", "death_benefit": "face_plus_account"}}


def row(status="paid", on="2024-05-01", **more):
    return claim("P", DIED, status, on, **more)


def owed(*claims, terms=None, insured=None, others=(), **records):
    """By default, three quarters of 800,000 is on YRT."""
    treaties = [terms or quota_share("yrt", 75), *others]
    policies = insured or [policy("P", 800_000, "2020-01-01")]
    return Owed(treaties, "2024Q4", plans=PLUS, policies=policies, claims=claims, **records)


def recovered(book, reinsurer=None):
    items = ("claim", "claim_interest", "claim_expense")
    return [-sum(line.amount for line in book.lines(item, reinsurer)) for item in items]


def codes(book, number="P"):
    return [one.partition(":")[0] for one in book.exceptions(number)]


@pytest.mark.parametrize(
    ("cells", "amount", "listed"),
    [
        ({}, 600_000, []),
        ({"amount_paid": 880_000}, 600_000, ["claim_above_benefit"]),
        ({"amount_paid": 880_000, "benefit_due": 880_000}, 660_000, []),
        ({"benefit_due": 880_000}, 660_000, []),
        ({"amount_paid": 800_000, "benefit_due": 720_000}, 540_000, ["claim_above_benefit"]),
        ({"amount_paid": 200_000, "benefit_due": 880_000}, 150_000, []),
        ({"amount_paid": 0}, 0, ["claim_paid_nothing"]),
        ({"benefit_due": 1_600_000, "interest": 400_000, "expenses": 400_000}, 1_200_000, []),
        ({"benefit_due": 8_800_000}, 6_600_000, ["out_of_proportion"]),
        ({"interest": 800_000, "expenses": 400_001}, 600_000, ["out_of_proportion"] * 2),
    ],
)
def test_a_payment_is_shared_up_to_the_benefit_due(cells, amount, listed):
    book = owed(row(**cells))
    assert (recovered(book)[0], codes(book)) == (amount, listed)


@pytest.mark.parametrize(
    ("first", "second", "amounts", "listed"),
    [
        ({"amount_paid": 160_000, "interest": 400}, {"expenses": 8_000}, [120_000, 300, 6_000], []),
        ({"amount_paid": 400_000}, {"amount_paid": 800_000}, [600_000, 0, 0], []),
        ({"amount_paid": 800_000}, {"amount_paid": 800_000}, [600_000, 0, 0], []),
        ({"amount_paid": 400_000}, {"amount_paid": 400_000}, [300_000, 0, 0], ["claim_part_repeated"]),
        ({"amount_paid": 500_000}, {"amount_paid": 300_000}, [225_000, 0, 0], ["claim_total_fell"]),
        ({}, {"amount_paid": 8_000}, [6_000, 0, 0], ["claim_total_fell"]),
        ({"interest": 400}, {"interest": 0}, [600_000, 0, 0], ["claim_total_fell"]),
        ({"status": "denied", "expenses": 8_000}, {}, [600_000, 0, 6_000], []),
        ({"status": "pending", "expenses": 8_000}, {}, [600_000, 0, 6_000], []),
        ({"status": "denied", "expenses": 8_000}, {"status": "pending"}, [0, 0, 6_000], []),
        ({"expenses": 8_000}, {"status": "pending", "expenses": 9_000}, [600_000, 0, 6_000], []),
        ({"amount_paid": 8_000}, {"status": "pending", "amount_paid": 8_000}, [6_000, 0, 0], []),
        ({"amount_paid": 8_000}, {"status": "pending", "amount_paid": 9_000}, [6_000, 0, 0], ["no_effect"]),
        ({"status": "pending", "amount_paid": 8_000}, {}, [600_000, 0, 0], ["no_effect"]),
        ({"status": "pending"}, {"status": "denied", "amount_paid": 8_000}, [0, 0, 0], ["no_effect"]),
        ({}, {"status": "rescinded"}, [0, 0, 0], ["claim_total_fell"]),
        ({"status": "pending", "amount_paid": 800_000}, {"amount_paid": 8_000}, [6_000, 0, 0], []),
        ({"status": "pending", "benefit_due": 720_000}, {}, [540_000, 0, 0], []),
        ({"expenses": 8_000}, {"status": "denied"}, [0, 0, 6_000], ["claim_total_fell"]),
    ],
)
def test_amounts_are_totals_to_date(first, second, amounts, listed):
    book = owed(row(**first), row(on="2024-08-01", **second))
    assert (recovered(book), codes(book)) == (amounts, listed)


def test_a_transaction_out_of_all_proportion_is_listed():
    amounts = {"dividend": 400_001, "surrender": 8_000_000}
    moves = [transaction("P", kind, DIED, amount=amount) for kind, amount in amounts.items()]
    cash_value, dividend = sorted(owed(terms=quota_share(), transactions=moves).exceptions("P"), key=len)[::-1]
    assert "8,000,000.00 as its cash value on 2024-04-01, more than twice the 800,000.00" in cash_value
    assert dividend.startswith("out_of_proportion: The policy has 400,001.00 as its dividend")
    moves = [transaction("P", kind, DIED, amount=2_000_000) for kind in ("account_value", "surrender")]
    assert codes(owed(insured=[policy("P", 800_000, "2020-01-01", "UL")], transactions=moves)) == []


def test_a_reopened_claim_is_still_retained():
    cover = treaty("stop_loss", "S", stop_loss={"attachment": 0, "premium": 1})
    book = owed(row(amount_paid=320_000, interest=400), row("pending", "2024-08-01"), others=[cover])
    assert (recovered(book), -book.total("stop_loss_recovery")) == ([240_000, 300, 0], 80_000)


def test_one_claims_totals_are_not_kept_for_the_next():
    insured = [policy(number, 800_000, "2020-01-01") for number in "PQR"]
    book = owed(row(amount_paid=8_000), claim("Q", DIED, amount_paid=8_000), claim("R", DIED), insured=insured)
    assert book.billed("R", "claim") == {DIED: "-600000.00"}
    assert codes(book, "Q") == []


@pytest.mark.parametrize("order", [1, -1])
def test_on_one_day_pending_comes_first(order):
    assert recovered(owed(*[row("pending"), row("paid", step=1)][::order]))[0] == 600_000
    assert recovered(owed(*[row("pending", step=1), row("paid")][::order]))[0] == 600_000


def with_account(basis, **cells):
    """Half of a face of 100,000, whose account has grown to 30,000. A stop loss takes all that is retained."""
    values = (("2024-01-01", 28_000), ("2024-03-01", 30_000), ("2024-04-02", 31_000))
    return owed(
        row(**cells),
        terms=quota_share(basis, 50),
        others=[treaty("stop_loss", "S", stop_loss={"attachment": 0, "premium": 1})],
        insured=[policy("P", 100_000, "2020-01-01", "ULB")],
        transactions=[transaction("P", "account_value", day, amount=amount) for day, amount in values],
    )


@pytest.mark.parametrize(
    ("basis", "cells", "amounts", "retained", "listed"),
    [
        ("coinsurance", {"amount_paid": 130_000, "interest": 260}, [65_000, 130, 0], 50_000, []),
        ("coinsurance", {}, [65_000, 0, 0], 50_000, []),
        ("coinsurance", {"amount_paid": 131_000}, [65_000, 0, 0], 50_000, ["claim_above_benefit"]),
        ("coinsurance", {"benefit_due": 143_000}, [71_500, 0, 0], 55_000, []),
        ("yrt", {"amount_paid": 130_000}, [50_000, 0, 0], 50_000, []),
        ("yrt", {"benefit_due": 143_000}, [55_000, 0, 0], 55_000, []),
        ("yrt", {"amount_paid": 65_000, "benefit_due": 130_000, "interest": 260}, [25_000, 100, 0], 25_000, []),
    ],
)
def test_an_account_on_top_of_the_face(basis, cells, amounts, retained, listed):
    book = with_account(basis, **cells)
    assert (recovered(book), -book.total("stop_loss_recovery")) == (amounts, retained)
    assert [code for code in codes(book) if code != "no_effect"] == listed


def test_a_stated_death_benefit_already_holds_the_account():
    stated = {"account_value": 30_000, "death_benefit": 130_000}
    moves = [transaction("P", kind, "2024-01-01", amount=amount) for kind, amount in stated.items()]
    book = owed(row(), terms=quota_share(), insured=[policy("P", 100_000, "2020-01-01", "ULB")], transactions=moves)
    assert recovered(book)[0] == 130_000


def pooled(**settlement):
    """NORTH has 360,000 at risk, and HARBOR 240,000."""
    return quota_share("yrt", 75, reinsurers=POOL, settlement=settlement)


@pytest.mark.parametrize(
    ("outcome", "north"),
    [
        ([], [0, 0, 0]),
        ([row("denied", expenses=20_000)], [0, 0, 9_000]),
        ([row("paid", amount_paid=200_000, expenses=20_000)], [90_000, 0, 9_000]),
        ([row("rescinded", expenses=20_000)], [0, 0, 9_000]),
    ],
)
def test_a_reinsurer_that_declines_a_contest_owes_its_amount_at_risk_and_no_expenses(outcome, north):
    book = owed(row("pending", "2024-04-10", declined_contest="HARBOR"), *outcome, terms=pooled())
    assert (recovered(book, "HARBOR"), recovered(book, "NORTH")) == ([240_000, 0, 0], north)


def test_declining_a_contest_of_another_sum_than_the_death_benefit_is_listed():
    book = owed(row(benefit_due=720_000, declined_contest="HARBOR"), terms=pooled())
    assert (recovered(book, "HARBOR")[0], codes(book)) == (240_000, ["declined_benefit_differs"])
    assert codes(owed(row(benefit_due=800_000, declined_contest="HARBOR"), terms=pooled())) == []


def test_a_rescission_takes_no_premiums_back_from_a_reinsurer_that_paid():
    book = owed(row("rescinded", declined_contest="HARBOR"), terms=pooled(), insured=[policy("P", 800_000)])
    # 240,000 at 10 per 1,000, less 275 days of 366.
    assert book.billed("P", reinsurer="HARBOR") == {"2024-01-01": "2400.00", DIED: "-1803.28"}
    assert book.billed("P", reinsurer="NORTH") == {}


def test_declining_a_contest_pays_nothing_on_a_policy_that_had_lapsed():
    lapsed = [transaction("P", "lapse", "2024-02-01")]
    book = owed(row("rescinded", declined_contest="HARBOR", expenses=20_000), terms=pooled(), transactions=lapsed)
    assert recovered(book, "HARBOR") == [0, 0, 0]


def test_naming_a_reinsurer_with_no_part_in_the_claim_is_listed():
    (listed,) = owed(row(declined_contest="HARBOR")).exceptions("P")
    assert listed.startswith("no_effect: Claim CP names HARBOR in declined_contest")


def waiting(*claims, issued="2023-01-01", above=599_999, **records):
    records = {"insured": [policy("P", 800_000, issued)]} | records
    listed = owed(*claims, terms=pooled(consult_above=above), **records).exceptions("P")
    return [one.partition("Consult ")[2].partition(",")[0] for one in listed if "claim_needs_agreement" in one]


def test_a_large_contestable_claim_waits_for_each_reinsurer():
    assert waiting(row("pending")) == waiting(row()) == ["NORTH", "HARBOR"]
    assert waiting(row("pending", DIED, agreed_by="NORTH"), row()) == ["HARBOR"]
    assert waiting(row("pending", DIED, agreed_by="NORTH"), row(declined_contest="HARBOR")) == []
    assert waiting(row(), above=600_000) == []


def test_all_that_one_death_puts_at_risk_on_contestable_policies_is_tested():
    def two(issued, life):
        return [policy("P", 400_000, "2023-01-01", life_id="L"), policy("Q", 400_000, issued, life_id=life)]

    assert waiting(row(), insured=two("2023-06-01", "L")) == ["NORTH", "HARBOR"]
    assert not waiting(row(), claim("Q", DIED), insured=two("2020-01-01", "L"))
    assert not waiting(row(), claim("Q", DIED), insured=two("2023-06-01", "M"))


def test_the_contestable_years_run_from_issue_or_reinstatement():
    def revived(number, lapsed, day):
        return [transaction(number, "lapse", lapsed), transaction(number, "reinstatement", day)]

    assert waiting(row(), issued="2022-04-02") and not waiting(row(), issued="2022-04-01")
    assert waiting(row(), issued="2020-01-01", transactions=revived("P", "2022-01-01", "2022-04-02"))
    assert not waiting(row(), issued="2020-01-01", transactions=revived("P", "2022-01-01", "2022-04-01"))
    assert not waiting(row(), issued="2020-01-01", transactions=revived("P", "2022-01-01", "2023-01-01")[1:])
    converted = [policy("OLD", 800_000, "2020-01-01"), policy("P", 800_000, "2023-06-01", converted_from="OLD")]
    assert not waiting(row(), insured=converted)
    assert waiting(row(), insured=converted, transactions=revived("OLD", "2023-01-01", "2023-03-01"))


def test_consulting_is_refused_where_there_are_no_cessions():
    with pytest.raises(ValueError, match="consult_above cannot apply to stop_loss"):
        owed(terms=treaty("stop_loss", stop_loss={"attachment": 0, "premium": 1}, settlement={"consult_above": 1}))


def test_a_cash_value_paid_after_a_lapse_is_shared_as_of_the_lapse():
    moves = [
        transaction("P", "lapse", "2024-02-01"),
        transaction("P", "surrender", "2024-03-15", amount="9000.02"),
        transaction("P", "surrender", "2024-06-01", amount=500),
    ]
    book = owed(terms=quota_share(quota_pct=50), transactions=moves)
    assert (book.billed("P", "surrender"), book.ending("P")) == ({"2024-02-01": "-4500.01"}, "2024-02-01 lapse")
    (listed,) = book.exceptions("P")
    assert listed.startswith("no_effect: The surrender of 2024-06-01")


@pytest.mark.parametrize("claims", [[], [row()]])
@pytest.mark.parametrize(
    ("account", "at_risk", "listed"), [(900_000, 0, ["account_above_face"]), (799_996, Decimal(3), [])]
)
def test_nothing_at_risk_for_an_account_above_the_face_is_listed(claims, account, at_risk, listed):
    values = [transaction("P", "account_value", "2024-01-01", amount=account)]
    book = owed(*claims, insured=[policy("P", 800_000, "2020-01-01", "UL")], transactions=values)
    assert (book.at_risk("P", on="2024-02-01"), codes(book)) == ([at_risk], listed)
