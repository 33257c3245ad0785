"""Listings that come after a correction, before late news, or under too early a date."""

import shutil
from copy import copy
from datetime import date
from decimal import Decimal

import pytest

from tests.books.load.listed_book import CLAIMS, HEADER, MOVES, Office, row
from treatybook import open_books
from treatybook.books.load.listings.snapshot import load_snapshot
from treatybook.books.load.work import Options
from treatybook.books.undo.run import undo
from treatybook.core.problems import Refused

slow = pytest.mark.slow
OTHERS = [row(one) for one in "XYZ"]
ALL = [row("A"), *OTHERS]
MARCH, JUNE = "2024-03-31", "2024-06-30"
VOID = "company,policy_id,type,effective_date,void\n"
LAPSE = MOVES + "ASH,A,lapse,2024-03-01,,2024-03-05\n"


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return Office(tmp_path_factory.mktemp("first"), ALL)


@pytest.fixture
def office(first, tmp_path):
    office = copy(first)
    office.folder, office.db = tmp_path, shutil.copyfile(first.db, tmp_path / "books.db")
    office.books = open_books(office.db)
    return office


def listing(office, day, rows, **options):
    file = office._write({"listing": rows}) / "listing.csv"
    return load_snapshot(office.books.database, [file], date.fromisoformat(day), Options(**options), Decimal(100))


def said(report):
    return "\n".join(map(str, report.warnings))


def test_a_corrected_face_is_not_brought_back(office):
    listed = [*ALL, row("N", face=900_000, issued="2024-02-01")]
    listing(office, MARCH, listed)
    office.load(amend=True, policies=[row("N", issued="2024-02-01")])
    again = listing(office, MARCH, listed, amend=True)
    assert again.added + again.amended == 0
    assert '"N" is taken to have a face change to 900,000.00 on 2024-03-31, which is skipped' in said(again)
    assert listing(office, MARCH, listed, revert=True).amended == 1
    assert office.owed("2024Q1")["N"] == 1600


# What comes before the listing, the listing, and the correction.
CORRECTIONS = {
    "a derived lapse": ({}, OTHERS, {"transactions": VOID + f"ASH,A,lapse,{MARCH},yes\n"}),
    "a dated lapse": ({"transactions": LAPSE}, OTHERS, {"transactions": VOID + "ASH,A,lapse,2024-03-01,yes\n"}),
    "a reinstatement": ({"transactions": LAPSE}, ALL, {"transactions": VOID + f"ASH,A,reinstatement,{MARCH},yes\n"}),
    "a face that agreed": ({}, ALL, {"policies": [row("A", face=500_000)]}),
    "a voided face": ({}, [row("A", face=9), *OTHERS], {"transactions": VOID + f"ASH,A,face_change,{MARCH},yes\n"}),
    "a derived face": ({}, [row("A", face=9), *OTHERS], {"transactions": MOVES + f"ASH,A,face_change,{MARCH},8,\n"}),
    "a death": (
        {},
        [row("A", "death"), *OTHERS],
        {"claims": f"{CLAIMS[:-1]},void\nASH,LISTED-A,A,{MARCH},pending,{MARCH},,yes\n"},
    ),
}


@slow
@pytest.mark.parametrize("case", CORRECTIONS)
def test_the_same_date_skips_what_was_corrected_and_a_later_one_warns(office, case):
    before, listed, correction = CORRECTIONS[case]
    if before:
        office.load(**before)
    listing(office, MARCH, listed)
    office.load(amend=True, **correction)
    corrected = office.records()
    assert '"A" is taken to have' in said(listing(office, MARCH, listed))
    assert office.records() == corrected
    reverted = listing(office, MARCH, listed, revert=True, dry_run=True)
    assert reverted.added + reverted.amended == 1
    later = listing(office, JUNE, listed)
    assert later.added == 1
    assert "brings back what" in said(later)


