"""An increase of face is tested on its own day. The retention is 250,000, and each life's first policy is "old"."""

from datetime import date

import pytest

from tests.rules.cessions import OCTOBER, RETENTION, Cessions, insured, owed, surplus
from tests.rules.small_book import claim, transaction
from tests.support import run
from treatybook.rules import version

EARLIER, LATER, END = date(2025, 2, 1), date(2026, 2, 1), date(2026, 6, 30)
LIMIT = {"binding_limit": 800_000}
ALSO = {"sex_2": "F", "issue_age_2": 40}


def two(life, plan, old, new, **more):
    return [
        insured(f"{life} old", plan, old, life_id=life),
        insured(f"{life} new", plan, new, "2021-04-01", **{"life_id": life} | more),
    ]


def face(number, amount, day=OCTOBER):
    return transaction(number, "face_change", day, amount=amount)


def of_plan(plan, code, priority=1, **cover):
    return surplus(code, cover={"plans": [plan], **cover}, priority=priority)


def ceded(rules, life, on=END):
    return rules.ceded(f"{life} old", f"{life} new", on=on)


def told(rules, life):
    return [(age, one) for age in ("old", "new") for one in rules.exceptions(f"{life} {age}")]


@pytest.fixture(scope="module")
def plain():
    return owed(
        [surplus("T", cover=LIMIT)],
        policies=[
            *two("full", "T", 350_000, 600_000),
            *(one for life in ("used", "twice", "back", "died", "heir") for one in two(life, "T", 100_000, 400_000)),
            *two("both", "T", 100_000, 100_000),
            *two("freed", "T", 250_000, 400_000),
            *two("spent", "T", 1_050_000, 100_000),
            *two("joint", "T", 100_000, 400_000, life_id="spouse", life_id_2="joint", **ALSO),
            *two("larger", "T", 100_000, 400_000),
            insured("heir whole", "T", 160_000, LATER, life_id="heir", converted_from="heir old"),
            insured("larger whole", "T", 160_000, LATER, life_id="larger", converted_from="larger old"),
            insured("dip old", "T", life_id="dip"),
            insured("dip new", "T", 800_000, "2025-06-01", life_id="dip"),
        ],
        transactions=[
            face("full old", 650_000),
            *(face(f"{life} old", 160_000) for life in ("used", "twice", "back", "died", "heir", "joint")),
            face("twice old", 200_000, LATER),
            face("back old", 120_000, LATER),
            *(face(f"both {age}", 200_000) for age in ("old", "new")),
            *(transaction(f"{life} old", "lapse", EARLIER) for life in ("freed", "spent")),
            face("freed new", 450_000),
            face("spent new", 500_000),
            face("dip old", 250_000, EARLIER),
            face("dip old", 750_000),
        ],
        claims=[claim("died old", OCTOBER)],
    )


def test_an_increase_never_takes_the_life_past_a_binding_limit(plain):
    assert ceded(plain, "full") == [200_000, 600_000]  # of the 300,000, the limit had room for 100,000
    assert plain.billed("full old")["2025-10-01"] == "99.72"  # 182 / 365 of 400.00 is 199.45, less 99.73 for 200.00
    assert told(plain, "full") == [
        (
            "old",
            "above_retention: The company keeps 450,000.00, which is 200,000.00 above the 250,000.00 of retention "
            "left on the life. It needs facultative cover.",
        )
    ]


def test_it_cedes_what_the_life_has_no_retention_left_for(plain):
    assert ceded(plain, "used", "2025-09-30") == [0, 250_000]
    assert [ceded(plain, life) for life in ("used", "joint", "twice")] == [[60_000, 250_000]] * 2 + [[100_000, 250_000]]
    assert not told(plain, "used")
    assert plain.billed("died old", "claim") == {"2025-10-01": "-60000.00"}


def test_a_later_decrease_comes_off_the_reinsurance_first(plain):
    assert ceded(plain, "back") == [20_000, 250_000]


def test_increases_of_one_day_go_oldest_policy_first(plain):
    assert ceded(plain, "both") == [50_000, 100_000]


def test_freed_retention_and_capacity_go_to_the_increase_alone(plain):
    assert plain.ceded("freed new", on=END) == [400_000]
    assert plain.ceded("spent new", on=END) == [250_000]  # it kept 100,000, and has room for 150,000 of the 400,000


def test_what_a_later_policy_took_after_a_decrease_is_not_there_for_an_increase(plain):
    assert ceded(plain, "dip") == [0, 800_000]


