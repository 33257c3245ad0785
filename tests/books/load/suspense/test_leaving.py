"""A row leaves suspense only for a good reason, and what happens to it is said."""

from datetime import date

import pytest

from tests import small_book
from tests.books.load.suspense.office import CLAIMS, MOVES
from tests.contents import sql
from tests.small_book import HEADER, policy
from treatybook.books.load.kinds import TRANSACTIONS
from treatybook.books.load.suspense.nearness import is_near
from treatybook.core.periods import day_number

slow = pytest.mark.slow
VOIDS = "company,policy_id,type,effective_date,void\n"
LAPSE = VOIDS + "OAK,A,lapse,2024-03-01,\n"
REDATED = VOIDS + "OAK,A,lapse,2024-03-01,yes\nOAK,A,lapse,2024-04-31,\n"
STATUS = HEADER.replace("\n", ",status,termination_date\n")
PENDING = CLAIMS + "OAK,K,A,2024-03-01,pending,2024-03-02\n"


def with_status(cells):
    return STATUS + policy("A").replace("\n", f",{cells}\n")


@pytest.mark.parametrize(
    ("kind", "old", "fix"),
    [
        ("policies", HEADER + policy("A"), HEADER + policy("A", face=400_000)),
        pytest.param("transactions", LAPSE, VOIDS + "OAK,A,lapse,2024-03-01,yes\n", marks=slow),
        pytest.param(
            "claims",
            PENDING + "OAK,K,A,2024-03-01,paid,2024-03-09\n",
            CLAIMS + "OAK,K,A,2024-03-01,denied,2024-03-09\n",
            marks=slow,
        ),
    ],
    ids=["a correction", "a withdrawal", "a claim"],
)
def test_the_old_book_leaves_a_waiting_row_alone_and_its_own_file_put_back_clears_it(office, kind, old, fix):
    book, own = f"old/{kind}.csv", f"fix/{kind}.csv"
    office.load({book: old})
    office.suspend({own: fix})
    said = office.load({book: old}, "--amend").err
    assert "number 1 in suspense still waits" in said and f"0 amended, {old.count('OAK')} already there" in said
    assert office.fates() == ["waiting"]
    assert "Number 1 in suspense" in office.load({own: old}).err and office.fates() == ["replaced"]


@slow
def test_a_correction_comes_in_with_its_plan_beside_the_old_row(office):
    office.suspend({"policies-fix.csv": HEADER + policy("A", face=400_000, plan="NEW")}, "--amend")
    company = small_book.COMPANY + '[plans.NEW]\nkind = "term"\nyears = 30\n'
    office.load({"OAK.toml": company, "policies.csv": HEADER + policy("A")}, "--amend")
    assert office.fates() == ["loaded"]
    assert sql(office.db, "SELECT face_cents FROM v_policy WHERE policy_id = 'A'") == [(400_000_00,)]


@slow
def test_a_row_whose_only_news_is_its_status_replaces_one(office):
    office.load({"OAK.toml": small_book.COMPANY + "[layout]\nstrict = true\n"}, "--amend")
    office.suspend({"policies-1.csv": with_status("lapsed,2024-02-30")})
    office.load({"policies-2.csv": with_status(",")})
    assert office.fates() == ["waiting"]
    office.load({"policies-3.csv": with_status("lapsed,2024-02-20")})
    assert office.fates() == ["replaced"] and office.count("policy_transaction") == 1


@pytest.mark.parametrize(
    ("bad", "day", "fate"),
    [
        ("2024-09-31", "2024-03-31", "waiting"),
        ("2024-09-31", "2024-10-01", "replaced"),
        pytest.param("", "2024-03-31", "waiting", marks=slow),
    ],
)
def test_among_other_news_only_a_near_date_is_the_mended_one(office, bad, day, fate):
    office.suspend({"transactions-1.csv": f"{MOVES}OAK,A,lapse,{bad},,\n"})
    said = office.load({"transactions-2.csv": f"{MOVES}OAK,B,lapse,2024-01-10,,\nOAK,A,lapse,{day},,\n"}).err
    assert office.fates() == [fate]
    assert (f"transactions-2.csv row 3 (transactions: policy_id A, type lapse, effective_date {day})" in said) == (
        fate == "replaced"
    )


