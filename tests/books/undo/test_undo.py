"""`loads` and `undo`."""

import shutil
from datetime import date
from pathlib import Path

import pytest

from tests.contents import contents, files_in, sql
from tests.crashes.processes import KILLED, Process
from tests.small_book import COMPANY, TREATY, policy, rates
from tests.store.freeze import QUARTERS, RELEASES
from tests.store.test_releases import assert_exports_unchanged
from tests.support import run
from tests.web.reading import client_of, rows
from treatybook.books.close.interim import update_register
from treatybook.store.database import Database
from treatybook.store.terms import company_keys

slow = pytest.mark.slow
NEW = policy(3, issued="2024-03-01")  # 200 at 6.6, less 10%, is 1,188.00
OTHER = TREATY.replace('code = "YRT"', 'code = "FAC"').replace('"surplus"', '"facultative"')
WITH_PLAN = COMPANY + '[plans.T5]\nkind = "term"\nyears = 5\n'
LIVES = "company,policy_id,coverage_id,life_id,plan,issue_date,face_amount,sex,birth_date,converted_from\n"


def test_a_closed_load_is_reversed_and_its_keys_load_as_new(office):
    office.load("policies-new.csv", NEW)
    assert office.close("2024Q1") == {"YRT": "2772.00"}
    told = office.run("undo", 2, "--dry-run").out
    assert "policy_id 3 is removed" in told and "-1,188.00" in told and "3" in office.faces()
    assert "Load 2 is undone, by load 3" in office.run("undo", 2).err
    assert office.close("2024Q2") == {"YRT": "-1188.00"}
    assert "the undo of load 2" in office.run("explain", "3").out
    assert "already undone, by load 3" in office.refused(2)
    assert '"3" is not a policy' in office.load("transactions.csv", "OAK,3,lapse,2024-05-01,,,\n", status=1).err
    assert "1 added" in office.load("policies-right.csv", LIVES + "OAK,3,,X,T,2024-07-01,200000,F,1994-01-01,\n").err
    assert office.close("2024Q3") == {"YRT": "405.00"}  # 100 at 4.5, less 10%
    assert "while load 4 depends on it" in office.refused(3)
    office.run("verify")
    listed = [[row[name] for name in ("load", "added", "undoes", "undone_by", "files")] for row in office.rows("loads")]
    assert listed[1:] == [
        ["2", "1", "", "3", "policies-new.csv"],
        ["3", "0", "2", "", ""],
        ["4", "1", "", "", "policies-right.csv"],
    ]


def test_loads_come_off_in_turn_and_an_undo_can_be_undone(desk):
    for face in (400_000, 500_000):
        desk.load(f"policies-{face}.csv", policy(1, face), "--amend")
    assert "while load 3 depends on it: it has since changed policy_id 1" in desk.refused(2)
    faces = [desk.run("undo", load) and desk.faces()["1"] for load in (3, 2)]
    assert "while load 5 depends on it" in desk.refused(4)
    assert "Warning" not in desk.run("load", "book").err
    assert "differs from" in desk.run("load", "policies-500000.csv", status=1).err
    faces += [desk.run("undo", load) and desk.faces()["1"] for load in (5, 4)]
    assert faces == [400_000, 300_000, 400_000, 500_000]
    assert "corrected by" in desk.run("load", "book").err
    assert all("There is no load" in desk.refused(load) for load in (0, 8, 10**30))


def test_the_first_load_is_undone_before_any_close(office):
    office.run("undo", 1)
    assert [office.rows(query) for query in ("treaties", "cessions", "lives", "balances")] == [[]] * 4
    assert office.close("2024Q1") == {} == office.faces()
    assert sql(office.db, "SELECT * FROM closed_period") == [] == sql(office.db, "SELECT * FROM v_share")
    assert "is not a company" in office.load("policies-new.csv", NEW, status=1).err
    office.write("book/companies/OAK.toml", COMPANY.replace("USD", "GBP"))
    office.write("book/tables/rates.csv", rates(2))
    assert "6 added, 0 amended" in office.run("load", "book").err
    assert office.close("2024Q1") == {"YRT": "3168.00"}


