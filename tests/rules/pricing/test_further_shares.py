"""A waiver's own share, and a charge on a reinstatement. A policy of 625,000 cedes 375,000, which is 60%."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, Cessions, insured, owed, surplus
from tests.rules.pricing.test_waiver import PLANS, disabled, with_waiver
from tests.rules.small_book import POOL, claim, transaction

JUMBO = "IF(original_face + insured_on_life + other_insurance <= 1_000_000, ceded / face, 0)"
FIRST = "original_ceded / original_face"
INTEREST = {"name": "back_interest", "family": "premiums", "due": "reinstatement"}
INTEREST["amount"] = "interest_collected * ceded / face"


def revived(name, lapsed="2025-06-01", day=OCTOBER):
    return [transaction(name, "lapse", lapsed), transaction(name, "reinstatement", day, amount=50)]


@pytest.fixture(scope="module")
def rules():
    base, waiver = with_waiver("jumbo", "JUMBO")
    return owed(
        [
            surplus("HELD", waiver={"share": "MIN(ceded, 250_000) / face"}, reinsurers=POOL),
            surplus("JUMBO", waiver={"share": JUMBO, "premium_share": FIRST}),
            surplus("T", charges=[INTEREST]),
        ],
        plans=PLANS,
        policies=[
            *with_waiver("held", "HELD"),
            *with_waiver("cut", "JUMBO"),
            base | {"other_insurance": 375_001},
            waiver,
            *(insured(name, "T", 625_000) for name in ("back", "never lapsed", "dead", "twice")),
        ],
        transactions=[
            *map(disabled, ("held", "jumbo")),
            transaction("cut", "face_change", OCTOBER, amount=500_000),
            disabled("cut", date(2026, 4, 1)),
            *revived("back"),
            revived("never lapsed")[1],
            *revived("dead"),
            *revived("twice"),
            transaction("twice", "reinstatement", "2025-11-01", amount=50),
        ],
        claims=[claim("dead", "2025-09-01")],
    )


def test_a_waiver_may_be_held_to_its_own_limit(rules):
    # 40% of 200.00 and of 4,000.00, of which HARBOR has two fifths. 182 of 365 days are left.
    assert rules.billed("held/W", "waiver_premium", "HARBOR") == {"2025-04-01": "32.00", "2025-10-01": "-15.96"}
    assert rules.billed("held/W", "waiver_claim", "HARBOR") == {"2025-10-01": "-319.12", "2026-04-01": "-640.00"}


def test_a_waiver_that_is_not_taken_bears_no_premium_and_no_claim(rules):
    assert rules.billed("jumbo")["2025-04-01"] == "750.00"
    assert [line for line in rules.lines() if line.policy_id == "jumbo/W"] == []


def test_the_premium_may_stay_on_the_amount_first_ceded_while_the_claim_follows_the_cession(rules):
    assert rules.billed("cut/W", "waiver_premium") == {"2025-04-01": "120.00"}
    assert rules.billed("cut/W", "waiver_claim") == {"2026-04-01": "-2000.00"}


@pytest.mark.parametrize(("share", "why"), [("ceded", "above 100%"), ("-1%", "below 0")])
def test_a_share_that_cannot_be_meant_is_not_billed(share, why):
    with pytest.raises(AssertionError, match=why):
        owed([surplus("T", waiver={"share": share}, reinsurers=POOL)], plans=PLANS, policies=with_waiver("P"))


def test_a_charge_falls_due_on_each_reinstatement_that_undoes_a_lapse(rules):
    found = {name: rules.billed(name, "back_interest") for name in ("back", "never lapsed", "dead", "twice")}
    assert found == {"back": {"2025-10-01": "30.00"}, "never lapsed": {}, "dead": {}, "twice": {"2025-10-01": "30.00"}}


def test_a_reinstatement_may_have_an_amount_only_if_a_charge_can_read_it(tmp_path):
    book = Cessions(tmp_path, [surplus("T")], policies=[insured("P", "T", 625_000)])
    assert "does not apply to type reinstatement" in book.refusal(transactions=revived("P"))
    book.load(
        amend=True, treaties=[surplus("T", charges=[INTEREST])], transactions=revived("P", "2025-02-01", "2025-03-01")
    )
    assert book.close("2025Q1").billed("P", "back_interest") == {"2025-03-01": "30.00"}
