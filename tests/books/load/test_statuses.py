"""The columns status and termination_date in a file of policies, and a listed death."""

from datetime import date
from decimal import Decimal

import pytest

from tests.books.load.listed_book import CLAIMS, COMPANY, HEADER, MOVES, Office, row
from tests.support import write_files
from treatybook.books.load.run import load
from treatybook.books.load.work import Options

STRICT = "[layout]\nstrict = true\n"
# 500,000 is ceded at 2.00 per 1,000, and billed each 1 January.
ENDED = [row("A", "Active"), row("B", "Lapsed", "2022-05-01"), row("C", "Death", "2021-05-01")]


@pytest.mark.parametrize("layout", [STRICT, '[layout]\ncolumns = { status = "status" }\n'])
def test_ended_policies_are_not_billed_and_a_repeat_adds_nothing(tmp_path, layout):
    office = Office(tmp_path, ENDED, layout)
    assert office.owed("2024Q1") == {"A": 1000}
    again = office.books.load(office.book)
    assert (again.added, again.amended) == (0, 0)


@pytest.mark.slow
def test_without_strict_the_columns_are_named_and_not_used(tmp_path):
    office = Office(tmp_path, ENDED)
    assert [use.header for use in office.first.files[-1].columns if not use.field] == [
        "status",
        "termination_date",
        "surrender_value",
    ]
    assert office.records() == []


def test_each_status_is_applied_or_named(tmp_path):
    codes = 'codes.status = { PMP = "in_force", RPU = "paid_up", ETI = "extended_term", WOP = "on_waiver", '
    codes += 'DTH = "death", SUR = "surrender", NTO = "not_taken", CNT = "converted", EXP = "expiry" }\n'
    rows = [row(code, code) for code in ("PMP", "RPU", "ETI", "WOP", "NTO")]
    rows += [row(code, code, "2024-02-01") for code in ("DTH", "CNT", "EXP")]
    rows += [
        row("SUR", "SUR", "2024-02-01", value=900),
        row("OLD", "EXP", issued="2000-01-01"),
        row("NONE", "", "2024-02-02"),
    ]
    office = Office(tmp_path, rows, "[layout]\n" + codes)
    assert office.records() == [
        ("CNT", "lapse", "2024-02-01", None),
        ("DTH", "LISTED-DTH", "2024-02-01", None),
        ("EXP", "lapse", "2024-02-01", None),
        ("NONE", "lapse", "2024-02-02", None),
        ("NTO", "not_taken", "2020-01-01", None),
        ("SUR", "surrender", "2024-02-01", 90000),
    ]
    named = sorted(one.value or one.message.split()[-1] for one in office.first.warnings if one.kind == "status")
    assert named == ["CNT", "DTH", "ETI", "EXP", "RPU", "WOP"]


def test_an_ending_with_no_date_is_never_guessed(tmp_path):
    office = Office(tmp_path, [row("A")], STRICT)
    (problem,) = office.refused(policies=[row("A", "Lapsed")])
    assert (problem.row, problem.column, problem.kind) == (2, "termination_date", "status")
    (problem,) = office.refused(policies=[row("A", "Active", "2024-02-01")])
    assert "has the status in_force and the termination_date 2024-02-01" in problem.message
    office.load(policies=[row("A", "Lapsed")], transactions=MOVES + "ASH,A,lapse,2024-02-01,,\n")
    assert office.records() == [("A", "lapse", "2024-02-01", None)]


@pytest.mark.slow
def test_a_later_file_corrects_the_date_and_the_old_one_does_not_undo_that(tmp_path):
    office = Office(tmp_path, [row("A", "Lapsed", "2024-02-01")], STRICT)
    office.load(policies=[row("A", "Lapsed", "2024-03-01")])
    assert office.books.load(office.book).added == 0
    assert office.records() == [("A", "lapse", "2024-03-01", None)]
    (warning,) = office.load(policies=[row("A", "Active")]).warnings
    assert "ended on 2024-03-01, and stays ended" in warning.message
    office.load(transactions=MOVES + "ASH,A,lapse,2024-03-01,,2024-03-09\n")
    assert office.records() == [("A", "lapse", "2024-03-01", None)]


@pytest.mark.slow
def test_a_rider_on_another_life_does_not_die_with_its_base(tmp_path):
    rows = [row("A", "Death", "2024-02-01"), row("A", "Death", "2024-02-01", life="SPOUSE", coverage="SP")]
    office = Office(tmp_path, [*rows, row("B", life="SPOUSE")], STRICT)
    assert office.records() == [("A", "LISTED-A", "2024-02-01", None)]
    assert list(office.books.cessions(as_of=date(2024, 3, 1))["policy_id"]) == ["B"]


def test_a_listed_death_is_pending_until_the_real_claim_takes_over(tmp_path):
    office = Office(tmp_path, [row("A")])
    listing = [row("A", "Death", "2024-02-01")]
    office.listing("2024-03-31", listing)
    # 1,000.00 less 335 of 366 days, and nothing in 2025.
    assert office.owed("2025Q1") == {"A": Decimal("84.70")}
    assert list(office.books.claims()["status"]) == ["pending"]
    office.load(claims=CLAIMS + "ASH,C7,A,2024-03-01,paid,2025-04-10,\n")
    assert office.listing("2024-03-31", listing).added == 0
    # 60 of 366 days, less the claim.
    assert office.owed("2025Q2") == {"A": Decimal("163.93") - 500_000}
    assert office.records() == [("A", "C7", "2024-03-01", None)]
    assert office.books.verify().empty


@pytest.mark.slow
def test_a_claim_on_another_policy_dates_the_death_of_the_life(tmp_path):
    office = Office(tmp_path, [row(one, "Death", "2024-02-01", life="L") for one in "AB"], STRICT)
    office.load(claims=CLAIMS + "ASH,C7,A,2024-03-01,paid,2024-03-10,\n")
    assert office.books.load(office.book).added == 0
    assert office.records() == [("A", "C7", "2024-03-01", None)]


@pytest.mark.slow
def test_a_row_in_suspense_keeps_its_status_and_holds_up_no_other(tmp_path):
    check = '[[checks]]\nwhen = "original_face > 900_000"\nmessage = "Too large"\naction = "refuse"\n'
    office = Office(tmp_path, [row("Z")], STRICT + check)
    rows = [row("A", "Lapsed", "2024-02-01"), row("B", "Lapsed"), row("C", "Death", "2024-02-02", face=950_000)]
    file = write_files(tmp_path, {"policies-2.csv": HEADER + "".join(rows)}) / "policies-2.csv"
    assert load(office.books.database, file, Options(suspend=True, max_suspended_pct=Decimal(100))).suspended == 2
    assert office.records() == [("A", "lapse", "2024-02-01", None)]
    (company := office.book / "companies/ASH.toml").write_text(COMPANY + STRICT)
    office.books.load(company, amend=True)
    assert office.records() == [("A", "lapse", "2024-02-01", None), ("C", "LISTED-C", "2024-02-02", None)]
