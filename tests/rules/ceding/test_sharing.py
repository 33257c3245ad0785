"""First-dollar pools, treaties side by side, and formulas for who is ceded what. The retention is 250,000."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, SOUTH, amendment, insured, owed, surplus
from tests.rules.small_book import transaction

FIRST_DOLLAR = {"method": "first_dollar", "keep_pct": 10}


def half(code, plan, reinsurers=None, **cover):
    sections = {name: cover.pop(name) for name in ("recapture",) if name in cover}
    made = surplus(code, cover={"plans": [plan], "part_pct": 50, **cover}, **sections)
    return made | {"reinsurers": reinsurers} if reinsurers else made


def formula(code, cede, priority=1, **cover):
    return surplus(code, cover={"method": "formula", "cede": cede, **cover}, priority=priority)


def premiums(book, number, day="2025-04-01"):
    """At 2.00 per 1,000, for NORTH and for SOUTH."""
    return [book.billed(number, reinsurer=one).get(day) for one in ("NORTH", "SOUTH")]


def test_a_first_dollar_treaty_leaves_the_company_its_share_up_to_its_retention():
    policies = [
        insured("small", "F", 100_000),
        insured("large", "F", 4_000_000),
        insured("first", "F", 2_000_000, life_id="L"),
        insured("second", "F", 1_000_000, "2021-04-01", life_id="L"),
    ]
    book = owed([surplus("F", cover=FIRST_DOLLAR)], policies=policies)
    # The life's first policy keeps 200,000, which leaves 50,000 for its second.
    assert book.ceded("small", "large", "first", "second", on=OCTOBER) == [90_000, 3_750_000, 1_800_000, 950_000]


def test_treaties_side_by_side_start_from_the_same_excess_under_their_own_limits():
    treaties = [half("A", "P"), half("B", "P", SOUTH, binding_limit=300_000, jumbo_limit=2_000_000)]
    faces = {"plain": 650_000, "limited": 1_250_000, "jumbo": 2_250_000}
    book = owed(treaties, policies=[insured(name, "P", face) for name, face in faces.items()])
    assert premiums(book, "plain") == ["400.00", "400.00"]
    assert premiums(book, "limited") == ["1000.00", "600.00"]
    assert premiums(book, "jumbo") == ["2000.00", None]


def test_two_halves_of_an_odd_cent_never_pass_the_face():
    whole = {"method": "quota_share", "quota_pct": 100}
    book = owed([half("A", "P", **whole), half("B", "P", SOUTH, **whole)], policies=[insured("odd", "P", "1000.01")])
    assert str(*book.ceded("odd", on=OCTOBER)) == "1000.01"


def two_policies(plan, first=100_000, second=650_000, **more):
    return [insured("1", plan, first, "2019-04-01", life_id="L"), insured("2", plan, second, life_id="L", **more)]


@pytest.mark.parametrize(("both", "south"), [(True, "400.00"), (False, "500.00")])
def test_a_refill_reduces_treaties_side_by_side_in_proportion(both, south):
    treaties = [half("A", "P", refill_retention=True), half("B", "P", SOUTH, refill_retention=both)]
    book = owed(treaties, policies=two_policies("P"), transactions=[transaction("1", "lapse", OCTOBER)])
    # Each had 250,000. The 100,000 that is freed comes half off each, if it has the clause.
    assert premiums(book, "2", "2026-04-01") == ["400.00", south]


@pytest.mark.parametrize(("south_after", "south"), [(1, ["300.00", "300.00"]), (6, ["400.00", "300.00"])])
def test_a_recapture_takes_from_each_treaty_its_proportion_on_its_own_turn(south_after, south):
    rise = [date(2025, 1, 1)]
    treaties = [
        half("A", "P", recapture={"after_years": 1, "dates": rise}),
        half("B", "P", SOUTH, recapture={"after_years": south_after, "dates": rise}),
    ]
    retention = [{"issued_from": rise[0], "amount": 350_000}, {"amount": 250_000}]
    book = owed(treaties, retention=retention, policies=[insured("1", "P", 650_000)])
    assert [premiums(book, "1", day) for day in ("2025-04-01", "2026-04-01")] == [["300.00", one] for one in south]


def test_a_refill_leaves_a_first_dollar_treaty_all_but_the_companys_share():
    treaty = surplus("F", cover=FIRST_DOLLAR | {"refill_retention": True})
    book = owed(
        [treaty], policies=two_policies("F", 2_000_000, 800_000), transactions=[transaction("1", "lapse", OCTOBER)]
    )
    assert [book.ceded("2", on=day) for day in ("2025-09-30", OCTOBER)] == [[750_000], [720_000]]


@pytest.mark.parametrize(("order", "ceded"), [("like_rating", [450_000, 0]), ("oldest", [330_000, 120_000])])
def test_freed_retention_goes_to_a_like_rating_or_to_the_oldest(order, ceded):
    policies = [
        insured("1", "R", 200_000, "2019-04-01", life_id="L"),
        insured("rated", "R", 500_000, life_id="L", table_rating=4),
        insured("newest", "R", 120_000, "2022-04-01", life_id="L"),
    ]
    treaty = surplus("R", cover={"refill_retention": True, "refill_order": order})
    book = owed([treaty], policies=policies, transactions=[transaction("1", "face_change", OCTOBER, amount=80_000)])
    assert book.ceded("rated", "newest", on=OCTOBER) == ceded


@pytest.mark.parametrize(
    ("how", "face", "left"), [("pro_rata", 300, 240), ("reinsurance_first", 300, 200), ("reinsurance_first", 60, 0)]
)
def test_a_lower_face_comes_off_a_facultative_cession(how, face, left):
    book = owed(
        [surplus("FAC", cover={"method": "facultative", "decreases": how})],
        policies=[insured("1", "FAC", 500_000)],
        facultative=[{"policy_id": "1", "treaty": "FAC", "amount": 400_000}],
        transactions=[transaction("1", "face_change", OCTOBER, amount=face * 1000)],
    )
    assert book.ceded("1", on=OCTOBER) == [left * 1000]


def test_an_amended_cover_is_for_policies_issued_from_its_date():
    changes = [
        amendment("new_business", date(2021, 1, 1), cover={"binding_limit": 300_000}),
        amendment("new_business", date(2022, 1, 1), cover={"method": "quota_share", "quota_pct": 20, "ages": [0, 50]}),
    ]
    policies = [insured(year, "S", issued=f"{year}-04-01") for year in ("2020", "2021", "2022")]
    policies.append(insured("old", "S", issued="2022-04-01", issue_age=51))
    book = owed([surplus("S", amendments=changes)], policies=policies)
    assert book.ceded("2020", "2021", "2022", "old", on=OCTOBER) == [500_000, 300_000, 150_000, 0]


def test_conditions_retention_and_limits_may_be_formulas_on_the_policy_and_its_fields():
    cover = {
        "when": 'residence IN ("US", "CA") AND NOT was_offered AND table_rating + FLOOR(flat_extra / 2.5) <= 8',
        "binding_limit": "IF(table_rating + FLOOR(flat_extra / 2.5) <= 5, 1_000_000, 500_000)",
        "minimum_cession": "10% * retention",
        "jumbo_limit": "BAND(issue_age, 10_000_000, 66, 1_000_000)",
    }
    policies = {
        "standard": {},
        "table 6": {"table_rating": 2, "flat_extra": 10},
        "table 9": {"table_rating": 5, "flat_extra": 10},
        "abroad": {"residence": "MX"},
        "offered": {},
        "jumbo": {"issue_age": 66},
        "smoker": {"face": 600_000, "risk_class": "SM"},
        "small": {"face": 274_999},
    }
    book = owed(
        [surplus("S", cover=cover)],
        retention=[{"when": 'risk_class = "SM"', "amount": "original_face / 3"}, {"amount": 250_000}],
        fields={"residence": {"type": "text", "default": "US"}},
        policies=[insured(name, "S", **{"face": 2_000_000} | more) for name, more in policies.items()],
        offers=[{"policy_id": "offered", "treaty": "S", "status": "declined", "status_date": "2020-03-01"}],
    )
    assert book.ceded(*policies, on=OCTOBER) == [1_000_000, 500_000, 0, 0, 0, 0, 400_000, 0]


def test_cede_reads_what_other_treaties_have_on_the_policy_and_on_the_life():
    across = 'MIN(kept - available_retention, 700_000 - CEDED("Q") - CEDED_ON_LIFE("Q") - CEDED_ON_LIFE("X"))'
    treaties = [surplus("Q", cover={"method": "quota_share", "quota_pct": 20}), formula("X", across, 2, plans=["Q"])]
    book = owed(treaties, policies=two_policies("Q", 500_000, 1_000_000))
    # The first policy cedes 100,000 and 150,000. The second cedes 200,000 to Q, and what is left of 700,000 to X.
    assert book.ceded("1", "2", on=OCTOBER) == [250_000, 450_000]


def test_cede_is_held_between_nothing_and_what_is_kept():
    book = owed(
        [formula("X", "2 * (face - 400_000)")],
        policies=[insured(str(face), "X", face * 1000) for face in (300, 500, 900)],
    )
    assert book.ceded("300", "500", "900", on=OCTOBER) == [0, 200_000, 900_000]


def test_a_conversion_can_be_held_to_what_the_original_ceded():
    cede = "MIN(kept - available_retention, IF(is_conversion, ceded_before_conversion, kept))"
    policies = [
        insured("old", "X", life_id="L"),
        insured("new", "X", 900_000, OCTOBER, life_id="L", converted_from="old"),
    ]
    assert owed([formula("X", cede)], policies=policies).ceded("old", "new", on=OCTOBER) == [0, 500_000]


def test_retention_and_limits_are_counted_apart_for_each_benefit():
    cover = {"plans": ["T", "AD"], "benefits": ["life", "accidental_death"]}
    cover["binding_limit"] = 'IF(benefit = "life", 600_000, 150_000)'
    book = owed(
        [surplus("T", cover=cover)],
        plans={"AD": {"kind": "accidental_death"}},
        retention=[{"amount": 250_000}, {"benefits": ["accidental_death"], "amount": 50_000}],
        policies=[
            insured("life", "T", life_id="L"),
            insured("accident", "AD", 150_000, "2021-04-01", life_id="L"),
            insured("more accident", "AD", 150_000, "2022-04-01", life_id="L"),
            insured("more life", "T", 300_000, "2023-04-01", life_id="L"),
        ],
    )
    assert book.ceded("life", "accident", "more accident", "more life", on=OCTOBER) == [
        500_000,
        100_000,
        50_000,
        100_000,
    ]


@pytest.mark.parametrize(
    ("until", "billed"),
    [
        ("EDATE(issue_date, 12 * (46 - issue_age))", {"2025-04-01": "1000.00"}),
        ("premiums_end", {"2025-04-01": "1000.00", str(OCTOBER): "-498.63"}),
    ],
)
def test_a_cession_ends_on_the_day_that_its_treaty_names(until, billed):
    treaties = [surplus("T", cover={"until": until}), surplus("NEXT", cover={"plans": ["T"]}, priority=2)]
    book = owed(treaties, policies=[insured("1", "T")], transactions=[transaction("1", "paid_up", OCTOBER)])
    assert book.billed("1") == billed
    assert book.ceded("1", on="2026-04-01") == [0], "it goes back to the company, and not to the next treaty"


@pytest.mark.parametrize(
    ("last_age", "first", "second"),
    [
        (40, {}, {}),
        (42, {"takeover": {"effective": date(2024, 1, 1)}}, {}),
        (42, {}, {"takeover": {"effective": date(2024, 1, 1)}}),
    ],
    ids=["issued too old", "too old at its own takeover", "too old at the next one's takeover"],
)
def test_a_treaty_that_a_policy_is_too_old_for_keeps_nothing_from_the_next(last_age, first, second):
    until = f"EDATE(issue_date, 12 * ({last_age} - issue_age))"
    treaties = [
        surplus("T", cover={"until": until}, **first),
        surplus("NEXT", cover={"plans": ["T"]}, priority=2, **second) | {"reinsurers": SOUTH},
    ]
    assert premiums(owed(treaties, policies=[insured("1", "T")]), "1") == [None, "1000.00"]


def test_the_years_before_a_recapture_may_depend_on_the_plan():
    clause = {"after_years": 'IF(plan = "T10", 10, 5)', "dates": [date(2025, 1, 1)]}
    book = owed(
        [surplus("T", cover={"plans": ["T", "T10"]}, recapture=clause)],
        retention=[{"issued_from": date(2025, 1, 1), "amount": 350_000}, {"amount": 250_000}],
        policies=[insured(plan, plan) for plan in ("T", "T10")],
    )
    assert book.ceded("T", "T10", on=OCTOBER) == [400_000, 500_000]


def test_a_conversion_can_pass_to_another_treaty_what_the_first_had():
    treaties = [
        surplus("T", cover={"when": "NOT is_conversion"}),
        formula("X", 'CEDED_BEFORE_CONVERSION("T") / 2', 2, plans=["T"], when="YEAR(conversion_date) = 2025"),
    ]
    policies = [
        insured("old", "T", life_id="L"),
        insured("new", "T", issued=OCTOBER, life_id="L", converted_from="old"),
    ]
    assert owed(treaties, policies=policies).ceded("new", on=OCTOBER) == [250_000]
