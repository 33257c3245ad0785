"""Rows in suspense: what is held, what waits for it, how each leaves, and what a close does meanwhile."""

import json

import pytest

from tests import small_book
from tests.books.load.suspense.office import ADJUSTED, CASH, CLAIMS, MOVES, PLACED, Office, with_a_and_b
from tests.contents import contents, sql
from tests.small_book import HEADER, policy
from treatybook.books.load import records

slow = pytest.mark.slow


def test_a_bad_row_waits_holds_the_close_and_leaves_when_it_is_mended(db, tmp_path):
    office = Office(with_a_and_b(db, tmp_path), tmp_path)
    files = {"policies.csv": HEADER + policy("C") + policy("D", face="3OOOOO", issued="2024-02-01")}
    assert "1 row was suspended" in office.load(files, "--suspend").err
    [row] = office.listed()
    assert (row["id"], row["company"], row["record"], row["row"], row["load"]) == ("1", "OAK", "policy_id D", "3", "2")
    assert "3OOOOO" in row["reason"] and dict(json.loads(row["cells"]))["face_amount"] == "3OOOOO"

    before = contents(db)
    assert "1 row was suspended" in office.load(files, "--suspend").err
    assert "--allow-open-items" in office.run("close", "2024Q1", status=1).err
    assert "Open item 1" in office.run("close", "2024Q1", "--dry-run").err
    assert contents(db) == before

    assert "Open item 1" in office.run("close", "2024Q1", "--allow-open-items").err
    office.load({"policies-2.csv": HEADER + policy("D", issued="2024-02-01")})
    office.run("close", "2024Q2")
    # Each policy is billed 880 less 88, and D half as much again in its first year.
    assert sql(db, "SELECT quarter, sum(amount_cents) FROM v_ledger GROUP BY 1 ORDER BY 1") == [
        ("2024Q1", 3 * 792_00),
        ("2024Q2", 1188_00),
    ]
    assert office.listed() == [] and office.fates() == ["replaced"]
    assert [row["id"] for row in office.listed("--closed", "2024Q1")] == ["1"]
    assert sql(db, "SELECT company, quarter, id FROM v_open_item") == [("OAK", "2024Q1", 1)]


def test_too_many_bad_rows_or_a_fault_of_the_file_is_a_refusal(office):
    before, rows = contents(office.db), [policy(f"N{n}", plan="X" if n < 2 else "T") for n in range(40)]
    refusal = office.load({"policies.csv": HEADER + "".join(rows[:39])}, "--suspend", status=1).err
    assert "2 of its 39 rows" in refusal and "--max-suspended 6" in refusal and '"X" is not a plan' in refusal
    office.load({"policies.csv": HEADER + rows[0]}, "--suspend", "--max-suspended", "0", status=1)
    office.load({"policies.csv": HEADER + rows[0], "claims.csv": "company,claim_id\nOAK,1\n"}, "--suspend", status=1)
    assert "would be suspended" in office.load({"policies.csv": HEADER + rows[0]}, "--suspend", "--dry-run").err
    office.load({"policies.csv": HEADER + rows[0]}, "--suspend", "--snapshot", "2024-03-31", status=1)
    assert contents(office.db) == before
    assert "2 rows were suspended" in office.load({"policies.csv": HEADER + "".join(rows)}, "--suspend").err


def test_dependants_wait_in_later_loads_too_and_all_come_in_with_the_missing_plan(office):
    office.load({"policies.csv": HEADER + policy("C", plan="NEW")}, "--suspend")
    later = {
        "transactions.csv": MOVES + "OAK,C,lapse,2024-02-10,,\nOAK,C,reinstatement,2024-02-20,,\n",
        "claims.csv": CLAIMS + "OAK,K,C,2024-03-01,pending,2024-03-02\nOAK,K,C,2024-03-01,paid,2024-03-09\n",
        "payments.csv": CASH + "OAK,Y,YRT,RE,2024-03-20,-200000,K\n",
    }
    assert "depends on number 1 in suspense" in office.load(later, status=1).err
    office.load(later, "--suspend")
    assert [waits for *_, waits in office.waiting()] == [None, 1, 1, 1, 1, 4]

    company = small_book.COMPANY + '[plans.NEW]\nkind = "term"\nyears = 30\n'
    assert "6 rows were loaded from suspense" in office.load({"OAK.toml": company}, "--amend").err
    assert office.fates() == ["loaded"] * 6
    place = "SELECT path, source_row FROM claim JOIN source_file ON key = source_key ORDER BY 2"
    assert sql(office.db, place) == [(str(office.folder / "claims.csv"), row) for row in (2, 3)]