def test_a_conversion_keeps_the_test_and_is_tested_if_it_is_larger(plain):
    assert plain.ceded("heir whole", "larger whole", on=END) == [60_000, 60_000]


@pytest.fixture(scope="module")
def mixed():
    quota = {"method": "quota_share", "quota_pct": 50}
    treaties = [
        surplus("QUOTA", cover=quota | LIMIT),
        surplus("FIRST", cover={"method": "first_dollar", "keep_pct": 20}),
        surplus("CEDE", cover={"method": "formula", "cede": 'MIN(kept, 700_000 - CEDED_ON_LIFE("CEDE"))'}),
        surplus("OWN", cover={"binding_limit": "900_000 - insured_on_life / 2"}),
        surplus("JUMBO", cover={"jumbo_limit": 1_000_000}),
        of_plan("SIDE", "LEFT", part_pct=50, binding_limit=150_000),
        of_plan("SIDE", "RIGHT", part_pct=50),
        of_plan("BOTH", "HALF", **quota),
        of_plan("BOTH", "REST", 2),
        surplus("BOUND", cover={"method": "facultative_obligatory", "binding_limit": 400_000}),
        surplus("REFILL", cover={"refill_retention": True}),
        surplus("RISE", recapture={"after_years": 0, "on": "date", "dates": [EARLIER]}),
    ]
    lives = {
        "QUOTA": (600_000, 800_000, 1_000_000),
        "FIRST": (500_000, 600_000, 1_000_000),
        "CEDE": (300_000, 300_000, 500_000),
        "OWN": (350_000, 400_000, 950_000),
        "JUMBO": (350_000, 500_000, 550_000),
        "SIDE": (100_000, 400_000, 200_000),
    }
    return owed(
        treaties,
        retention=[{"issued_from": EARLIER, "amount": 400_000}, *RETENTION],
        policies=[
            *(one for plan, (old, new, _) in lives.items() for one in two(plan, plan, old, new)),
            *two("BOTH", "BOTH", 500_000, 400_000),
            *two("REFILL", "REFILL", 200_000, 500_000),
            *(insured(f"{plan} old", plan, 800_000, life_id=plan) for plan in ("BOUND", "RISE")),
            *(insured(f"{plan} new", plan, 400_000, "2025-07-01", life_id=plan) for plan in ("BOUND", "RISE")),
        ],
        facultative=[
            {"policy_id": "BOUND old", "treaty": "BOUND", "amount": 400_000},
            {"policy_id": "BOUND new", "treaty": "BOUND", "amount": 150_000},
        ],
        transactions=[
            *(face(f"{plan} old", raised) for plan, (_, _, raised) in lives.items()),
            transaction("BOTH old", "lapse", EARLIER),
            face("BOTH new", 500_000),
            face("REFILL old", 100_000, EARLIER),
            face("REFILL old", 200_000),
            face("BOUND old", 400_000, EARLIER),
            face("RISE old", 50_000, "2025-05-01"),
            *(face(f"{plan} old", 800_000) for plan in ("BOUND", "RISE")),
        ],
    )


@pytest.mark.parametrize(
    ("life", "amounts"),
    [
        ("QUOTA", [400_000, 400_000]),  # half would be 500,000, over the limit of 800,000
        ("FIRST", [870_000, 480_000]),  # a fifth is 200,000, but the new policy keeps 120,000 of the retention
        ("CEDE", [400_000, 300_000]),
        ("OWN", [300_000, 400_000]),  # on the day its limit is 900,000 - 400,000 / 2
        ("JUMBO", [100_000, 500_000]),  # 1,050,000 is now insured on the life
        ("SIDE", [75_000, 250_000]),  # RIGHT takes its 50,000, and LEFT the 25,000 that it has room for
        ("BOTH", [0, 450_000]),  # the quota takes half of the increase, and the rest is kept
        ("BOUND", [250_000, 150_000]),
        ("REFILL", [100_000, 350_000]),  # the refill used the retention that the decrease had freed
        ("RISE", [750_000, 50_000]),  # the life already keeps 400,000, so none of the 150,000 recaptured is kept again
    ],
)
def test_under_every_way_of_sharing(mixed, life, amounts):
    assert ceded(mixed, life) == amounts


def test_the_jumbo_exception_counts_the_life_on_the_day_of_the_increase(mixed):
    assert "Insurance on the life comes to 1,050,000.00" in mixed.exceptions("JUMBO old")[1]


