"""Reduced paid-up in proportion, limits on the amount at risk, and what else some filed treaties ask of the split."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, Cessions, by_year, insured, owed, surplus
from tests.rules.small_book import claim, transaction, treaty

LATER = "2026-01-01"


def test_reduced_paid_up_can_fall_in_proportion():
    cover = {"method": "formula", "cede": "kept - available_retention * paid_up_ratio"}
    names = ("reduced", "cut", "extended", "cut first", "cut later")
    rules = owed(
        [surplus("T", cover=cover)],
        policies=[insured(name, "T") for name in names],
        transactions=[
            *(transaction(name, "paid_up", OCTOBER, amount=300_000) for name in ("reduced", "cut first", "cut later")),
            transaction("cut", "face_change", OCTOBER, amount=300_000),
            transaction("extended", "paid_up", OCTOBER, amount=300_000, value="2030-01-01"),
            transaction("cut first", "face_change", "2025-06-01", amount=500_000),
            transaction("cut later", "face_change", "2025-12-01", amount=200_000),
        ],
    )
    assert rules.ceded(*names, on="2025-09-30") == [500_000, 500_000, 500_000, 250_000, 500_000]
    assert rules.ceded(*names, on=LATER) == [200_000, 50_000, 50_000, 150_000, 100_000]


def on_the_amount_at_risk(years, policies, **records):
    """The reserve is 20 per 1,000 for each year, and it all comes off what is ceded."""
    cover = {"plans": ["WL", "T"], "binding_limit": '600_000 + NOT_AT_RISK_ON_LIFE("WL")'}
    return owed(
        [surplus("WL", {"nar": "top_triangle"}, cover)],
        plans={"WL": {"kind": "whole_life", "reserves": "steps"}},
        tables={"steps": by_year(*range(20, 20 * years + 1, 20))},
        policies=policies,
        **records,
    )


def test_a_limit_can_count_earlier_policies_at_their_amounts_at_risk():
    def life(name, *later):
        return [insured(name, "WL", life_id=name), *(insured(*one, life_id=name) for one in later)]

    rules = on_the_amount_at_risk(
        10,
        [
            *life("A", ("A2", "T", 400_000, "2025-05-01"), ("A3", "T", 400_000, "2025-05-01")),
            *life("B", ("B2", "T", 50_000, "2021-05-01")),
            *life("C", ("C2", "T", 400_000, "2021-05-01")),
            insured("C3", "T", 400_000, OCTOBER, life_id="C", converted_from="C2"),
            insured("alone", "T", 1_000_000),
        ],
        transactions=[transaction("B2", "face_change", OCTOBER, amount=400_000)],
    )
    # Of the first policy's 500,000, the reserve takes 30,000 in its second year and 90,000 in its sixth.
    assert rules.ceded("A2", "A3", "B2", "C3", "alone", on=LATER) == [190_000, 0, 190_000, 130_000, 600_000]
    assert sum(rules.at_risk("A", "A2", on=LATER)) == 600_000
    assert rules.misfits() == []


def test_a_limit_that_lacks_an_earlier_policys_reserve_says_so():
    policies = [insured("A", "WL", life_id="L"), insured("B", "T", 400_000, "2025-05-01", life_id="L")]
    with pytest.raises(AssertionError, match="policy A, table steps has no cell"):
        on_the_amount_at_risk(5, policies)


def test_a_price_can_read_what_is_retained_on_the_lifes_other_policies():
    rules = owed(
        [surplus("T", {"at_risk": "ceded + retained_on_others"}, {"method": "quota_share", "quota_pct": 90})],
        policies=[insured("A", "T", 500_000, life_id="L"), insured("B", "T", 300_000, "2025-05-01", life_id="L")],
    )
    assert rules.at_risk("A", "B", on=LATER) == [450_000, 320_000]
    assert rules.at_risk("A", on="2026-04-01") == [480_000]


@pytest.mark.parametrize(("shared", "rise", "part"), [("before", 500_000, 500_000), ("after", 400_000, 375_000)])
def test_a_death_on_the_day_of_a_recapture(shared, rise, part):
    parts = [{"effective": OCTOBER, "amount": "25% * ceded"}]
    rules = owed(
        [
            surplus("RISE", recapture={"after_years": 0, "on": "date", "dates": [OCTOBER], "death_that_day": shared}),
            surplus("PART", recapture={"parts": parts, "death_that_day": shared}),
            surplus("USUAL", recapture={"parts": parts}),
        ],
        retention=[{"issued_from": OCTOBER, "amount": 350_000}, {"amount": 250_000}],
        policies=[insured(name, name) for name in ("RISE", "PART", "USUAL")],
        claims=[claim(name, OCTOBER) for name in ("RISE", "PART", "USUAL")],
    )
    assert [-line.amount for line in sorted(rules.lines("claim"))] == [part, rise, 500_000]
    assert rules.billed("RISE") == rules.billed("PART") == {"2025-04-01": "1000.00", "2025-10-01": "-498.63"}


@pytest.mark.slow
def test_a_recapture_on_the_day_of_a_death_is_explained(tmp_path):
    terms = {"parts": [{"effective": OCTOBER, "amount": "25% * ceded"}], "death_that_day": "after"}
    book = Cessions(
        tmp_path, [surplus("T", recapture=terms)], policies=[insured("P", "T")], claims=[claim("P", OCTOBER)]
    )
    assert [split.cause for split in book.close("2025Q4").books.explain("P").splits] == ["issue", "recapture"]


def test_the_exhibit_can_count_an_until_as_a_recapture(tmp_path):
    cover = {"until": "DATE(2025, 2, 1)", "until_is": "recapture"}
    book = Cessions(tmp_path, [surplus("T", cover=cover)], policies=[insured("P", "T")]).close("2025Q1")
    assert book.moved("P") == [("2025-02-01", "recaptures", -500_000)]
    assert "until_is needs until" in book.refusal(treaties=[surplus("T", cover={"until_is": "recapture"})])


@pytest.mark.parametrize("ending", ["not_taken", "lapse"])
def test_conversions_of_a_policy_that_had_ended_share_its_placement(ending):
    def converted(name, face, day=OCTOBER, original="P"):
        return insured(name, "T", face, day, life_id="L", converted_from=original)

    rules = owed(
        [treaty("yrt", "FAC", cover={"method": "facultative"}, premium={"rates": "two"})],
        plans={"T": {"kind": "term"}},
        policies=[
            insured("P", "T", 1_000_000, "2025-02-01", life_id="L"),
            converted("declined", 1_000_000, "2025-09-01"),
            converted("A", 750_000),
            converted("B", 1_000_000),
            converted("C", 1_000_000, "2025-11-01"),
            converted("of B", 1_000_000, date(2025, 12, 1), "B"),
        ],
        facultative=[{"policy_id": "P", "treaty": "FAC", "amount": 600_000}],
        transactions=[transaction("P", ending, "2025-03-01"), transaction("declined", "not_taken", "2025-09-10")],
    )
    assert rules.ceded("A", "B", "C", on="2025-11-30") == [450_000, 150_000, 0]
    assert rules.ceded("of B", on=LATER) == [150_000]