@slow
def test_a_withdrawn_policy_stays_out_and_its_successor_stays_in(office):
    listed = [*ALL, row("N", "lapse", "2024-03-10", issued="2024-02-01")]
    listing(office, MARCH, listed)
    rows = f"{row('N', issued='2024-02-01')[:-1]},yes\n{row('M', issued='2024-02-01')[:-1]},\n"
    office.load(amend=True, policies=f"{HEADER[:-1]},void\n{rows}")
    again = listing(office, MARCH, listed)
    assert again.added + again.amended == 0
    assert '"N" is skipped, since it was withdrawn' in said(again)
    assert '"M" is taken to have a lapse on 2024-03-31, which is skipped' in said(again)
    assert listing(office, MARCH, listed, revert=True, dry_run=True).amended == 1
    assert '"N" is skipped' in said(listing(office, JUNE, [*listed, row("M", issued="2024-02-01")]))


@slow
@pytest.mark.parametrize("march", [True, False])
def test_a_lapse_that_is_loaded_after_a_later_listing_says_what_to_load(office, march):
    if march:
        listing(office, MARCH, OTHERS)
    listing(office, JUNE, ALL)
    told = said(office.load(transactions=LAPSE))
    assert "the later listing of 2024-06-30 has policy A in force" in told
    assert "load a reinstatement" in told
    assert "A" in said(listing(office, JUNE, ALL))
    assert office.records() == [("A", "lapse", "2024-03-01", None)]
    assert not office.load(transactions=MOVES + f"ASH,A,reinstatement,{JUNE},,\n").warnings
    assert office.owed("2024Q4")["A"] == 1000


@slow
def test_other_late_news_is_held_against_a_listing_until_that_is_undone(office):
    office.load(transactions=LAPSE)
    listing(office, JUNE, OTHERS)
    news = (
        "ASH,A,reinstatement,2024-04-01,,\nASH,X,face_change,2024-04-01,500000,\nASH,Y,lapse,2024-04-01,,2024-07-01\n"
    )
    ended, face = (one.message for one in office.load(transactions=MOVES + news).warnings)
    assert "policy A ended" in ended
    assert "policy X at 600,000.00" in face
    undo(office.books.database, 3)
    assert not office.load(transactions=MOVES + "ASH,Z,lapse,2024-04-01,,\n").warnings


def test_a_date_that_is_too_early(office):
    assert "before ASH's accounts start" in said(listing(office, "2023-04-30", OTHERS, dry_run=True))
    with pytest.raises(Refused, match="lists 1 policy issued after that, as late as 2024-12-01"):
        listing(office, MARCH, [*ALL, row("N", issued="2024-12-01")])
    assert "issued after that" in said(listing(office, MARCH, [*ALL, row("N", issued="2024-04-02")], dry_run=True))


@slow
def test_a_date_in_closed_periods(office):
    office.books.close("2024Q3")
    with pytest.raises(Refused, match="before ASH's accounts start"):
        listing(office, "2023-04-30", OTHERS)
    assert not listing(office, "2024-10-31", OTHERS, dry_run=True).restatements
    report = listing(office, MARCH, OTHERS, dry_run=True)
    assert "long before the end of ASH's last closed period, 2024Q3" in said(report)
    # 276 of 366 days of a premium of 1,000.
    assert report.restatements[0].accounts[0].closed_periods_cents == -75_410
    assert listing(office, MARCH, OTHERS).restatements[0].closed_to == "2024Q3"


def test_statuses_in_a_plain_file(tmp_path):
    rows = [row(f"{status}{number}", status) for status in ("paid_up", "on_waiver") for number in range(30)]
    office = Office(tmp_path, rows, "[layout]\nstrict = true\n")
    paid_up, on_waiver = (one.message for one in office.first.warnings)
    assert paid_up.startswith("has 30 policies with the status paid_up")
    assert on_waiver.endswith("on_waiver19 and 10 more")
    problems = office.refused(policies=[row("B", "lapse", "2019-01-01"), row("C", "death", "2019-01-01")])
    assert [(one.row, one.column) for one in problems] == [(2, "termination_date"), (3, "termination_date")]
