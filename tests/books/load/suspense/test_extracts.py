"""Suspense with files as offices make them, and with undo and the pages."""

import pytest
import xlsxwriter

from tests import small_book
from tests.books.load.suspense.office import MOVES, Office, with_a_and_b
from tests.contents import sql
from tests.small_book import HEADER, policy
from tests.web.reading import client_of

pytestmark = pytest.mark.slow
PLAN = '[plans.NEW]\nkind = "term"\nyears = 30\n'
FACES = (
    "SELECT policy_id, face_cents / 100 FROM policy_version JOIN policy ON key = policy_key WHERE key > 2 ORDER BY 1"
)


def amend(books, more):
    return books.load({"OAK.toml": small_book.COMPANY + more}, "--amend")


def test_undoing_a_load_drops_what_it_suspended_and_puts_back_what_it_let_in(db, tmp_path):
    books = Office(with_a_and_b(db, tmp_path), tmp_path)
    books.suspend(
        {"policies.csv": HEADER + policy("C", plan="X"), "transactions.csv": MOVES + "OAK,C,lapse,2024-02-10,,\n"}
    )
    with client_of(db) as client:
        assert "Suspense holds 2 rows" in client.get("/").text
    books.load({"policies.csv": HEADER + policy("C")})
    books.run("undo", 2, status=1)
    books.run("undo", 3)
    assert books.waiting() == [("policies", 2, None), ("transactions", 2, 1)]
    books.run("undo", 2)
    assert books.fates() == ["undone", "undone"]
    books.run("close", "2024Q1")


def test_a_workbooks_row_keeps_the_scale_in_its_title(office):
    with xlsxwriter.Workbook(path := office.folder / "policies.xlsx") as book:
        sheet, day = book.add_worksheet(), book.add_format({"num_format": "dd/mm/yyyy"})
        sheet.write(0, 0, "New business, amounts in thousands")
        sheet.write_row(2, 0, ["company", "policy_id", "plan", "face_amount", "sex", "issue_age", "issue_date"])
        for row, (number, plan) in enumerate([("C", "T"), ("D", "NEW")], 3):
            sheet.write_row(row, 0, ["OAK", number, plan, 250, "F", 40])
            sheet.write(row, 6, 43862, day)
    layout = "[layout]\nscale = { face_amount = 1000 }\n"
    amend(office, layout)
    office.run("load", path, "--suspend")
    path.unlink()
    amend(office, PLAN + layout)
    assert sql(office.db, FACES) == [("C", 250_000), ("D", 250_000)]


def test_a_record_that_was_cut_short_never_comes_in_by_itself(office):
    layout = (
        "[layout.policies]\nrecord_length = 24\npositions = { policy_id = [1, 1], plan = [2, 4], issue_date = [5, 14], "
        "sex = [15, 15], issue_age = [16, 17], face_amount = [18, 24] }\n"
    )
    amend(office, layout)
    office.suspend({"policies.dat": "CT  2020-02-01M400300000\nDT  2020-02-01M400300\nENEW2020-02-01M400500000\n"})
    amend(office, PLAN + layout)
    assert sql(office.db, FACES) == [("C", 300_000), ("E", 500_000)] and office.waiting() == [("policies", 2, None)]
    office.load({"policies.dat": "DT  2020-02-01M400300000\n"})
    assert office.waiting() == []


def test_a_record_keeps_all_its_repeated_rows(office):
    layout = '[layout.policies]\nrepeated_for = ["Re"]\nadd_up = ["face_amount"]\n'
    amend(office, layout)
    rows = "".join(
        f"{one},{plan},2020-02-01,{face},M,40,{re}\n"
        for re, face in (("X", 100_000), ("Y", 50_000))
        for one, plan in (("C", "T"), ("D", "NEW"))
    )
    office.suspend({"policies.csv": "policy_id,plan,issue_date,face_amount,sex,issue_age,Re\n" + rows})
    amend(office, PLAN + layout)
    assert sql(office.db, FACES) == [("C", 150_000), ("D", 150_000)]


def test_a_control_total_is_checked_although_a_row_is_bad(office):
    rows = HEADER + policy("C") + policy("D").replace(",M,", ",X,")
    office.load({"policies.csv": rows + "Total,,,,900000,,,,,\n"}, "--suspend", status=1)
    office.load({"policies.csv": rows + "Total,,,,600000,,,,,\n"}, "--suspend")
    assert office.waiting() == [("policies", 3, None)]


def test_a_companys_own_check_and_a_status_suspend_their_rows(office):
    strict = "[layout]\nstrict = true\n"
    amend(office, strict + '[[checks]]\nwhen = "original_face > 800_000"\nmessage = "Too much"\naction = "refuse"\n')
    header = "policy_id,plan,issue_date,face_amount,sex,issue_age,status,termination_date\n"
    rows = (
        "C,T,2020-02-01,900000,M,40,lapsed,2024-02-10\nD,T,2020-02-01,5000,M,40,lapsed,\nE,T,2020-02-01,5000,M,40,,\n"
    )
    office.suspend({"policies.csv": header + rows})
    assert office.waiting() == [("policies", 2, None), ("policies", 3, None)]
    (office.folder / "policies.csv").unlink()
    amend(office, strict)
    assert office.fates() == ["loaded", "waiting"] and office.count("policy_transaction") == 1


def test_a_row_waits_for_its_company_and_holds_no_other_once_that_is_known(office):
    office.suspend(
        {"policies.csv": HEADER + policy("C").replace("OAK", "ELM") + policy("D", plan="X").replace("OAK", "ELM")}
    )
    office.load({"ELM.toml": small_book.COMPANY.replace("OAK", "ELM")})
    assert office.fates() == ["loaded", "waiting"]
    refusal = office.run("close", "2024Q1", status=1).err
    assert "OAK 2024Q1 closed" in refusal and "ELM 2024Q1 was not closed" in refusal


def test_a_listing_is_loaded_while_rows_wait(office):
    office.suspend({"policies.csv": HEADER + policy("C", plan="X"), "transactions.csv": MOVES + "OAK,A,lapse,soon,,\n"})
    office.load({"inforce.csv": HEADER + policy("A") + policy("B") + policy("C")}, "--snapshot", "2024-03-31")
    assert office.fates() == ["replaced", "waiting"] and office.policies() == ["A", "B", "C"]


def test_figures_and_a_second_birth_date_are_suspended(office):
    header = "company,policy_id,life_id,plan,issue_date,face_amount,sex,birth_date\n"
    rows = "".join(f"OAK,{one},L,T,2020-02-01,5000,M,{born}-01-15\n" for one, born in (("C", 1980), ("D", 1981)))
    office.suspend(
        {"policies.csv": header + rows, "figures.csv": "company,name,date,value\nOAK,reserve,2024-03-31,5\n"}
    )
    assert sorted(office.waiting()) == [("figures", 2, None), ("policies", 3, None)]
    assert '"kind": "figures"' in office.run("suspense", "--format", "json").out.replace('":"', '": "')
    assert "second birth date" in office.run("suspense").out
