"""Statements, certificates and the journal of a book with riders. `tests.rider_book` has the arithmetic."""

import shutil
from datetime import date
from decimal import Decimal

import pyarrow.parquet
import pytest

from tests import rider_book, small_book
from tests.reports.papers import EVERY_FORMAT, labelled, pdf_text, records, sheets, workbook_xml
from tests.support import read_csv, run
from tests.web.reading import client_of, tables


@pytest.fixture(scope="module")
def out(rider_db, tmp_path_factory):
    out = tmp_path_factory.mktemp("benefits")
    for quarter in ("2024Q1", "2024Q2"):
        run("export", quarter, "--out", out / quarter, *EVERY_FORMAT, "--db", rider_db)
    return out


def test_premiums_and_allowances_by_benefit(out):
    account = labelled(sheets(out / "2024Q1/OAK/YRT-RE.xlsx")["Account"])
    assert {name: figures for name, figures in account.items() if ": " in name and figures} == {
        "Premiums: life": [2640, 1520, 4160],
        "Premiums: accidental death": [330, 440, 770],
        "Premiums: waiver": [80, 60, 140],
        "Allowances: life": [-264, -152, -416],
        "Allowances: accidental death": [-33, -44, -77],
        "Allowances: waiver": [-60, -6, -66],
    }
    assert account["Total on cessions"] == account["Balance for the quarter"] == [2693, 1818, 4511]
    assert "Premiums: accidental death 330.00 440.00 770.00" in pdf_text(out / "2024Q1/OAK/YRT-RE.pdf")


def test_claims_by_benefit(out):
    text = pdf_text(out / "2024Q2/OAK/YRT-RE.pdf")
    account = labelled(sheets(out / "2024Q2/OAK/YRT-RE.xlsx")["Account"])
    claims = [account[f"Claims and benefits: {name}"][-1] for name in ("life", "accidental death", "waiver")]
    assert claims == [-400_000, -50_000, -754.10]
    assert "C2 P2 coverage AD (accidental death)" in text


def test_a_waiver_claim_names_its_policy_and_disability(out):
    rows = sheets(out / "2024Q2/OAK/YRT-RE.xlsx")["Claims"]
    (claim,) = ([cell for cell in row if cell] for row in rows if row and row[0] == "P1 coverage WP")
    assert claim[2:] == [date(2024, 5, 1), 1500, -754.10]  # 1,500 x 2/3 x 276/366
    text = pdf_text(out / "2024Q2/OAK/YRT-RE.pdf")
    assert "Waiver claims in the quarter 1 " in text and f"P1 coverage WP {claim[1]} " in text
    assert "Waiver claims" not in pdf_text(out / "2024Q1/OAK/YRT-RE.pdf")


def test_waiver_claims_that_change_or_are_taken_back(rider_db, tmp_path):
    db, header = shutil.copy(rider_db, tmp_path), "company,policy_id,type,effective_date,amount,void\n"
    moves = ("disability,2024-05-01,,yes", "disability,2024-08-01,,", "disability,2024-09-01,3000,")
    (file := tmp_path / "transactions.csv").write_text(header + "".join(f"OAK,P1,{one}\n" for one in moves))
    run("load", file, "--amend", "--db", db)
    run("close", "2024Q3", "--db", db)
    with client_of(db) as pages:
        found = tables(pages, "statement", company="OAK", treaty="YRT", reinsurer="RE", quarter="2024Q3")
    listed, names = found["waiver_claims"], ("date_of_disability", "end_date", "waived_a_year", "amount")
    assert [[row[name] or None for name in names] for row in listed["rows"]] == [
        ["2024-08-01", "2024-09-01", "1500.00", "-502.73"],  # 1,000 x 184/366
        ["2024-08-01", None, "3000.00", "-418.04"],  # 2,000 x 153/366, less 1,000 x 153/366
        [None, None, None, "754.10"],
    ]
    (posted,) = (row["total"] for row in found["account"]["rows"] if row["item"] == "waiver_claim")
    assert listed["total"]["amount"] == posted == "-166.67"


