"""Reserves that go with business when it changes hands. The reserve is 100 per 1,000 for each year in force."""

import re
from datetime import date, timedelta
from decimal import Decimal
from random import Random

import pytest

from tests.rules.in_memory import Owed
from tests.rules.small_book import POOL, SmallBook, claim, policy, quota_share, transaction
from tests.seeds import SEEDS
from tests.support import run
from treatybook.rules import version

# 36,600 is ceded. Its reserve opens 2024 at 3,660, and grows by 10 a day to 7,320. A year's premium is 7,320.
OLD = policy("1", 73_200, "2023-01-01", "WL", 14_640)
PROFIT = {"refund_pct": 50, "reserves": "policy"}
SOUTH = [{"code": "SOUTH"}]
APRIL = "2024-04-01"  # after 91 days, when the reserve is 4,570
RISE = [{"issued_from": "2023-06-01", "amount": 54_900}, {"amount": 36_600}]


def half(basis="coinsurance", **sections):
    return quota_share(basis, 50, **sections)


def replaced(day=APRIL, pool=SOUTH):
    return [{"effective": day, "applies_to": "at_once", "reinsurers": pool}]


def surplus(**sections):
    return half(**sections) | {"cover": {"method": "surplus"}}


# Premiums are 20 a day and the reserve takes 10, so whoever has the business earns 10 a day by it.
MOVES = {
    "nothing": ({}, {"NORTH": 3_660}),
    "takeover": ({"takeover": {"effective": APRIL}}, {"NORTH": 2_750}),
    "takeover as the accounts start": ({"takeover": {"effective": "2024-01-01"}}, {"NORTH": 3_660}),
    "termination": ({"termination": {"effective": APRIL}}, {"NORTH": 910}),
    "until": ({"cover": {"until": "DATE(2024, 4, 1)"}}, {"NORTH": 910}),
    "an agreed part": ({"recapture": {"parts": [{"effective": APRIL, "amount": "ceded / 2"}]}}, {"NORTH": 910 + 1_375}),
    "a new pool": ({"amendments": replaced()}, {"NORTH": 910, "SOUTH": 2_750}),
    "a wider pool": ({"amendments": replaced(pool=POOL)}, {"NORTH": 910 + 1_650, "HARBOR": 1_100}),
}


@pytest.mark.parametrize("paid", [{}, {"reserve_transfer": {"pct": 90}}], ids=["unpaid", "paid"])
@pytest.mark.parametrize("move", MOVES)
def test_a_move_makes_no_profit_or_loss_by_itself(move, paid):
    sections, earned = MOVES[move]
    rules = Owed([half(profit_commission=PROFIT, **sections, **paid)], "2024Q4", policies=[OLD])
    assert {whose: rules.statement("2024", "result", reinsurer=whose)[0] for whose in earned} == earned


def test_a_recapture_makes_none_and_is_paid_for():
    # Half of the 36,600 goes back on 1 January, with half of the reserve.
    terms = surplus(
        profit_commission=PROFIT, recapture={"after_years": 0, "dates": ["2023-06-01"]}, reserve_transfer={}
    )
    rules = Owed([terms], "2024Q4", retention=RISE, policies=[OLD])
    assert rules.statement("2024", "reserve_in", "reserve_out", "result") == [3_660, 3_660 + 1_830, 1_830]
    assert rules.by_day("reserve_transfer") == {"2024-03-31": "-1830.00"}


def test_a_change_of_face_on_the_day_of_a_recapture_is_no_part_of_the_move():
    terms = surplus(recapture={"after_years": 0, "dates": ["2023-06-01"]}, reserve_transfer={})
    lower = [transaction("1", "face_change", "2024-01-01", amount=60_000)]
    rules = Owed([terms], "2024Q1", retention=RISE, policies=[OLD], transactions=lower)
    assert rules.total("reserve_transfer") == -1_830


def test_a_conversion_that_carries_its_account_over_makes_none():
    old, new = policy("1", 50_000, "2023-01-01", "UL", 732), policy("2", 50_000, APRIL, "UL", 732, converted_from="1")
    values = [
        transaction(*one, amount=8_000) for one in (("1", "account_value", "2023-12-31"), ("2", "account_value", APRIL))
    ]
    for policies, known in (([old], values[:1]), ([old, new], values)):
        rules = Owed([half(profit_commission=PROFIT)], "2024Q4", policies=policies, transactions=known)
        assert rules.statement("2024", "result") == [366]


