"""Term of 750,000 from April 2020, with a retention of 250,000. On 1 October 2025, 300,000 of it is converted."""

from datetime import date
from decimal import Decimal

import pytest

from tests.rules.cessions import OCTOBER, RETENTION, Cessions, insured, owed, surplus
from tests.rules.small_book import claim, quota_share, transaction
from tests.support import run
from treatybook.rules import version

LATER = "2026-02-01"


def heir(name, suffix="new", face=300_000, issued=OCTOBER, **more):
    return insured(f"{name} {suffix}", "T", face, issued, life_id=name, converted_from=name, issue_age=45, **more)


def keeps(name, face=450_000, day=OCTOBER):
    return transaction(name, "face_change", day, amount=face)


def placed(name, treaty="FAC", amount=375_000):
    return {"policy_id": name, "treaty": treaty, "amount": amount}


PLANS = {
    **dict.fromkeys(("plain", "most", "twice", "halves", "larger", "spent", "declined", "ridden", "own"), "T"),
    **dict.fromkeys(("placed", "regrown"), "T"),
    **{
        name: name.upper()
        for name in ("first", "then", "small", "before", "barred", "back", "refill", "limit", "fixed")
    },
}
CHANGED = {
    "most": (100_000, 650_000),
    "small": (740_000, 10_000),
    "back": (300_000, 450_000),
    "larger": (450_000, 400_000),
}


@pytest.fixture(scope="module")
def rules():
    formula = {"method": "formula"}
    partial = [name for name in PLANS if name not in ("halves", "spent")]
    return owed(
        [
            surplus("T"),
            surplus("FAC", cover={"method": "facultative"}),
            surplus("FIRST", cover={"method": "facultative", "decreases": "reinsurance_first"}),
            surplus("THEN"),
            quota_share("yrt", 50, {"plans": ["THEN"]}, code="THEN2", premium={"rates": "two"}),
            surplus("SMALL", cover={"minimum_cession": 25_000}),
            surplus("BEFORE", cover=formula | {"cede": "IF(is_conversion, ceded_before_conversion / 2, kept * 80%)"}),
            surplus("BARRED", cover={"when": "NOT is_conversion"}),
            surplus("BACK", recapture={"dates": [date(2024, 1, 1)], "after_years": 1}),
            surplus("REFILL", cover={"refill_retention": True}),
            surplus("LIMIT", cover={"binding_limit": 400_000}),
            surplus("FIXED", recapture={"parts": [{"effective": date(2025, 2, 1), "amount": "100_000"}]}),
        ],
        retention=[{"issued_from": date(2024, 1, 1), "plans": ["BACK"], "amount": 400_000}, *RETENTION],
        policies=[
            *(insured(name, plan, life_id=name) for name, plan in PLANS.items()),
            *(heir(name, face=CHANGED.get(name, (0, 300_000))[1]) for name in PLANS),
            heir("twice", "later", 450_000, LATER),
            heir("halves", "other", 450_000),
            heir("spent", "later", 450_000, LATER),
            insured("ridden", "T", 50_000, coverage_id="R"),
            insured("refill too", "REFILL", 100_000, "2021-04-01", life_id="refill"),
        ],
        facultative=[placed("placed"), placed("regrown"), placed("first", "FIRST"), placed("own new", amount=200_000)],
        transactions=[
            *(keeps(name, CHANGED.get(name, (450_000,))[0]) for name in partial),
            keeps("regrown", 750_000, LATER),
            transaction("declined new", "not_taken", "2025-10-20"),
            transaction("refill", "lapse", LATER),
        ],
        claims=[claim("plain", "2026-05-01"), claim("plain new", "2026-05-01")],
    )


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("plain", 200_000, 300_000),
        ("most", 0, 500_000),  # the retention that the original no longer fills is kept on the new policy
        ("placed", 225_000, 275_000),  # half of each is facultative; the surplus treaty had 125,000
        ("first", 75_000, 300_000),
        ("then", 325_000, 300_000),  # the quota share has half of the retention, once
        ("small", 490_000, 10_000),
        ("back", 0, 350_000),  # 150,000 had been recaptured
        ("limit", 200_000, 200_000),
        ("fixed", 100_000, 300_000),
        ("own", 200_000, 300_000),
    ],
)
def test_the_two_policies_cede_what_the_one_did(rules, name, old, new):
    assert rules.ceded(name, f"{name} new", on=OCTOBER) == [old, new]
    assert rules.ceded(name, on="2025-09-30") == [old + new]


def test_the_premium_only_moves_and_a_death_recovers_on_both(rules):
    # 600 x 182 / 365 = 299.18; 498.63 less 400 x 182 / 365 = 199.45
    assert (rules.billed("plain")["2025-10-01"], rules.billed("plain new")["2025-10-01"]) == ("-299.18", "299.18")
    assert rules.total("claim") == -500_000
    assert rules.exceptions("plain") == rules.exceptions("plain new") == []


def test_a_policy_may_be_converted_again_that_day_or_later(rules):
    assert rules.ceded("twice", "twice new", "twice later", on=LATER) == [0, 300_000, 200_000]
    assert rules.ending("twice") == f"{LATER} conversion"
    assert rules.ceded("halves", "halves new", "halves other", on=OCTOBER) == [0, 50_000, 450_000]


def test_the_parts_share_one_limit_on_a_death_before_advice():
    book = owed(
        [surplus("T", cover={"method": "facultative_obligatory", "binding_limit": 60_000, "advice_days": 365})],
        policies=[
            insured("1", "T", issued="2025-09-01", life_id="1"),
            heir("1", face=375_000),
            heir("1", "other", 375_000),
        ],
        claims=[claim("1 new", LATER), claim("1 other", LATER)],
    )
    assert book.total("claim") == -60_000


