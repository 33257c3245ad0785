"""Bordereaux that give riders in various ways. `tests.rider_book` has the arithmetic."""

import pytest

from tests.support import run
from treatybook import open_books


def differences(db, folder, text, quarter="2024Q1"):
    (file := folder / "theirs.csv").write_text(text.replace(" ", "\n"))
    found, bridge = open_books(db).reconcile(file, quarter)
    assert bridge.amount[:-1].sum() == bridge.amount.iloc[-1]
    return found[["policy_id", "coverage_id", "difference", "cause"]].to_numpy().tolist()


EACH = "policy_id,coverage_id,premium P1,,880 P1,SP,200 P1,AD,440 P1,WP,60 P2,,2640 P2,AD,330 P2,WP,80 P3,,440"


@pytest.mark.parametrize(
    "text",
    [
        EACH,
        "policy_id,premium P1,1580 P2,3050 P3,440",
        "policy_id,coverage_id,premium P1,,1580 P2,,3050 P3,,440",
        "Policy,Premium,Waiver,ADB-Premium P1,1080,60,440 P2,2640,80,330 P3,440,,",
        "policy_id,premium,rider_premium,allowance,rider_allowance P1,880,700,88,70 P2,2640,410,264,93 P3,440,,44,",
        "policy_id,coverage_id,premium,waiver_premium P1,,880,60 P1,SP,200, P1,AD,440, P2,,2640,80 P2,AD,330, P3,,440,",
        "policy_id,coverage_id,premium P1,,880 P1,RIDERS,700 P2,,2640 P2,RIDERS,410 P3,,440",
        "policy_id,coverage_id,item,amount P1,,premium,880 P1,,waiver,60 P1,SP,premium,200 P1,AD,premium,440 "
        "P2,,premium,2640 P2,WP,waiver,80 P2,AD,premium,330 P3,,premium,440",
    ],
)
def test_the_same_premiums_agree_however_the_riders_are_given(rider_db, tmp_path, text):
    assert differences(rider_db, tmp_path, text) == []


def test_amounts_in_force_with_accidental_death_in_a_further_column(rider_db, tmp_path):
    text = "policy_id,ceded_amount,adb_amount P1,250000,100000 P2,400000, P3,100000,"
    (file := tmp_path / "theirs.csv").write_text(text.replace(" ", "\n"))
    (row,) = open_books(rider_db).reconcile(file, "2024Q1")[0].itertuples()
    assert (row.policy_id, row.difference, row.detail) == (
        "P2",
        50_000,
        "They have left out the accidental death cover.",
    )


def test_a_difference_is_on_its_own_coverage_and_has_its_own_cause(rider_db, tmp_path):
    text = EACH.replace("SP,200", "SP,205").replace(" P2,AD,330", "")  # 50 x 4.1, for a spouse of 41
    assert differences(rider_db, tmp_path, text) == [["P1", "SP", -5, "age"], ["P2", "AD", 330, "new_business"]]


def test_causes_on_a_policy_that_is_compared_as_a_whole(rider_db, tmp_path):
    text = "policy_id,premium P1,1520 P2,3117.50 P3,440"  # P2 at 45: 450 x 4.5 x 150% + 80
    assert differences(rider_db, tmp_path, text) == [["P1", "", 60, "rider"], ["P2", "", -67.5, "age"]]


def test_a_coverage_that_we_lack(rider_db, tmp_path):
    assert differences(rider_db, tmp_path, EACH + " P3,CH,123") == [["P3", "", -123, "unknown_coverage"]]


def test_a_disability_that_they_do_not_know_of(rider_db, tmp_path):
    text = "policy_id,premium P1,0 P2,-2281.24"  # 273/365 of 2,640, of 330 and of 80
    assert differences(rider_db, tmp_path, text, "2024Q2") == [["P1", "", -45.25, "disability"]]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("policy_id,net P1,-794.83", [["P1", "", 754.10, "item"]]),  # -45.25 + 4.52 - 754.10
        ("policy_id,net,waiver_claim P1,-794.83,-754.10", []),
        ("policy_id,net,waiver_claim P1,-40.73,754.10", []),
        ("policy_id,premium,waiver_claim P1,-45.25,-754.10", []),
        ("policy_id,premium,waiver_claim P1,-45.25,0", [["P1", "", -754.10, "item"]]),
        ("policy_id,waiver_claim P1,754.10", []),
    ],
)
def test_waiver_claims_in_their_file(rider_db, tmp_path, text, found):
    rows = differences(rider_db, tmp_path, text, "2024Q2")
    assert [[*row[:2], float(row[2]), row[3]] for row in rows if row[0] == "P1"] == found


def test_a_column_of_another_benefit_is_said_not_to_be_compared(rider_db, tmp_path):
    (file := tmp_path / "theirs.csv").write_text("policy_id,premium,surrender\nP1,1580,0\nP2,3050,5\nP3,440,0\n")
    said = run("reconcile", file, "--quarter", "2024Q1", "--db", rider_db).err
    assert 'has a column "surrender", which was not compared' in said


def test_our_own_files_agree(rider_db, tmp_path):
    run("export", "2024Q2", "--out", tmp_path, "--format", "csv", "--format", "xlsx", "--db", rider_db)
    for name in ("ledger.csv", "inforce.csv", "OAK/YRT-RE.xlsx"):
        assert "No differences" in run("reconcile", tmp_path / name, "--quarter", "2024Q2", "--db", rider_db).err
