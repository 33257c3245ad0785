"""Accountants' and mainframes' cells are read where they have one meaning, and otherwise by the layout."""

from datetime import date
from functools import partial

import pytest

from tests.intake.outcomes import Outcome, policies
from treatybook.core.columns import BLANK
from treatybook.core.periods import NEVER, day_number
from treatybook.intake.known import Known
from treatybook.intake.records.formats import CLAIMS, TRANSACTIONS
from treatybook.intake.records.settlement_formats import PAYMENTS


@pytest.fixture
def read(tmp_path):
    return partial(Outcome, tmp_path)


@pytest.fixture
def pay(read):
    return partial(read, fields=PAYMENTS)


def payments(*amounts):
    rows = (f'{at},Y,N,2024-05-10,"{amount}"\n' for at, amount in enumerate(amounts))
    return "payment_id,treaty,reinsurer,payment_date,amount\n" + "".join(rows)


def column(name, *cells):
    return policies(*({name: cell} for cell in cells))


def days(*texts):
    return [day_number(date.fromisoformat(text)) for text in texts]


def test_signs_wherever_they_stand(pay):
    cells = {"12.50+": 1250, "+12.50": 1250, "12.50-": -1250, "$ (12.50)": -1250, "-$12.50": -1250, "'-12.50": -1250}
    cells |= {"$ -": 0, "-": 0, "–": 0, "- $": 0, "--": 0}
    assert pay(payments(*cells))["amount_cents"] == list(cells.values())


def test_implied_decimals_hold_under_any_sign(pay):
    cells = {"001250{": 12500, "001250}": -12500, "1250A": 12501, "1250R": -12509, "01250-": -1250, "01250+": 1250}
    cells |= {"+01250": 1250, "(1250)": -1250, "1250CR": -1250, "12.50": 1250}
    assert pay(payments(*cells), implied_decimals={"amount": 2})["amount_cents"] == list(cells.values())


def test_a_letter_is_a_sign_only_where_that_is_shown(pay):
    assert "overpunch = true" in pay(payments("250K")).refusal
    assert pay(payments("250K"), overpunch=True)["amount_cents"] == [-250_200]
    assert pay(payments("250K", "10{"))["amount_cents"] == [-250_200, 10_000]


def test_credits_and_debits(pay):
    text = payments("1,200.50 CR", "1,200.50DR", "Cr. 5", "7")
    assert pay(text)["amount_cents"] == [-120_050, 120_050, -500, 700] and "CR is read as negative" in pay(text).warning
    stated = pay(text, credit="positive")
    assert stated["amount_cents"] == [120_050, -120_050, 500, 700] and not stated.warnings
    assert "is not a number" in pay(payments("-5 CR")).refusal
    assert 'credit = "negative"' in pay(payments("5DB")).refusal
    assert pay(payments("5DB"), credit="negative")["amount_cents"] == [500]
    assert "crores" in pay(payments("1.5 Cr"), currency="INR").refusal


@pytest.mark.parametrize(
    ("cells", "meant"),
    [
        ("1200115 0700520 700520", "2020-01-15 1970-05-20 1970-05-20"),
        ("2020015 1970140 2020366 1970101", "2020-01-15 1970-05-20 2020-12-31 1970-04-11"),
        ("2020-01-15-00.00.00.000000 20MAY1970:00:00:00 20200115235959", "2020-01-15 1970-05-20 2020-01-15"),
        ("2022019 31012020", "2019-02-02 2020-01-31"),
    ],
)
def test_mainframe_dates(read, cells, meant):
    assert read(column("issue_date", *cells.split()))["issue_day"] == days(*meant.split())


def test_each_column_has_its_own_form_of_date(read):
    loaded = read(policies({"issue_date": "1200115", "birth_date": "1970140"}))
    assert loaded["issue_day"] + loaded["birth_day"] == days("2020-01-15", "1970-05-20")
    assert read(policies({"issue_date": "2022019", "birth_date": "1970140"}))["issue_day"] == days("2022-01-19")


def test_seven_digits_are_never_guessed(read):
    text = column("issue_date", "1970101")
    assert "could be 1 January 2097 or 11 April 1970" in read(text).refusal
    assert read(text, date_forms={"issue_date": "yyyyddd"})["issue_day"] == days("1970-04-11")
    assert "date_forms" in read(column("issue_date", "2022019")).refusal
    assert read(column("issue_date", "2022019"), date_order="dmy")["issue_day"] == days("2019-02-02")
    assert read(column("issue_date", "120015"), date_forms={"issue_date": "cyyddd"})["issue_day"] == days("2020-01-15")
    assert [one.row for one in read(column("issue_date", "20200115", "2020115")).problems] == [3]
    assert [one.row for one in read(column("issue_date", "2020015", "2021366")).problems] == [3]


def test_dates_that_stand_for_none(read):
    cells = ["0", "00000000", "0000000", "0000-00-00", "00/00/0000", "0001-01-01", "-"]
    cells += ["99999999", "9999999", "99991231", "9999-12-31", "12/31/9999"]
    cells += ["9999-12-31-23.59.59.999999", "/  /"]
    assert read(column("reported_date", *cells))["reported_day"] == [NEVER] * len(cells)
    assert read(column("issue_date", "00000000")).problems and read(column("issue_date", "99999999")).problems


