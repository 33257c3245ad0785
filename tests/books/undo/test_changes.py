"""What `load --amend` shows, and what it will not put back."""

import shutil
import zipfile
from pathlib import Path

import pytest

from tests.contents import contents
from tests.small_book import COMPANY, HEADER, TREATY, policy, rates
from tests.support import read_csv
from treatybook.books.load.report import AccountCost, Change, Restatement
from treatybook.books.load.run import load
from treatybook.books.load.work import Options
from treatybook.store.database import Database

slow = pytest.mark.slow
SKIPPED = "is skipped, since it was corrected by"


def test_the_folder_does_not_put_back_what_other_files_corrected(office):
    office.load("book/transactions.csv", "OAK,2,lapse,2024-02-01,,,\n")
    office.write("policies-fix.csv", policy(1, 200_000))
    office.load("transactions-fix.csv", "OAK,2,lapse,2024-02-01,,,yes\n", "policies-fix.csv", "--amend")
    assert office.close("2024Q1") == {"YRT": "1188.00"}  # 100 and 200 at 4.4, less 10%
    assert "0 added, 0 amended" in office.run("load", "book").err
    later = TREATY + '[[amendments]]\neffective = 2025-01-01\napplies_to = "all"\nallowances = { premium_pct = 5 }\n'
    office.write("book/treaties/YRT.toml", later)
    told = office.run("load", "book", "--amend")
    assert f"book/policies.csv row 2: policy_id 1 {SKIPPED} policies-fix.csv" in told.err
    assert "book/transactions.csv row 2: policy_id 2, type lapse, effective_date 2024-02-01 is skipped" in told.err
    assert "amendments[1].effective was not set and is now 2025-01-01" in told.out
    assert "restated" not in told.out and "null" not in told.out
    assert office.close("2024Q2") == {}
    told = office.run("load", "book", "--revert").out
    assert "policy_id 1: face_amount was 200000.00 and is now 300000.00" in told and "2024-02-01 is restored" in told
    assert "The closed periods of OAK, up to 2024Q2, are restated" in told


def test_a_dry_run_gives_the_cost_of_its_own_changes_alone(office):
    office.close("2024Q1")
    office.load("transactions-late.csv", "OAK,2,lapse,2024-01-15,,,\n")
    before, path = contents(office.db), office.write("policies-fix.csv", policy(1, 400_000))
    report = load(Database(office.db), path, Options(amend=True, dry_run=True))
    face = ("policy_id 1", "amended", "face_amount", "300000.00", "400000.00")
    assert report.changes == [Change("OAK", "policies", *face, "policies-fix.csv", 2)]
    # A further 100 from issue: at 6.0, 6.15, 4.2, 4.3 and 4.4, less 10%.
    assert report.restatements == [Restatement("OAK", "2024Q1", "2024Q2", [AccountCost("YRT", "RE", 225450, 0, "USD")])]
    assert contents(office.db) == before


@slow
def test_the_cost_is_found_though_it_is_reported_for_a_later_period(desk):
    desk.close("2024Q1")
    late = HEADER.replace("\n", ",reported_date\n") + policy(1, 400_000).replace("\n", ",2024-08-01\n")
    told = desk.load("policies-fix.csv", late, "--amend", "--dry-run").out
    assert "The close of 2024Q3 would post" in told and "2,254.50" in told
    told = desk.load("book/tables/rates.csv", rates().replace("44,4.4", "44,5.4"), "--amend", "--dry-run").out
    assert "table rates: the rate for attained_age 44 was 4.4 and is now 5.4" in told
    assert "would be restated" in told and "360.00" in told  # 400 at 1.0, less 10%
    named = COMPANY.replace('currency = "USD"', 'currency = "USD"\nname = "Oak Life"')
    assert "No amount of OAK would change" in desk.load("OAK.toml", named, "--amend", "--dry-run").out
    assert "restated" not in desk.load("OAK.toml", named, "--amend").out


