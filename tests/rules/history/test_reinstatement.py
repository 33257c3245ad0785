"""A policy of 750,000, of which 500,000 is ceded, lapses on 1 February 2025 and is reinstated on 1 September."""

import pytest

from tests.rules.cessions import Cessions, insured, owed, surplus
from tests.rules.small_book import claim, transaction
from treatybook.rules import version


def reinstated(number, **more):
    return [
        transaction(number, kind, day, **more)
        for kind, day in (("lapse", "2025-02-01"), ("reinstatement", "2025-09-01"))
    ]


@pytest.fixture(scope="module")
def rules():
    numbers = ("dead", "that day", "grace", "widower", "bounced")
    return owed(
        [surplus("T")],
        policies=[*(insured(one, "T") for one in numbers), insured("widower", "T", coverage_id="S", life_id="wife")],
        transactions=[
            *(row for one in numbers for row in reinstated(one)),
            transaction("bounced", "lapse", "2025-09-01"),
        ],
        claims=[
            claim("dead", "2025-06-01"),
            claim("that day", "2025-09-01"),
            claim("grace", "2025-03-04"),
            claim("widower", "2025-06-01", coverage_id="S"),
        ],
    )


def test_a_dead_life_is_not_reinstated(rules):
    assert (rules.ending("dead"), rules.billed("dead", "claim")) == ("2025-02-01 lapse", {})
    assert [one.split(":")[0] for one in rules.exceptions("dead")] == ["claim_not_covered", "no_effect"]
    assert "the life died on 2025-06-01, before it" in rules.exceptions("dead")[1]


def test_a_death_on_the_day_of_reinstatement_or_in_the_days_of_grace_is_recovered(rules):
    assert rules.billed("that day", "claim") == {"2025-09-01": "-500000.00"} and not rules.exceptions("that day")
    assert rules.billed("grace", "claim") == {"2025-03-04": "-500000.00"}


def test_a_policy_comes_back_without_the_rider_on_a_life_that_has_died(rules):
    assert (rules.ending("widower"), rules.ending("widower/S")) == (False, "2025-02-01 lapse")
    assert rules.exceptions("widower/S")[0].startswith("claim_not_covered")


def test_a_lapse_on_the_day_of_a_reinstatement_is_listed_with_its_remedy(rules):
    assert not rules.ending("bounced")
    assert rules.exceptions("bounced") == [
        "no_effect: The lapse of 2025-09-01 changes nothing: the reinstatement of that day undoes it. "
        "If the reinstatement's payment failed, void the reinstatement."
    ]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    numbers = ("paid", "late", "bounced")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(version, "CURRENT", 1)
        book = Cessions(
            tmp_path_factory.mktemp("reinstatement"),
            [surplus("T")],
            policies=[insured(one, "T") for one in numbers],
            transactions=[row for one in numbers for row in reinstated(one)],
            claims=[claim("paid", "2025-06-01")],
        ).close("2025Q3")
    book.close("2025Q4").load(claims=[claim("late", "2025-06-01", on="2026-01-15")])
    return book.close("2026Q1")


def test_a_claim_recovered_under_the_first_rules_is_paid_back(book):
    assert book.posted("claim") == {"2025Q3": "-500000.00", "2025Q4": "500000.00"}
    assert book.verifies()


def test_late_news_of_the_death_reaches_back_to_the_lapse(book):
    assert book.billed("late") == {"2025-02-01": "-161.64"}  # 59 of 365 days


def test_the_load_says_that_the_reinstatement_undoes_a_lapse_of_its_own_day(book):
    (warning,) = book.load(transactions=[transaction("bounced", "lapse", "2025-09-01")]).warnings
    assert "undoes a lapse of its own day" in warning.message and "withdraw the reinstatement" in warning.remedy