def test_life_and_accidental_death_have_an_exhibit_each(out):
    rows = sheets(out / "2024Q2/OAK/YRT-RE.xlsx")["Exhibit"]
    second = [row[0] for row in rows].index("Policy exhibit: accidental death")
    for part, lines in (
        (labelled(rows[:second]), [[4, 750_000], [-1, -400_000], [3, 350_000]]),
        (labelled(rows[second:]), [[2, 150_000], [-1, -50_000], [1, 100_000]]),
    ):
        assert [part[name] for name in ("In force at the start", "Deaths", "In force at the end")] == lines


def test_the_sheets_end_with_coverages_and_then_fields(out):
    workbook = sheets(path := out / "2024Q2/OAK/YRT-RE.xlsx")
    for name in ("Premiums", "Movements"):
        assert workbook[name][0][-2:] == ["Coverage ID", "Benefit"]
    assert workbook["Claim list"][0][-3:] == ["Coverage ID", "Benefit", "Contestable"]
    assert workbook["In force"][0][-6:] == ["Coverage ID", "Benefit", "Residence", "Target", "Signed", "Agent key"], (
        "the treaty does not read currency"
    )
    first, *_, last = records(workbook["In force"])
    assert (first["Residence"], first["Target"], first["Signed"]) == ("US", 1200.5, date(2019, 12, 31))
    assert (last["Residence"], last["Target"], last["Agent key"]) == (rider_book.ODD_TEXT, -5, "007")
    assert "<f>" not in workbook_xml(path)


def test_the_in_force_files_have_typed_fields(out):
    last = pyarrow.parquet.read_table(out / "2024Q2/inforce.parquet").to_pylist()[-1]
    assert (last["residence"], last["target"], last["signed"]) == (rider_book.ODD_TEXT, -5, date(2019, 12, 31))
    assert read_csv(out / "2024Q2/inforce.csv")[-1]["residence"] == f"'{rider_book.ODD_TEXT}"


def test_the_journal_has_the_waivers_items(out):
    rows = [row for row in read_csv(out / "2024Q2/journal.csv") if row["year"] == "renewal"]
    assert {row["account"]: Decimal(row["debit"]) - Decimal(row["credit"]) for row in rows} == {
        "Expenses:OAK:Ceded:Premiums:Waiver-premium:Renewal": Decimal("-45.25"),  # 60 x 276/366
        "Income:OAK:Ceded:Allowances:Waiver-allowance:Renewal": Decimal("4.52"),
        "Income:OAK:Ceded:Benefits:Waiver-claim:Renewal": Decimal("-754.10"),
    }


def test_a_certificate_names_its_coverage_and_benefit(rider_db, tmp_path):
    run("certificates", "--pdf", tmp_path, "--policy", "P1", "--db", rider_db)
    papers = [pdf_text(path) for path in (tmp_path / "OAK").iterdir()]
    assert len(papers) == 3
    (accident,) = (text for text in papers if "Coverage AD Benefit Accidental death" in text)
    assert "cedes USD 100,000.00 of the accidental death benefit of policy P1 coverage AD to" in accident


def test_a_quarter_of_monthly_books_has_the_same_totals_by_benefit(out, tmp_path):
    db = rider_book.book(tmp_path, "2024Q1", {"companies/OAK.toml": rider_book.COMPANY.replace("2024Q1", "2024-01")})
    run("export", "2024Q1", "--out", tmp_path / "out", "--format", "xlsx", "--db", db)
    monthly, quarterly = (sheets(folder / "OAK/YRT-RE.xlsx") for folder in (tmp_path / "out", out / "2024Q1"))
    for name in ("Premiums: life", "Premiums: accidental death", "Allowances: waiver"):
        assert labelled(monthly["Account"])[name] == labelled(quarterly["Account"])[name]
    assert monthly["Exhibit"][:-1] == quarterly["Exhibit"][:-1]
    assert monthly["Premiums"][0][-3:] == ["Month", "Coverage ID", "Benefit"]


def test_a_statement_of_life_cover_alone_says_nothing_of_benefits(tmp_path):
    db = small_book.book(tmp_path, [small_book.policy("1")], "2024Q1")
    run("export", "2024Q1", "--out", tmp_path / "out", "--format", "xlsx", "--db", db)
    assert "enefit" not in workbook_xml(tmp_path / "out/OAK/YRT-RE.xlsx")
