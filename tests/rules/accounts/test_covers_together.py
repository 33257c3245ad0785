"""Joint lives in a catastrophe, and a stop loss beside a catastrophe cover."""

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import PLANS, SmallBook, claim, policy, transaction, treaty
from treatybook.rules import version

CRASH = "2024-03-10"
COUPLE = policy("J", 80_000, life_id="A", life_id_2="B", sex_2="F", issue_age_2=38)


def catastrophe(code="CAT", **terms):
    return treaty("catastrophe", code, catastrophe={"minimum_lives": 3, "deductible": 20_000, "premium": 1} | terms)


def stop_loss(code="SL", **terms):
    return treaty("stop_loss", code, stop_loss={"attachment": 10_000, "premium": 1} | terms)


def couple_and_another(first_died=None, policies=(), claims=()):
    return {
        "policies": [COUPLE, policy("S", 50_000), *policies],
        "claims": [claim("J", CRASH, event_id="E"), claim("S", CRASH, event_id="E"), *claims],
        "transactions": [transaction("J", "first_death", first_died, value="2")] if first_died else [],
    }


@pytest.mark.parametrize(
    ("first_died", "recovered", "listed"),
    [(None, 110_000, []), (CRASH, 110_000, []), ("2024-03-09", 0, ["first_death_near_event"]), ("2024-01-05", 0, [])],
)
def test_both_lives_of_a_joint_policy_count_unless_one_was_already_dead(first_died, recovered, listed):
    rules = Owed([catastrophe()], "2024Q1", **couple_and_another(first_died))
    assert (-rules.total("catastrophe_recovery"), [code for _, code, _ in rules.doubts]) == (recovered, listed)


@pytest.mark.parametrize(
    ("said", "needed", "recovered"),
    [({"event_id": "E"}, 3, 115_000), ({"event_id": "E"}, 4, 0), ({"event_id": "other"}, 3, 0), ({}, 3, 110_000)],
)
def test_a_first_life_with_a_claim_of_its_own_counts_once_and_where_that_says(said, needed, recovered):
    records = couple_and_another(CRASH, [policy("O", 5_000, life_id="B")], [claim("O", CRASH, **said)])
    assert -Owed([catastrophe(minimum_lives=needed)], "2024Q1", **records).total("catastrophe_recovery") == recovered


@pytest.mark.slow
def test_an_event_that_was_closed_one_life_short_is_recovered_under_the_corrected_rule(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(version, "CURRENT", 1)
        book = SmallBook(tmp_path, [catastrophe(), stop_loss()], **couple_and_another()).close("2024Q1")
    assert book.close("2024Q2").posted("catastrophe_recovery") == {"2024Q2": "-110000.00"}
    assert list(book.books.exceptions().code).count("covers_overlap") == 2
    assert book.verifies()


def three(*faces, later=CRASH):
    days = dict(zip("123", (CRASH, CRASH, later), strict=True))
    policies = [policy(number, face) for number, face in zip(days, faces, strict=True)]
    return {"policies": policies, "claims": [claim(number, day, event_id="E") for number, day in days.items()]}


@pytest.mark.parametrize(("typed", "listed"), [("e1", True), ("E-1", True), ("E 1", True), ("E2", False)])
def test_event_ids_that_are_spelt_alike_are_listed(typed, listed):
    claims = [claim(number, CRASH, event_id=event) for number, event in zip("123", ("E1", "E1", typed), strict=True)]
    covers = [catastrophe(), stop_loss(net_of=["CAT"])]
    rules = Owed(covers, "2024Q1", **three(30_000, 30_000, 40_000) | {"claims": claims})
    assert [(treaty, code, f'"{typed}"' in told) for treaty, code, told in rules.doubts] == [
        ("CAT", "event_ids_alike", True)
    ] * listed
    assert rules.total("catastrophe_recovery") == 0
    assert "on which CAT paid nothing" in rules.lines("stop_loss_recovery")[0].note


def test_a_stop_loss_counts_only_what_the_catastrophe_cover_leaves():
    rules = Owed([catastrophe(), stop_loss(net_of=["CAT"])], "2024Q1", **three(30_000, 30_000, 40_000))
    assert (rules.total("catastrophe_recovery"), rules.total("stop_loss_recovery")) == (-80_000, -10_000)
    assert "net of 80,000.00 that CAT paid on them" in rules.lines("stop_loss_recovery")[0].note
    assert not rules.doubts


def test_each_death_bears_its_part_of_the_recovery_before_the_stop_loss_caps_it():
    # The cover pays 80%, which leaves 2,000 and 6,000 in the first quarter, and 12,000 in the second.
    terms = [catastrophe(), stop_loss(net_of=["CAT"], attachment=1_000, max_per_life=7_000)]
    rules = Owed(terms, "2024Q2", **three(10_000, 30_000, 60_000, later="2024-04-02"))
    assert rules.by_day("stop_loss_recovery") == {"2024-03-31": "-7000.00", "2024-06-30": "-7000.00"}


def test_what_is_recovered_on_accidental_death_cover_does_not_come_off():
    # Of 200,000 the cover pays 90%, which leaves 10,000 of the life cover.
    records = three(30_000, 30_000, 40_000)
    records["policies"].append(policy("1", 100_000, plan="AD", coverage_id="AD"))
    records["claims"].append(claim("1", CRASH, coverage_id="AD", claim_id="AD", event_id="E"))
    retention = [{"amount": 10**9, "benefits": ["life", "accidental_death"]}]
    terms, plans = (
        [catastrophe(), stop_loss(net_of=["CAT"], attachment=0)],
        PLANS | {"AD": {"kind": "accidental_death"}},
    )
    assert Owed(terms, "2024Q1", retention=retention, plans=plans, **records).total("stop_loss_recovery") == -10_000


@pytest.mark.parametrize(
    ("covers", "remedy"),
    [
        ([catastrophe(), stop_loss()], 'give it net_of = ["CAT"]'),
        ([stop_loss(limit=50_000), stop_loss("TOP", attachment=40_000)], "must start where the lower ends"),
        ([catastrophe(), catastrophe("TOP", deductible=70_000)], "must start where the lower ends"),
        ([stop_loss(limit=50_000), stop_loss("TOP", attachment=60_000)], None),
        ([catastrophe(limit=50_000), catastrophe("TOP", deductible=70_000)], None),
        ([catastrophe(), stop_loss(attachment=100_000)], None),
    ],
)
def test_two_covers_that_pay_for_one_death_are_listed_unless_they_are_stacked(covers, remedy):
    listed = Owed(covers, "2024Q1", **three(30_000, 30_000, 40_000)).doubts
    assert [code for code, _, _ in listed] == [one["treaty"]["code"] for one in covers if remedy]
    assert all("Both count 3 deaths" in message and remedy in message for _, _, message in listed)


@pytest.mark.parametrize(("code", "fault"), [("CATS", "is no treaty of this company"), ("SL", "not a catastrophe")])
def test_net_of_must_name_a_catastrophe_treaty(code, fault):
    (problem,) = Owed([catastrophe(), stop_loss(net_of=[code])], "2024Q1").misfits()
    assert "stop_loss.net_of" in problem and fault in problem