@pytest.mark.parametrize(("bad", "fate"), [("2024-09-31", "waiting"), pytest.param("soon", "replaced", marks=slow)])
def test_a_file_of_one_row_does_not_outweigh_a_written_date(office, bad, fate):
    office.suspend({"transactions-1.csv": f"{MOVES}OAK,A,lapse,{bad},,\n"})
    office.load({"transactions-2.csv": f"{MOVES}OAK,A,lapse,2024-03-01,,\n"})
    assert office.fates() == [fate]


@slow
def test_a_bad_key_is_cleared_by_its_own_file_with_the_row_moved_or_put_back(office):
    first, lapse = "OAK,B,lapse,2024-01-10,,\n", "OAK,A,lapse,2024-03-01,,\n"
    office.suspend({"transactions.csv": f"{MOVES}OAK,A,lapse,soon,,\n{first}"})
    office.load({"transactions.csv": MOVES + first + lapse})
    office.suspend({"transactions.csv": f"{MOVES}{first}OAK,A,lapse,later,,\n"})
    office.load({"transactions.csv": MOVES + first + lapse})
    assert office.fates() == ["replaced", "replaced"]


@pytest.mark.parametrize(
    ("written", "near"),
    [
        *((text, True) for text in ("2024-09-31", "31/09/24", "20240931", "2024-30-09", "2042-09-30", "2O24-09-30")),
        *((text, False) for text in ("2024-02-30", "2024-09-00", "soon", "", "99999-99-99", "0000-00-00")),
    ],
)
def test_dates_that_are_near(written, near):
    [field] = (one for one in TRANSACTIONS.fields if one.name == "effective_date")
    assert is_near(field, written, day_number(date(2024, 9, 30))) == near


def test_stray_quotes_that_join_records_are_a_fault_of_the_file(office):
    joined = MOVES + 'OAK,A,lapse,2024-03-01,"5,\nOAK,B,lapse,2024-03-01,5",\n'
    assert "runs over 2 lines" in office.load({"transactions.csv": joined}, "--suspend", status=1).err
    noted = MOVES.replace("\n", ",note\n")
    told = office.load({"transactions.csv": noted + 'OAK,A,lapse,2024-03-01,,,"a\nOAK,B,lapse,2024-03-01,,,b"\n'}).err
    assert told.count("runs over 2 lines") == 1
    # A note of two lines is no more than that.
    told = office.suspend({"transactions.csv": noted + 'OAK,B,lapse,soon,,,"Rang, no answer\nWrote, twice"\n'}).err
    assert "runs over" not in told and office.fates() == ["waiting"]


@slow
def test_half_of_a_change_of_date_is_never_loaded_by_a_dismissal(office):
    office.load({"transactions.csv": LAPSE})
    office.suspend({"transactions-fix.csv": REDATED}, "--amend")
    assert office.listed()[0]["waits_for"] == "2" and "transactions-fix.csv" in office.run("loads").out
    office.run("suspense", "--dismiss", 2, "--reason", "To be sent again")
    said = office.suspend({"transactions-fix.csv": REDATED}, "--amend").err
    assert "0 already there, 1 suspended, 1 left out as dismissed" in said
    assert office.fates() == ["waiting", "dismissed"] and office.count("policy_transaction") == 1
    office.suspend({"transactions-fix.csv": REDATED.replace("04-31", "04-30")}, "--amend")
    assert office.fates() == ["replaced", "dismissed"] and office.count("policy_transaction") == 3


@slow
def test_a_dismissal_that_loads_a_row_shows_its_changes_and_its_number(office):
    office.suspend({"policies.csv": HEADER + policy("A", face=400_000) + policy("A", face=500_000)}, "--amend")
    result = office.run("suspense", "--dismiss", 2, "--reason", "The other is right")
    assert "is now 400000.00" in result.out and "`treatybook undo 3`" in result.err


@slow
def test_a_listing_is_not_told_to_suspend(office):
    listing = {"inforce.csv": HEADER + policy("A") + policy("B") + policy("C", face=500)}
    office.suspend({"facultative.csv": "company,policy_id,treaty,amount\nOAK,C,YRT,x\n"})
    said = office.load(listing, "--snapshot", "2024-03-31", status=1).err
    assert "depends on number" in said and "--suspend" not in said