def random_book(rng, day):
    """Policies with all kinds of news, much of it on the day of the move."""
    records = {"policies": [], "transactions": [], "claims": []}
    for number in map(str, range(40)):
        issued, face = date(2020, 1, 1) + timedelta(rng.randrange(1_400)), rng.randrange(10_000, 900_000)
        plan, when = rng.choice(["WL", "WL", "UL"]), rng.choice([day, date(2024, 1, 1) + timedelta(rng.randrange(366))])
        records["policies"].append(policy(number, face, issued, plan, rng.randrange(9_000)))
        records["transactions"] += [transaction(number, "account_value", issued, amount=face // 7)] * (plan == "UL")
        kind = rng.choice(["", "death", "lapse", "surrender", "face_change", "paid_up"])
        if kind == "death":
            records["claims"].append(claim(number, when))
        elif kind:
            records["transactions"].append(transaction(number, kind, when, amount=rng.randrange(face)))
    return records


@pytest.mark.parametrize("seed", SEEDS)
def test_however_a_random_book_is_passed_on_its_holders_share_the_profit_that_one_would_have_made(seed):
    rng = Random(seed)
    day = date(2024, 1, 2) + timedelta(rng.randrange(360))
    records, terms = random_book(rng, day), {"profit_commission": PROFIT, "reserve_transfer": {}}
    successor = half(code="U", reinsurers=SOUTH, takeover={"effective": day}, **terms)
    ways = [
        ([half(**terms)], ["NORTH"]),
        ([half(amendments=replaced(day, POOL), **terms)], ["NORTH", "HARBOR"]),
        ([half(termination={"effective": day}, **terms), successor], ["NORTH", "SOUTH"]),
    ]
    made = []
    for treaties, holders in ways:
        rules = Owed(treaties, "2024Q4", **records)
        made.append(sum(rules.statement("2024", "result", reinsurer=whose)[0] for whose in holders))
        assert abs(rules.total("reserve_transfer")) < Decimal("0.40")
    # Each cession's premiums and reserves are rounded apart.
    assert max(made) - min(made) < Decimal("0.40") < abs(made[0])


def test_a_lapse_is_no_move():
    lapse = [transaction("1", "lapse", APRIL)]
    rules = Owed([half(profit_commission=PROFIT, reserve_transfer={})], "2024Q4", policies=[OLD], transactions=lapse)
    assert (rules.statement("2024", "result"), rules.lines("reserve_transfer")) == ([910 + 4_570], [])


def test_the_reserve_is_paid_to_whoever_takes_it_on_even_if_the_life_dies_that_day():
    terms = half(amendments=replaced(), reserve_transfer={"pct": 90, "period": "month"})
    rules = Owed([terms], "2024Q2", policies=[OLD], claims=[claim("1", APRIL)])
    assert rules.by_day("reserve_transfer", "NORTH") == {"2024-04-30": "-4113.00"}
    assert rules.by_day("reserve_transfer", "SOUTH") == {"2024-04-30": "4113.00"}
    assert "4,570.00 × 90%" in rules.lines("reserve_transfer", "SOUTH")[0].note


@pytest.mark.parametrize(("paid", "transfer"), [({}, 0), ({"reserve_transfer": {}}, 4_870)], ids=["unpaid", "paid"])
def test_under_modco_each_reinsurer_bears_only_its_own_days(paid, transfer):
    # On 1 May the reserve is 4,870, with 61 of the quarter's 91 days left: 4,870 x 61 / 91 = 3,264.51.
    terms = half("modco", modco={"interest_pct": 4}, amendments=replaced("2024-05-01"), **paid)
    rules = Owed([terms], "2024Q2", policies=[OLD])
    north, south = (rules.lines("modco_adjustment", whose)[-1].amount for whose in ("NORTH", "SOUTH"))
    assert (north - transfer, south + transfer) == (Decimal("13.05") - 300, Decimal("32.65") - 610)
    assert [line.amount for line in rules.lines("reserve_transfer")] == ([-transfer, transfer] if paid else [])


def test_funds_withheld_and_their_interest_follow_the_business():
    terms = half(funds_withheld={"interest_pct": 4}, amendments=replaced("2024-01-01"), reserve_transfer={})
    rules = Owed([terms], "2024Q1", policies=[OLD])
    assert [(one.reinsurer, str(one.amount)) for one in rules.lines("funds_withheld_interest")] == [("SOUTH", "36.60")]
    for whose, net in (("NORTH", 0), ("SOUTH", -910)):
        assert sum(rules.lines(item, whose)[0].amount for item in ("funds_withheld", "reserve_transfer")) == net


def test_a_reinsurer_that_has_left_holds_no_part_of_its_premiums_back():
    terms = half(profit_commission={"refund_pct": 50, "reserve_pct": 40}, amendments=replaced())
    rules = Owed([terms], "2025Q4", policies=[OLD])
    assert rules.statement("2024", "reserve_out", "result") == [0, 1_820]
    assert rules.statement("2025", "refund") == [0]
    assert rules.statement("2024", "reserve_out", reinsurer="SOUTH") == [2_200]


def test_a_worksheet_can_read_what_moved():
    lines = [{"name": "moved", "formula": "reserves_moved"}]
    terms = half(cover={"until": "DATE(2024, 4, 1)"}, worksheets=[{"name": "Moves", "period": "year", "lines": lines}])
    assert Decimal(Owed([terms], "2024Q4", policies=[OLD]).worksheet("moved")["2024"][1]) == -4_570


def test_yrt_has_no_reserves_to_transfer():
    with pytest.raises(ValueError, match=r"\[reserve_transfer\] cannot apply to yrt"):
        Owed([half("yrt", reserve_transfer={})], "2024Q1")


@pytest.mark.slow
def test_the_first_close_under_the_corrected_rule_takes_back_the_commission(tmp_path, monkeypatch):
    terms = half(profit_commission=PROFIT | {"period": "quarter"}, amendments=replaced("2024-01-01"))
    with monkeypatch.context() as earlier:
        earlier.setattr(version, "CURRENT", 1)
        book = SmallBook(tmp_path, [terms], policies=[OLD]).close("2024Q1")
    book.close("2024Q2")
    assert book.posted("profit_commission", "NORTH") == {"2024Q1": "-1830.00", "2024Q2": "1830.00"}
    assert "are not profit or loss" in book.lines("profit_commission", "NORTH")[-1]["note"]
    assert book.statement("2024Q1", "reserve_in", "result", reinsurer="SOUTH") == [3_660, 7_320 - 910]
    assert book.verifies()


@pytest.mark.slow
def test_a_policy_reported_late_brings_its_reserve_from_a_takeover_before_the_accounts(tmp_path):
    # On 1 January 2024 the reserve was 3,660.
    terms = half(profit_commission=PROFIT, takeover={"effective": "2024-01-01"}, reserve_transfer={})
    book = SmallBook(tmp_path, [terms], "2024Q2", policies=[OLD]).close("2024Q2")
    book.load(policies=[OLD | {"policy_id": "2", "reported_date": "2024-08-01"}])
    assert book.close("2024Q3").posted("reserve_transfer") == {"2024Q3": "3660.00"}
    assert book.statement("2024", "reserve_in") == [4_570 + 3_660]
    assert book.verifies()


@pytest.mark.slow
def test_a_transfer_is_in_the_statement_the_journal_and_the_explanation(tmp_path):
    terms = half(profit_commission=PROFIT, amendments=replaced(), reserve_transfer={})
    book = SmallBook(tmp_path, [terms], policies=[OLD]).close("2024Q2")
    run("export", "2024Q2", "--out", tmp_path / "out", "--db", book.db)
    assert "Ceded:Reserve-transfer,4570.00,0.00" in (tmp_path / "out" / "journal.csv").read_text()
    told = run("explain", "--treaty", "T", "--db", book.db).out
    assert all(re.search(rf"Reserves {way} +4,570.00", told) for way in ("taken on", "given up"))


@pytest.mark.slow
def test_a_succession_moves_nothing(tmp_path):
    succession = [{"effective": "2024-05-01", "succeeded_by": {"NORTH": "SOUTH"}}]
    terms = half(
        "modco", modco={"interest_pct": 0}, profit_commission=PROFIT, reserve_transfer={}, amendments=succession
    )
    book = SmallBook(tmp_path, [terms], policies=[OLD]).close("2024Q2")
    assert (book.lines("reserve_transfer"), book.total("modco_adjustment")) == ([], -1_820)
    assert book.statement("2024", "reserve_in", "result", reinsurer="SOUTH") == [3_660, 7_320 - 1_820]