@slow
def test_the_first_load_is_undone_after_a_close(office):
    office.close("2024Q1")
    office.run("export", "2024Q1", "--format", "csv", "--out", "sent")
    office.run("undo", 1)
    assert office.close("2024Q2") == {"YRT": "-1584.00"}
    office.run("close", "2024Q3")
    assert len(sql(office.db, "SELECT * FROM closed_period")) == 2
    assert "2 closed quarters" in office.run("verify").err
    office.run("export", "2024Q1", "--format", "csv", "--out", "again")
    office.run("export", "2024Q2", "--out", "reversal")
    assert files_in(Path("again")) == files_in(Path("sent"))
    assert "the undo of load 1" in office.run("explain", "1").out
    with client_of(office.db) as client:
        assert rows(client, "home", "companies") == [] == rows(client, "treaties")
        for page in ("", "cessions", "claims", "exceptions", "cost", "loads", "search?q=1"):
            assert client.get(f"/{page}").status_code == 200, page
        assert client.get("/statement?company=OAK&treaty=YRT&reinsurer=RE&quarter=2024Q1").status_code == 200
    assert "now that 2024Q2 is closed" in office.load("OAK.toml", COMPANY.replace("USD", "GBP"), status=1).err
    office.run("undo", 2)
    assert office.close("2024Q3") == {"YRT": "1584.00"}


@slow
def test_terms_and_tables_are_put_back(office):
    office.close("2024Q1")
    office.write("new/tables/rates.csv", rates(2))
    office.write("new/companies/OAK.toml", WITH_PLAN.replace("100_000", "50_000"))
    office.write("new/treaties/FAC.toml", OTHER)
    office.write("new/facultative.csv", "OAK,3,FAC,100000\n")
    office.write("new/policies.csv", policy(3, plan="T5", issued="2024-04-01"))
    office.run("load", "new", "--amend")
    posted = office.close("2024Q2")
    assert "retention[1].amount was 50000 and is now 100000" in office.run("undo", 2).out
    assert office.close("2024Q3") == {treaty: f"-{amount}" for treaty, amount in posted.items()} and len(posted) == 2
    assert [row["treaty"] for row in office.rows("treaties")] == ["YRT"]
    office.run("export", "2024Q3", "--out", "out")
    with client_of(office.db) as client:
        assert [page for page in ("/", "/cessions", "/treaties") if "FAC" in client.get(page).text] == []
    assert all("the undo of load 2" in office.run("explain", number).out for number in "13")
    assert "1 added" in office.load("FAC.toml", OTHER.replace('"RE"', '"OTHER"')).err
    office.run("verify")