@slow
def test_a_long_list_is_summarised_with_the_whole_in_a_file(desk):
    desk.load("policies-more.csv", "".join(policy(f"N{n}") for n in range(50)))
    told = desk.load("policies-more.csv", "".join(policy(f"N{n}", 310_000) for n in range(50)), "--amend")
    assert "50 amended: policies, in face_amount" in told.out and told.out.count("was 300000.00") == 3
    listed = read_csv(Path(desk.db).with_name("load-changes.csv"))
    assert [(row["record"], row["after"], row["row"]) for row in listed[::49]] == [
        ("policy_id N0", "310000.00", "2"),
        ("policy_id N49", "310000.00", "51"),
    ]


def test_a_file_that_is_edited_back_is_an_amendment_by_any_path(desk):
    desk.load("book/policies.csv", policy(1, 400_000), "--amend")
    Path("link").symlink_to("book")
    desk.write("book/policies.csv", policy(1) + policy(2))
    assert "differs from" in desk.run("load", "link/policies.csv", status=1).err
    desk.run("load", Path("link/../book").absolute(), "--amend")
    assert desk.faces()["1"] == 300_000


@slow
@pytest.mark.parametrize(
    ("fix", "again", "text", "face"),
    [
        ("fixes/policies.csv", "book/policies.csv", policy(1) + policy(3), 400_000),
        ("fixes/policies.csv", "moved/book/policies.csv", policy(1) + policy(3), 400_000),
        ("fixes/policies.csv", "copy/policies.csv", policy(1) + policy(2), 400_000),
        ("policies-fix.csv", "policies-resent.csv", policy(1), 400_000),
        ("february/policies.csv", "march/policies.csv", policy(1) + policy(3), 300_000),
    ],
)
def test_which_file_is_the_same(desk, fix, again, text, face):
    desk.load(fix, policy(1, 400_000), "--amend")
    assert (SKIPPED in desk.load(again, text, "--amend").err) == (face == 400_000)
    assert desk.faces()["1"] == face


@slow
def test_the_old_file_dropped_in_the_inbox_again_is_not_an_edit(desk):
    for face, expected in ((400_000, 400_000), (500_000, 500_000), (400_000, 500_000)):
        load(Database(desk.db), desk.write("inbox/policies.csv", policy(1, face)), Options(True, from_inbox=True))
        assert desk.faces()["1"] == expected


@slow
def test_members_of_one_archive_are_different_files(desk):
    def send(**members):
        with zipfile.ZipFile("news.zip", "w") as archive:
            for name, face in members.items():
                archive.writestr(f"{name}.csv", HEADER + policy(3, face))
        desk.run("load", "news.zip", "--amend")
        return desk.faces()["3"]

    assert [send(policies=face) for face in (200_000, 250_000, 200_000)] == [200_000, 250_000, 200_000]
    assert [send(policies_fix=400_000), send(policies=200_000, policies_fix=400_000)] == [400_000, 400_000]


def test_terms_and_tables_keep_their_corrections_too(desk):
    desk.write("fixes/tables/rates.csv", rates(2))
    desk.load("fixes/YRT-new.toml", TREATY.replace("premium_pct = 10", "premium_pct = 20"), "fixes/tables", "--amend")
    shutil.copy("fixes/YRT-new.toml", "book/treaties")
    told = desk.run("load", "book").err
    assert "gives treaty YRT as it was before fixes/YRT-new.toml" in told and "gives table rates as it was" in told
    assert desk.close("2024Q1") == {"YRT": "2816.00"}  # 400 at 8.8, less 20%
    Path("book/treaties/YRT-new.toml").unlink()
    assert "2 amended" in desk.run("load", "book", "--revert").err


@slow
def test_an_old_row_edited_in_another_column_says_that_it_replaces_the_correction(desk):
    desk.load("policies-fix.csv", policy(1, 400_000), "--amend")
    told = desk.load("book/policies.csv", policy(1, rating=2), "--amend", "--dry-run")
    assert "replaces the correction in policies-fix.csv" in told.err and "face_amount was 400000.00" in told.out
    assert "replaces" not in desk.load("book/policies.csv", policy(1, 400_000, rating=2), "--amend").err