@pytest.mark.parametrize(
    ("files", "waiting"),
    [
        pytest.param(
            {"policies.csv": HEADER + policy("C"), "facultative.csv": PLACED + "OAK,C,YRT,900000\n"},
            [("policies", 2, 2), ("facultative", 2, None)],
            id="a policy waits for its placement",
        ),
        pytest.param(
            {
                "transactions.csv": MOVES + "OAK,A,lapse,2024-02-30,,\nOAK,A,reinstatement,2024-03-10,,\n",
                "claims.csv": CLAIMS + "OAK,K,A,2024-03-20,paid,2024-03-25\nOAK,L,B,2024-03-20,paid,2024-03-25\n",
            },
            [("transactions", 2, None), ("transactions", 3, 1), ("claims", 2, 1)],
            id="a reinstatement and a claim wait for a lapse",
        ),
        pytest.param(
            {"claims.csv": CLAIMS + "OAK,K,A,2024-03-01,pending,2024-02-02\nOAK,K,A,2024-03-01,paid,2024-03-09\n"},
            [("claims", 2, None), ("claims", 3, 1)],
            id="a later status",
            marks=slow,
        ),
        pytest.param(
            {"adjustments.csv": ADJUSTED + "OAK,J,YRT,NO,2024-02-01,5,,x\nOAK,R,YRT,RE,2024-02-02,,J,x\n"},
            [("adjustments", 2, None), ("adjustments", 3, 1)],
            id="a reversal",
            marks=slow,
        ),
        pytest.param(
            {"payments.csv": CASH + "OAK,Y,YRT,RE,2024-02-31,50,\nOAK,Z,YRT,RE,2024-03-05,-50,\n"},
            [("payments", 2, None), ("payments", 3, 1)],
            id="cash sent back",
            marks=slow,
        ),
        pytest.param(
            {"policies.csv": HEADER + policy("C") + policy("C", face=5) + policy("D") + policy("D")},
            [("policies", 2, 2), ("policies", 3, None), ("policies", 5, None)],
            id="neither of two rows that differ is chosen",
        ),
        pytest.param(
            {
                "policies.csv": HEADER + policy("C", face="300,000"),
                "transactions.csv": MOVES + "OAK,C,lapse,2024-02-10,,\n",
            },
            [("policies", 2, None), ("transactions", 2, 1)],
            id="a cell too many",
        ),
        pytest.param(
            {"policies.csv": HEADER + policy("A", face="x"), "transactions.csv": MOVES + "OAK,A,lapse,2024-02-10,,\n"},
            [("policies", 2, None)],
            id="nothing waits for a policy that is in the books",
            marks=slow,
        ),
        pytest.param(
            {"transactions.csv": MOVES + "OAK,A,renumber,2024-02-31,,Z\n", "policies.csv": HEADER + policy("Z")},
            [("transactions", 2, None), ("policies", 2, 1)],
            id="a new number is not a new policy",
            marks=slow,
        ),
    ],
)
def test_what_waits(office, files, waiting):
    office.suspend(files)
    assert office.waiting() == waiting
    before = contents(office.db)
    office.suspend(files)
    assert contents(office.db) == before


def test_a_row_that_contradicts_a_stored_one_is_the_one_that_is_held(office):
    office.load({"transactions.csv": MOVES + "OAK,A,lapse,2024-02-10,,\n"})
    office.suspend({"policies.csv": HEADER + policy("A", issued="2024-03-01") + policy("B", face=400_000)}, "--amend")
    [row] = office.listed()
    assert row["record"] == "policy_id A" and "before the policy's issue date" in row["reason"]
    # It came with --amend, and is stored as an amendment once the lapse is out of its way.
    office.load({"transactions.csv": MOVES.replace("value", "void") + "OAK,A,lapse,2024-02-10,,yes\n"}, "--amend")
    assert office.fates() == ["loaded"] and office.count("policy_version") == 4


def test_a_difference_is_not_let_in_by_another_loads_amend(office):
    office.suspend({"policies.csv": HEADER + policy("A", face=400_000)})
    office.load({"policies-b.csv": HEADER + policy("B", face=500_000)}, "--amend")
    assert office.fates() == ["waiting"] and office.count("policy_version") == 3
    office.load({"policies.csv": HEADER + policy("A", face=400_000)}, "--amend")
    assert office.fates() == ["replaced"] and office.count("policy_version") == 4