DEPENDENTS = {
    "transaction": ({"policies-3.csv": NEW}, {"transactions.csv": "OAK,3,lapse,2024-05-01,,,\n"}, "type lapse"),
    "adjustment": (
        {"policies-3.csv": NEW},
        {"adjustments.csv": "OAK,A,YRT,RE,2024-05-01,5,,why,3\n"},
        "adjustment_id A in adjustments is on one of its policies",
    ),
    "rider": (
        {"policies-3.csv": NEW},
        {"policies-r.csv": LIVES + "OAK,3,R,,T,2024-03-01,9000,M,1980-01-15,\n"},
        "rider",
    ),
    "conversion": (
        {"policies-3.csv": LIVES + "OAK,3,,L,T,2024-01-01,200000,M,1980-01-15,\n"},
        {"policies-4.csv": LIVES + "OAK,4,,L,WL,2024-06-01,200000,M,1980-01-15,3\n"},
        "is converted from",
    ),
    "plan": ({"OAK.toml": WITH_PLAN}, {"policies-3.csv": policy(3, plan="T5")}, "is on plan T5"),
    "table": ({"tables/more.csv": rates()}, {"F.toml": OTHER.replace('"rates"', '"more"')}, "FAC uses table more"),
    "treaty": ({"F.toml": OTHER}, {"facultative.csv": "OAK,1,FAC,1000\n"}, "is under treaty FAC"),
    "reinsurer": (
        {"Y.toml": TREATY.replace('"RE"', '"NEW"')},
        {"payments.csv": "OAK,P,YRT,NEW,2024-05-01,5,\n"},
        "is on the account of YRT with NEW",
    ),
    "company": (
        {"E.toml": COMPANY.replace("OAK", "ELM")},
        {"policies-e.csv": NEW.replace("OAK", "ELM")},
        "company ELM",
    ),
    "terms": ({"OAK.toml": WITH_PLAN}, {"OAK.toml": WITH_PLAN.replace("= 5", "= 6")}, "since changed company OAK"),
    "issue date": (
        {"policies-1.csv": policy(1, issued="2019-02-01")},
        {"transactions.csv": "OAK,1,lapse,2019-06-01,,,\n"},
        "is before",
    ),
    "reversal": (
        {"adjustments-a.csv": "OAK,A,YRT,RE,2024-05-01,5,,why,\n"},
        {"adjustments-b.csv": "OAK,B,YRT,RE,2024-05-02,,A,why,\n"},
        "is not an adjustment in the books",
    ),
    "cash claim": (
        {
            "Y.toml": TREATY + "[settlement]\ncash_claims_above = 1\n",
            "claims.csv": "OAK,C,1,2024-04-01,paid,2024-04-09\n",
        },
        {"payments.csv": "OAK,P,YRT,RE,2024-05-01,-5,C\n"},
        "is for claim C",
    ),
}


@pytest.mark.parametrize("case", [one if one == "issue date" else pytest.param(one, marks=slow) for one in DEPENDENTS])
def test_a_later_load_that_depends_on_it_is_named(desk, case):
    *loads, why = DEPENDENTS[case]
    for files in loads:
        desk.run("load", *(desk.write(*one) for one in files.items()), "--amend")
    told = desk.refused(2)
    assert "Load 2 cannot be undone while load 3 depends on it" in told and why in told
    desk.run("undo", 3)
    desk.run("undo", 2)
    assert "Load 4 cannot be undone while load 5 depends on it" in desk.refused(4)


def test_a_listing_with_the_wrong_date_is_undone(desk):
    desk.load("policies-3.csv", NEW)
    desk.write("listing.csv", Path("book/policies.csv").read_text())
    desk.run("load", "listing.csv", "--snapshot", "2025-04-30")
    assert "while load 3 depends on it" in desk.refused(2)
    desk.run("undo", 3)
    desk.run("load", "listing.csv", "--snapshot", "2024-04-30")
    ended = desk.rows("cessions", "--as-of", "2024-05-01")
    assert [row["policy_id"] for row in ended] == ["1", "2"]
    assert "while load 5 depends on it: its listing of 2024-04-30" in desk.refused(4)


@slow
def test_dated_news_that_replaced_a_derived_ending(desk):
    def ended():
        return [row["policy_id"] for row in desk.rows("cessions", "--as-of", "2024-05-01", "--status", "ended")]

    desk.load("policies-listed.csv", policy(1), "--snapshot", "2024-04-30")
    desk.load("transactions-a.csv", "OAK,2,lapse,2024-06-01,,,\n")
    desk.load("transactions-b.csv", "OAK,2,surrender,2024-07-01,,,\n")
    assert "while load 4 depends on it: its surrender" in desk.refused(3)
    desk.run("undo", 4)
    assert ended() == []
    desk.run("undo", 3)
    assert ended() == ["2"]
    desk.run("undo", 2)
    assert ended() == []


@slow
def test_suspended_rows_go_and_come_with_their_load(desk):
    desk.load("transactions.csv", "OAK,1,lapse,2024-06-01,,,\nOAK,3,lapse,2024-06-01,,,\n", "--suspend")
    desk.load("policies-3.csv", NEW)
    assert "while load 3 depends on it" in desk.refused(2)
    assert "1 row back in suspense" in desk.run("undo", 3).err and len(desk.rows("suspense")) == 1
    assert "1 row dropped from suspense" in desk.run("undo", 2).err and desk.rows("suspense") == []