@pytest.mark.parametrize(
    ("ratings", "cells"),
    [
        (None, {"100%": 0, "200%": 4, "150 %": 2, "+50%": 2, "0%": 0, "-": 0, "4": 4, "B": 2, "500%": 16}),
        ("percent", {"100": 0, "150": 2, "000": 0, "200%": 4, "D": 4, "Table 3": 3}),
        ("multiple", {"1.00": 0, "2.00": 4, "1.25": 1, "1": 0}),
        ("extra_percent", {"0": 0, "100": 4, "100%": 4}),
        ("table", {"1.00": 1, "2.00": 2}),
    ],
)
def test_ratings(read, ratings, cells):
    assert read(column("Rating", *cells), ratings=ratings, strict=True)["table_rating"] == list(cells.values())


def test_a_rating_that_could_be_two_things(read):
    for cell in ("150", "1.5"):
        assert 'ratings = "percent" if a standard life is 100' in read(column("Rating", cell)).refusal
    for cell in ("137.5%", "75%", "525%"):
        assert "is not a whole table" in read(column("Rating", cell)).refusal
    for text in (column("Rating", "1.00", "2.00"), column("Rating", *"11121"), column("Rating %", "2")):
        assert "could be a multiple" in read(text).warning and "could be a multiple" in read(text, strict=True).refusal
    extra = read(column("Extra Mortality", "100%"), columns={"table_rating": "Extra Mortality"})
    assert "the whole mortality or only the extra" in extra.refusal


def test_a_change_of_rating_is_read_as_a_rating_is(read):
    text = "policy_id,type,effective_date,value\nP1,rating_change,2024-01-01,150\nP1,lapse,2024-01-01,000\n"
    text += "P1,paid_up,2024-01-01,00000000\nP2,rating_change,2024-01-01,0\n"
    assert read(text, TRANSACTIONS, ratings="percent")["value"] == ["2", "", "", "0"]
    assert "is not a table rating" in read(text, TRANSACTIONS).refusal


def test_a_code_in_another_case_is_that_code(read):
    known = Known({"ASH": "USD"}, {("ASH", "plan"): ["T20", "WL", "wl"], ("ASH", "risk_class"): ["Std"]})
    rows = [{"company": "ash", "plan": plan, "risk_class": "STD"} for plan in ("t20", "t20", "wl", "Wl", "term")]
    loaded = read(policies(*rows), known=known, codes={"plan": {"TERM": "T20", "WL": "WL", "Wl ": "WL"}}, strict=True)
    assert (loaded["plan"], set(loaded["company"] + loaded["risk_class"])) == (
        ["T20", "T20", "wl", "WL", "T20"],
        {"ASH", "Std"},
    )
    assert sorted((one.value, one.row) for one in loaded.warnings) == [("STD", 2), ("ash", 2), ("t20", 2), ("term", 6)]
    assert read(policies({"plan": "Wl"}), known=known)["plan"] == ["Wl"]


def test_zeros_that_can_only_mean_none(read):
    zeros = dict.fromkeys(("life_id_2", "issue_age_2", "birth_date_2", "converted_from", "issue_age"), "000")
    loaded = read(policies(zeros | {"sex_2": "0", "birth_date": "1970-05-20", "flat_extra_years": "999"}), strict=True)
    assert loaded["life_id_2"] + loaded["converted_from"] + loaded["sex_2"] == ["", "", ""]
    assert loaded["issue_age"] + loaded["issue_age_2"] + loaded["flat_extra_years"] == [BLANK] * 3
    assert read(policies({"issue_age": "0", "birth_date": "2019-05-20"}))["issue_age"] == [0]
    assert read(policies({"policy_id": "0", "converted_from": ""}, {"converted_from": "0"}))["converted_from"] == [
        "",
        "0",
    ]


CLAIM = "claim_id,policy_id,date_of_death,status,status_date,amount_paid\nC,P1,2024-01-01,{},2024-02-01,0.00\n"


def test_zeros_that_may_be_meant_are_doubtful(read):
    text = policies({"flat_extra": "5.00", "flat_extra_years": "00"}, {"flat_extra": "0", "flat_extra_years": "00"})
    assert [one.row for one in read(text).warnings] == [one.row for one in read(text, strict=True).problems] == [2]
    assert 'codes.flat_extra_years = { "00" = "" }' in read(text).warning
    for meaning, years in (("", BLANK), ("0", 0)):
        assert read(text, strict=True, codes={"flat_extra_years": {"00": meaning}})["flat_extra_years"] == [years] * 2
    assert "would recover nothing" in read(CLAIM.format("paid"), CLAIMS, strict=True).refusal
    assert not read(CLAIM.format("pending"), CLAIMS, strict=True).problems
    assert "are on one life" in read(column("life_id", "000000", "000000")).warning
    assert not read(column("life_id", "0", "1")).warnings
