"""A base of 750,000 and a spouse's rider of 550,000 renew on 1 April, and cede 500,000 and 300,000 at 2.00 per 1,000.

On 1 October 2025, 182 of 365 days are left, so they would be refunded 498.63 and 299.18.
"""

from collections import Counter
from decimal import Decimal

import pytest

from tests.rules.cessions import OCTOBER, Cessions, insured, owed, surplus
from tests.rules.small_book import claim, quota_share, transaction

RIDER = {"coverage_id": "S"}


def couple(name, plan="T", rider_plan="T", **rider):
    spouse = insured(name, rider_plan, 550_000, life_id=f"{name} spouse", **RIDER) | rider
    return [insured(name, plan, life_id=name), spouse]


def lapsed(name, day=OCTOBER, **more):
    return transaction(name, "lapse", day, **more)


def spouse_dies(name, day=OCTOBER, **more):
    return claim(name, day, **RIDER, **more) | {"claim_id": f"S{name}"}


ENDINGS = {
    "lapsed": ([lapsed("lapsed")], "2025-10-01 lapse", "2025-10-01 lapse"),
    "dropped": ([lapsed("dropped", **RIDER)], False, "2025-10-01 lapse"),
    "declined": ([transaction("declined", "not_taken", "2020-04-20")], "2020-04-01 not_taken", "2020-04-01 not_taken"),
    "no rider": ([transaction("no rider", "not_taken", "2020-04-20", **RIDER)], False, "2020-04-01 not_taken"),
    "back": ([lapsed("back"), transaction("back", "reinstatement", "2025-12-01")], False, False),
    "both back": (
        [lapsed("both back"), lapsed("both back", **RIDER), transaction("both back", "reinstatement", "2025-12-01")],
        False,
        False,
    ),
    "stays out": (
        [
            lapsed("stays out", "2023-04-01", **RIDER),
            lapsed("stays out"),
            transaction("stays out", "reinstatement", "2025-12-01"),
        ],
        False,
        "2023-04-01 lapse",
    ),
    "alone": (
        [lapsed("alone"), transaction("alone", "reinstatement", "2025-12-01", **RIDER)],
        "2025-10-01 lapse",
        "2025-10-01 lapse",
    ),
    "widow": ([claim("widow", OCTOBER)], "2025-10-01 death", "2025-10-01 base_ended"),
    "widower": ([spouse_dies("widower")], False, "2025-10-01 death"),
    "crash": ([claim("crash", OCTOBER), spouse_dies("crash")], "2025-10-01 death", "2025-10-01 death"),
    "later": (
        [claim("later", OCTOBER), spouse_dies("later", "2025-10-02")],
        "2025-10-01 death",
        "2025-10-01 base_ended",
    ),
    "grace": ([lapsed("grace", "2025-09-20"), claim("grace", OCTOBER)], "2025-10-01 death", "2025-10-01 base_ended"),
    "her grace": (
        [lapsed("her grace", "2025-09-20"), spouse_dies("her grace")],
        "2025-09-20 lapse",
        "2025-10-01 death",
    ),
    "too late": ([lapsed("too late", "2025-08-01"), spouse_dies("too late")], "2025-08-01 lapse", "2025-08-01 lapse"),
    "fraud": ([claim("fraud", OCTOBER, "rescinded")], "2020-04-01 rescinded", "2020-04-01 rescinded"),
    "her fraud": ([spouse_dies("her fraud", status="rescinded")], False, "2020-04-01 rescinded"),
}
NEWS = [record for records, *_ in ENDINGS.values() for record in records]


def converted(name, **more):
    return insured(f"{name} new", "T", issued=OCTOBER, life_id=name, converted_from=name) | more


@pytest.fixture(scope="module")
def rules():
    hers = {"face_amount": 550_000, "converted_from_coverage": "S"}
    return owed(
        [
            surplus("T", cover={"plans": ["T", "T5"], "refill_retention": True}),
            quota_share(quota_pct=50, cover={"plans": ["WL", "E"]}, code="CO"),
        ],
        plans={
            "T5": {"kind": "term", "years": 5},
            "WL": {"kind": "whole_life"},
            "E": {"kind": "endowment", "years": 9},
        },
        policies=[
            *(one for name in (*ENDINGS, "converts", "carried", "leaves", "freed") for one in couple(name)),
            converted("converts"),
            converted("carried"),
            converted("carried", life_id="carried spouse", **hers, **RIDER),
            converted("leaves", life_id="leaves spouse", **hers),
            insured("her own", "T", 400_000, "2021-04-01", life_id="freed spouse"),
            *couple("expires", "T5", "E"),
            *couple("cashed", "WL", "WL"),
            *couple("both cashed", "WL", "WL"),
            *couple("stray", "T5", issue_date="2025-06-01"),
            # Loaded after its increases, which still come after it.
            insured("grows", "T", 100_000, life_id="grows", coverage_id="B"),
            insured("grows", "T", 100_000, life_id="grows", coverage_id="A"),
            insured("grows", "T", 300_000, OCTOBER, life_id="grows", coverage_id="0", issue_age=45),
            insured("grows", "T", 200_000, life_id="grows"),
        ],
        transactions=[
            *(one for one in NEWS if "type" in one),
            transaction("cashed", "surrender", OCTOBER, amount=9_000),
            transaction("both cashed", "surrender", OCTOBER, amount=9_000),
            transaction("both cashed", "surrender", OCTOBER, amount=700, **RIDER),
        ],
        claims=[*(one for one in NEWS if "claim_id" in one), claim("freed", OCTOBER)],
    )