def test_a_treaty_that_has_a_rule_for_conversions_follows_it(rules):
    assert rules.ceded("before", "before new", "barred", "barred new", on=OCTOBER) == [360_000, 120_000, 200_000, 0]


def test_the_riders_stay_with_what_is_kept(rules):
    assert rules.ceded("ridden/R", on=LATER) == [50_000]


def test_the_original_frees_retention_when_it_lapses_and_not_when_it_is_converted(rules):
    names = "refill too", "refill new"
    assert (rules.ceded(*names, on=OCTOBER), rules.ceded(*names, on=LATER)) == ([100_000, 300_000], [0, 150_000])


def test_what_was_placed_is_not_ceded_twice_if_the_face_rises_again(rules):
    renewals = [line for line in rules.lines("premium") if (line.treaty, line.day) == ("FAC", date(2026, 4, 1))]
    assert sum(line.amount for line in renewals if line.policy_id.startswith("regrown")) == 750


def test_more_than_the_original_had_is_an_exception(rules):
    assert rules.ceded("larger", "larger new", on=OCTOBER) == [200_000, 400_000]
    assert rules.exceptions("larger new")[0].startswith(
        "conversion_above_face: On 2025-10-01, 400,000.00 is converted from policy larger and 450,000.00 stays on it, "
        "though it had 750,000.00 left."
    )
    assert "though it had 0.00 left" in rules.exceptions("spent later")[0]
    assert [one.split(":")[0] for one in rules.exceptions("spent new")] == ["conversion_below_face"]


def test_a_face_change_that_outlives_its_conversion_is_an_exception(rules):
    assert rules.ceded("declined", "declined new", on=LATER) == [200_000, 0]
    assert [one.split(":")[0] for one in rules.exceptions("declined new")] == ["conversion_not_taken"]


def test_a_conversion_that_ends_more_than_it_takes_is_listed():
    names = ("rest", "early", "late", "restored")
    rules = owed(
        [surplus("T")],
        policies=[
            *(insured(name, "T", life_id=name) for name in (*names, "half", "whole")),
            *map(heir, names),
            heir("half", face=375_000),
            heir("whole", face=750_000),
        ],
        transactions=[
            keeps("early", day="2025-09-30"),
            keeps("late", day="2025-10-03"),
            keeps("half", 375_000, "2025-09-30"),
            keeps("restored"),
            keeps("restored", 750_000, "2025-10-20"),
            transaction("restored new", "not_taken", "2025-10-20"),
        ],
    )
    assert rules.exceptions("rest new") == [
        "conversion_below_face: On 2025-10-01, 300,000.00 is converted from policy rest, and all its 750,000.00 ends. "
        "If the rest stays in force, give it a face_change to that amount, dated 2025-10-01."
    ]
    for name, day in (("early", "2025-09-30"), ("late", "2025-10-03"), ("half", "2025-09-30")):
        assert f"face change of {day} was probably meant" in rules.exceptions(f"{name} new")[0]
    assert rules.exceptions("whole new") == rules.exceptions("restored new") == []


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    """Policy "old" is converted under the first version of the rules, and "1" a quarter later."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(version, "CURRENT", 1)
        book = Cessions(
            tmp_path_factory.mktemp("partial"),
            [surplus("T", cover={"minimum_cession": 25_000})],
            policies=[
                *(insured(name, "T", life_id=name) for name in ("old", "1", "listed")),
                heir("old", issued="2025-02-01"),
                heir("1", face=10_000, issued="2025-05-01"),
            ],
            transactions=[keeps("old", day="2025-02-01"), keeps("1", 740_000, "2025-05-01")],
        ).close("2025Q1")
    return book.close("2025Q2")


def test_what_the_first_rules_cancelled_is_put_back(book):
    assert book.in_force("old", "old new", quarter="2025Q1") == [0, 50_000]
    assert book.in_force("old", "old new") == [200_000, 300_000]
    assert book.verifies()


def test_the_exhibit_has_the_part_as_a_conversion_and_explain_says_why(book):
    assert book.moved("1") + book.moved("1 new") == [
        ("2025-05-01", "conversions", -10_000),
        ("2025-05-01", "new_business", 10_000),
    ]
    explained = " ".join(run("explain", "1 new", "--db", book.db).out.split())
    assert "what the other 740,000.00 of policy 1 leaves" in explained and "has what the original gave up" in explained


@pytest.mark.slow
def test_a_listing_dates_the_fall_in_face_by_the_conversions(book):
    rows = [
        *(
            f"{one},{one.split()[0]},{issued},{face},"
            for one, issued, face in (("old", "2020-04-01", 450_000), ("1", "2020-04-01", 740_000))
        ),
        "old new,old,2025-02-01,300000,old",
        "1 new,1,2025-05-01,10000,1",
        "listed,listed,2020-04-01,350000,",
        "listed a,listed,2025-07-10,300000,listed",
        "listed b,listed,2025-08-10,100000,listed",
    ]
    header = "company,plan,sex,issue_age,policy_id,life_id,issue_date,face_amount,converted_from"
    (path := book.folder / "listing.csv").write_text("\n".join([header, *(f"ASH,T,M,40,{row}" for row in rows)]))
    run("load", path, "--snapshot", "2025-08-31", "--db", book.db)
    ceded = {day: book.books.cessions(as_of=date(2025, 8, day), life="listed").ceded_amount.tolist() for day in (9, 10)}
    assert ceded == {9: [Decimal(200_000), 300_000], 10: [100_000, 300_000, 100_000]}