@slow
def test_a_number_that_was_loaded_as_a_new_policy_can_then_be_given_by_renumbering(office):
    office.load("policies-3.csv", policy(3))
    office.run("undo", 2)
    office.load("transactions.csv", "OAK,1,renumber,2024-01-10,,3,\n")
    assert "1 already there" in office.run("load", "policies-3.csv").err
    office.load("transactions-2.csv", "OAK,3,lapse,2024-01-20,,,\n")
    assert [row["policy_id"] for row in office.rows("cessions", "--policy", "3", "--status", "all")] == ["3"]
    office.run("undo", 5)
    office.run("undo", 4)
    assert "1 added" in office.run("load", "policies-3.csv").err
    assert office.close("2024Q1") == {"YRT": "2376.00"}


@slow
def test_a_moved_claim_goes_back(office):
    for number in (1, 2):
        office.load(f"claims-{number}.csv", f"OAK,C,{number},2024-01-10,paid,2024-01-20\n", "--amend")
    office.run("undo", 3)
    assert [row["policy_id"] for row in office.rows("claims")] == ["1"]
    assert "1 already there" in office.run("load", "claims-1.csv").err
    office.run("undo", 2)
    assert "1 added" in office.run("load", "claims-2.csv").err


@slow
def test_what_joined_the_opening_position_leaves_it_and_cash_leaves_the_balance(desk):
    desk.close("2024Q1")
    desk.load("policies-3.csv", policy(3), desk.write("payments.csv", "OAK,P,YRT,RE,2024-05-01,1584,\n"), "--opening")
    assert desk.close("2024Q2") == {"YRT": "792.00"}
    desk.run("undo", 2)
    assert desk.close("2024Q3") == {"YRT": "-792.00"}
    assert [row["balance"] for row in desk.rows("balances")] == ["1584.00"]
    assert "is before the accounts start" in desk.run("load", "policies-3.csv", status=1).err
    desk.run("verify")


@slow
def test_certificates_that_the_nightly_job_issued_are_cancelled(desk):
    database, ceded = Database(desk.db), "SELECT policy_id FROM v_cession WHERE ceded_cents > 0 ORDER BY 1"
    desk.load("policies-3.csv", NEW)
    for load, left in ((None, ["1", "2", "3"]), (2, ["1", "2"]), (1, [])):
        if load:
            desk.run("undo", load)
        with database.reading() as connection:
            key = company_keys(connection)["OAK"]
        update_register(database, key, date(2024, 3, 15))
        assert [number for (number,) in sql(desk.db, ceded)] == left


@slow
def test_a_kill_at_any_write_leaves_the_books_whole(office):
    before = contents(office.db)
    for at in ("undo_source", "policy_version", "before commit"):
        Process("undo", 1, "--db", office.db, act="kill", at=at).ended(KILLED)
        assert contents(office.db) == before
    office.run("undo", 1)
    assert office.faces() == {}


@slow
def test_a_turn_to_monthly_accounts_stays_once_a_month_is_closed(desk):
    desk.load("OAK.toml", COMPANY.replace('"2024Q1"', '"2024Q1"\nmonthly_from = "2024-04"'), "--amend")
    desk.run("close", "2024-04")
    assert "now that 2024-04 is closed" in desk.refused(2)


@slow
def test_the_loads_of_the_first_release_can_be_undone(tmp_path):
    shutil.unpack_archive(RELEASES / "0.1.0.zip", tmp_path)
    db = tmp_path / "books.db"
    run("db", "upgrade", "--db", db)
    for row in reversed(run("loads", "--format", "csv", "--db", db).rows):
        run("undo", row["load"], "--db", db)
    run("close", "2026Q1", "--db", db)
    assert sql(db, "SELECT treaty FROM v_ledger GROUP BY treaty, reinsurer, item HAVING sum(amount_cents) <> 0") == []
    assert_exports_unchanged(tmp_path, QUARTERS[-1:])
    run("verify", "--quarter", "2026Q1", "--db", db)