@pytest.mark.parametrize(
    ("bad", "name", "first", "fate"),
    [
        ("OAK,B,lapse,2024-02-31", "transactions-2.csv", "", "replaced"),
        pytest.param("OKA,B,lapse,2024-02-10", "transactions-2.csv", "", "replaced", marks=slow),
        ("OAK,8,lapse,2024-02-10", "transactions.csv", "OAK,A,lapse,2024-01-10,,\n", "replaced"),
        # The next night's file has the same name, and another policy that lapses on the same day.
        ("OAK,8,lapse,2024-02-10", "transactions.csv", "OAK,A,dividend,2024-01-10,5,\n", "waiting"),
    ],
)
def test_a_row_whose_key_was_at_fault_leaves_only_if_it_is_plainly_the_one_mended(office, bad, name, first, fate):
    office.suspend({"transactions.csv": f"{MOVES}OAK,A,lapse,2024-01-10,,\n{bad},,\n"})
    office.load({name: f"{MOVES}{first}OAK,B,lapse,2024-02-10,,\n"})
    assert office.fates() == [fate]


@slow
def test_a_row_of_no_known_company_holds_every_close(office):
    office.suspend({"policies.csv": HEADER + policy("C").replace("OAK", "OKA")})
    assert "1 row in suspense" in office.run("close", "2024Q1", status=1).err
    assert len(office.listed("--company", "OAK")) == 1


@slow
def test_a_row_keeps_its_files_date_order_and_takes_a_new_layouts_codes(office):
    rows = policy("C", issued="25/01/2020") + policy("D", issued="03/02/2020").replace(",M,", ",1,")
    office.suspend({"policies.csv": HEADER + rows})
    office.load({"OAK.toml": small_book.COMPANY + '[layout]\ncodes.sex = { 1 = "M" }\n'}, "--amend")
    assert office.fates() == ["loaded"]
    assert sql(office.db, "SELECT max(issue_day) FROM policy_version") == [(18295,)]  # 3 February 2020


def test_a_dismissed_row_frees_what_waited_and_does_not_come_back(office):
    files = {"policies.csv": HEADER + policy("C"), "facultative.csv": PLACED + "OAK,C,NONE,1000\n"}
    office.suspend(files)
    office.run("suspense", "--dismiss", 2, status=2)
    office.run("suspense", "--dismiss", 2, "--reason", " ", status=1)
    assert "no number 9" in office.run("suspense", "--dismiss", 2, "--dismiss", 9, "--reason", "x", status=1).err
    assert "1 row was loaded" in office.run("suspense", "--dismiss", 2, "--reason", "Never placed").err
    assert "Never placed" in office.suspend(files).err
    assert office.fates() == ["loaded", "dismissed"] and office.policies() == ["A", "B", "C"]
    gone = office.listed("--all")[1]
    assert gone["reason"] == "Never placed" and gone["changed_by"] and gone["changed_at"]
    assert "as dismissed" in office.run("suspense", "--dismiss", 2, "--reason", "again", status=1).err


@slow
def test_a_dismissed_row_stays_out_when_it_could_be_loaded_until_it_is_loaded_plainly(office):
    files = {"transactions.csv": MOVES + "OAK,C,lapse,2024-02-10,,\n"}
    office.suspend(files)
    office.run("suspense", "--dismiss", 1, "--reason", "Sent in error")
    office.load({"policies.csv": HEADER + policy("C")})
    assert "Sent in error" in office.suspend(files).err and office.count("policy_transaction") == 0
    office.load(files)
    assert office.count("policy_transaction") == 1


@slow
@pytest.mark.parametrize(("dismissed", "face"), [(1, 500_000_00), (2, 400_000_00)])
def test_dismissing_one_of_two_rows_with_a_key_chooses_the_other(office, dismissed, face):
    files = {"policies.csv": HEADER + policy("C", face=400_000) + policy("C", face=500_000)}
    office.suspend(files)
    office.run("suspense", "--dismiss", dismissed, "--reason", "The other is right")
    office.suspend(files)
    assert office.waiting() == [] and sql(office.db, "SELECT max(face_cents) FROM policy_version") == [(face,)]


def test_a_row_that_is_lost_between_reading_and_storing_refuses_the_load(office, monkeypatch):

    monkeypatch.setattr(records.RecordLoader, "_under_their_options", lambda _, rows, __: [rows.take(slice(1))])
    refusal = office.load({"policies.csv": HEADER + policy("C") + policy("D")}, status=1).err
    assert "1 row that would be neither stored" in refusal and office.policies() == ["A", "B"]