FAULTY = {
    "treaties": [surplus("T", cover=LIMIT)],
    "policies": [
        *two("full", "T", 350_000, 700_000),
        insured("died old", "T", 250_000, life_id="died"),
        insured("died new", "T", 300_000, OCTOBER, life_id="died"),
    ],
    "transactions": [face("full old", 650_000)],
    "claims": [claim("died old", OCTOBER), claim("died new", OCTOBER)],
}


def test_a_death_on_the_day_of_an_issue_frees_no_retention():
    assert owed(**FAULTY).billed("died new", "claim") == {"2025-10-01": "-300000.00"}


@pytest.mark.slow
def test_books_closed_before_the_corrections_verify_and_are_then_put_right(tmp_path, monkeypatch):
    with monkeypatch.context() as first:
        first.setattr(version, "CURRENT", 1)
        book = Cessions(tmp_path, **FAULTY).close("2025Q4")
    assert book.billed("full old")["2025-10-01"] == "299.17"  # 182 / 365 of 800.00 is 398.90, less 99.73 for 200.00
    assert book.billed("died new", "claim") == {"2025-10-01": "-50000.00"}
    book.close("2026Q1")
    assert "2025-10-01" not in book.billed("full old")
    assert book.billed("died new", "claim") == {"2025-10-01": "-300000.00"}
    assert book.verifies()
    said = " ".join(run("explain", "full old", "--db", book.db).out.split())
    assert "the life's other policies use 700,000.00 of a limit of 800,000.00" in said
    assert "300,000.00 is above the retention" in said


@pytest.mark.slow
def test_explain_follows_a_recapture_that_is_given_up_and_a_test_that_is_inherited(tmp_path):
    book = Cessions(
        tmp_path,
        [surplus("T", recapture={"after_years": 0, "on": "date", "dates": [EARLIER]})],
        retention=[{"issued_from": EARLIER, "amount": 400_000}, *RETENTION],
        policies=[
            insured("old", "T", 800_000, life_id="L"),
            insured("new", "T", 400_000, "2025-07-01", life_id="L"),
            insured("heir", "T", 800_000, LATER, life_id="L", converted_from="old"),
        ],
        transactions=[face("old", 50_000, "2025-05-01"), face("old", 800_000)],
    )
    old, heir = (" ".join(run("explain", number, "--db", book.db).out.split()) for number in ("old", "heir"))
    assert "T after the increase 750,000.00 = 800,000.00 − 50,000.00" in old
    assert "Available retention 0.00 (as a change of face left it on the policy that this one converts)" in heir
    assert "cedes 750,000.00" in heir


@pytest.mark.slow
def test_an_increase_finds_what_a_conversion_of_the_same_day_inherits():
    rules = owed(
        [surplus("T", cover={"method": "quota_share", "quota_pct": 50, "binding_limit": 200_000})],
        policies=[
            *two("L", "T", 400_000, 100_000),
            insured("heir", "T", 300_000, LATER, life_id="L", converted_from="L new"),
        ],
        transactions=[face("L old", 100_000, EARLIER), face("L new", 300_000), face("L old", 400_000, LATER)],
    )
    # The new policy had no capacity at issue. Its increase of 200,000 found 150,000, and the conversion keeps that.
    assert rules.ceded("L old", "heir", on=END) == [50_000, 150_000]


@pytest.mark.slow
def test_a_larger_part_of_a_placed_policy_is_tested_on_what_it_had():
    rules = owed(
        [surplus("T", cover={"binding_limit": 400_000}), of_plan("T", "PLACED", method="facultative")],
        policies=[
            *two("L", "T", 750_000, 200_000),
            insured("heir", "T", 1_400_000, OCTOBER, life_id="L", converted_from="L old"),
        ],
        facultative=[{"policy_id": "L old", "treaty": "PLACED", "amount": 300_000}],
        transactions=[face("L old", 50_000)],
    )
    # 280,000 of the placement moves, with the 200,000 that T had. The newer policy has the rest of T's limit.
    assert rules.ceded("L old", "L new", "heir", on=END) == [20_000, 200_000, 480_000]


@pytest.mark.slow
def test_a_conversion_before_a_takeover_leaves_the_life_within_the_limit():
    rules = owed(
        [surplus("T", cover=LIMIT, takeover={"effective": OCTOBER})],
        policies=[
            *two("L", "T", 750_000, 600_000),
            insured("heir", "T", 750_000, EARLIER, life_id="L", converted_from="L old"),
        ],
    )
    assert sum(rules.ceded("heir", "L new", on=END)) == 800_000