@pytest.mark.parametrize("name", ENDINGS)
def test_when_each_coverage_ends(rules, name):
    assert (rules.ending(name), rules.ending(f"{name}/S")) == ENDINGS[name][1:]


def test_the_death_of_the_base_life_refunds_a_spouses_rider_and_claims_nothing_on_it(rules):
    assert rules.billed("widow/S") == {"2025-04-01": "600.00", "2025-10-01": "-299.18"}
    assert (rules.billed("widow", "claim"), rules.billed("widow/S", "claim")) == ({"2025-10-01": "-500000.00"}, {})
    assert rules.exceptions("widow/S") == []


def test_the_spouses_death_is_a_claim_on_the_rider_alone(rules):
    assert rules.billed("widower/S", "claim") == rules.billed("her grace/S", "claim") == {"2025-10-01": "-300000.00"}
    assert rules.billed("widower") == {"2025-04-01": "1000.00", "2026-04-01": "1000.00"}


def test_a_claim_on_a_rider_that_had_ended_with_its_base_is_listed(rules):
    assert rules.billed("later/S", "claim") == {}
    assert "cover ended on 2025-10-01 (base ended). Nothing is recovered." in rules.exceptions("later/S")[0]


def test_an_endowment_rider_does_not_mature_because_its_base_expires(rules):
    assert (rules.ending("expires/S"), rules.billed("expires/S", "maturity")) == ("2025-04-01 base_ended", {})


def test_a_cash_value_is_shared_once(rules):
    names = ("cashed", "cashed/S", "both cashed", "both cashed/S")
    assert [rules.billed(name, "surrender").get("2025-10-01") for name in names] == [
        "-4500.00",
        None,
        "-4500.00",
        "-350.00",
    ]
    assert rules.ending("cashed/S") == "2025-10-01 surrender"


def test_converting_the_base_ends_the_riders_that_are_not_converted_with_it(rules):
    assert [rules.ending(name) for name in ("converts/S", "carried/S")] == [
        "2025-10-01 base_ended",
        "2025-10-01 conversion",
    ]
    assert rules.billed("carried new/S") == {"2025-10-01": "299.18", "2026-04-01": "600.00"}


def test_converting_a_rider_leaves_the_base(rules):
    assert (rules.ending("leaves"), rules.ending("leaves/S")) == (False, "2025-10-01 conversion")
    assert rules.ceded("leaves", "leaves new", on=OCTOBER) == [500_000, 300_000]


def test_a_rider_that_ends_with_its_base_frees_retention_on_its_own_life(rules):
    assert rules.ceded("her own", on="2025-09-30") + rules.ceded("her own", on=OCTOBER) == [400_000, 150_000]


def test_the_base_uses_the_retention_first_and_an_increase_finds_what_is_left(rules):
    assert rules.ceded("grows", "grows/A", "grows/B", "grows/0", on=OCTOBER) == [0, 50_000, 100_000, 300_000]
    assert rules.billed("grows/0") == {"2025-10-01": "600.00"}


def test_a_rider_issued_after_its_base_ended_has_no_cover(rules):
    assert rules.ceded("stray/S", on="2025-06-01") == [Decimal(0)] and rules.billed("stray/S") == {}
    assert rules.exceptions("stray/S") == [
        "issued_after_base: The base's cover ended on 2025-04-01 (expiry), before this rider was issued. "
        "It has no cover."
    ]


def test_reinstating_a_rider_alone_is_listed_while_its_policy_is_lapsed(rules):
    assert rules.exceptions("alone/S") == [
        "no_effect: The reinstatement of 2025-12-01 changes nothing: cover ended on 2025-10-01 (lapse)."
    ]


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """Each policy's news is of its base alone, and comes after the close that it belongs to."""
    policies = [one for name in ("back", "widow", "her grace", "fraud") for one in couple(name)]
    lapses = [lapsed("back"), lapsed("her grace", "2025-09-20")]
    book = Cessions(tmp_path_factory.mktemp("riders"), [surplus("T")], policies=policies, transactions=lapses)
    claims = [claim("widow", OCTOBER), spouse_dies("her grace"), claim("fraud", OCTOBER, "rescinded")]
    book.close("2025Q4").load(transactions=[transaction("back", "reinstatement", "2026-01-15")], claims=claims)
    return book.close("2026Q1")


def test_late_news_of_one_coverage_reaches_the_others(closed):
    posted = Counter()
    for row in closed.lines("premium"):
        if row["quarter"] == "2026Q1" and row["coverage_id"]:
            posted[row["policy_id"]] += row["amount"]
    # Her grace refunds 182 days in place of 193. The rescission goes back to issue, so it refunds six years.
    owed = {"back": "299.18", "widow": "-299.18", "her grace": "18.08", "fraud": "-3600.00"}
    assert {name: str(amount) for name, amount in posted.items()} == owed
    assert closed.verifies()


def test_the_exhibit_reinstates_a_rider_with_its_base(closed):
    exhibit = closed.exhibit("2026Q1", "T")
    assert (exhibit["reinstatements"], exhibit["expiries_and_maturities"]) == ((2, 800_000), (-1, -300_000))
