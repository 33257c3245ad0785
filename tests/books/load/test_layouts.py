"""A company's own extracts, read under its layout."""

from datetime import date

import pytest

from tests.books.load.headers import NEW_POLICY, POLICY, TRANSACTION
from tests.intake.workbooks import write_workbook
from tests.support import write_files
from treatybook.core.periods import day_number

LAYOUT = """
[layout]
date_order = "dmy"
columns = { policy_id = "Vertrag" }

[layout.transactions]
files = ["bewegung*"]
columns = { type = "Art", effective_date = "Ab" }
codes.type = { ST = "lapse" }
"""
THEIRS = "Vertrag;Art;Ab;Bearbeiter\n001;ST;01.05.2024;KM\n"
LAPSE = [("lapse", day_number(date(2024, 5, 1)))]


@pytest.fixture
def desk(desk):
    with (desk.book / "companies" / "ALDER.toml").open("a") as file:
        file.write(LAYOUT)
    desk.run("load", desk.book, "--amend")
    return desk


def test_a_layout_maps_names_and_codes_and_supplies_the_company(desk):
    path = write_files(desk.folder, {"Bewegung-05.txt": THEIRS}) / "Bewegung-05.txt"
    shown = [line.split(maxsplit=1) for line in desk.run("load", path, "--dry-run").out.splitlines()]
    understood = {line[0]: " ".join(line[1].split()) for line in shown if line}
    assert understood["Ab"] == "effective_date date, day first"
    assert understood["Bearbeiter"] == "not used"
    assert understood["company"] == "supplied: ALDER"
    assert "columns not used: Bearbeiter" in desk.run("load", path).err
    assert desk.of("001", "policy_transaction", "type, effective_day") == LAPSE


def test_a_file_with_no_company_column_must_be_claimed(desk):
    assert "has no column company" in desk.load(transactions="policy_id,type,effective_date\n", status=1)
    desk.load("--company", "ALDER", transactions=THEIRS)
    assert desk.of("001", "policy_transaction", "type, effective_day") == LAPSE
    assert "is not BIRCH" in desk.load("--company", "BIRCH", policies=f"{POLICY}\n{NEW_POLICY}\n", status=1)


def test_the_company_column_chooses_the_layout_and_no_other_company_gets_it(desk):
    text = f"{POLICY}\n{NEW_POLICY.replace('2024-02-01', '01/02/2024')}\n"
    assert "could be 1 February 2024" in desk.load(policies=text.replace("ALDER", "BIRCH"), status=1)
    desk.load(policies=text.replace("policy_id", "Vertrag"))
    assert desk.of("900", "policy_version", "issue_day") == [(day_number(date(2024, 2, 1)),)]


def test_one_workbook_with_a_sheet_for_each_kind(desk):
    sheets = {
        "Policies": [POLICY.split(","), NEW_POLICY.split(",")],
        "Transactions": [TRANSACTION.split(","), ["ALDER", 900, "Lapsed", date(2024, 5, 1)]],
    }
    desk.run("load", write_workbook(desk.folder / "second quarter.xlsx", sheets))
    assert desk.of("900", "policy_transaction", "type, effective_day") == LAPSE
