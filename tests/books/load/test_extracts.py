"""Extracts that a layout must reshape, from the files to the ledger. All the data is invented."""

from pathlib import Path

import pytest

from tests.support import read_csv, run, write_files

COMPANY = """
[company]
code = "ASH"
currency = "USD"
accounts_from = "2024Q1"
[[retention]]
amount = 100_000
[plans.T20]
kind = "term"
years = 20
[layout]
"""
TREATY = """
[treaty]
code = "YRT"
company = "ASH"
basis = "yrt"
[[reinsurers]]
code = "NORTH"
[cover]
method = "surplus"
[premium]
rates = "rates"
nar = "level"
class_pct = { SNS = 100, SSM = 200 }
"""
RATES = "attained_age,rate\n" + "".join(f"{age},2.00\n" for age in range(18, 100))
BY_REINSURER = "CO,POL,COV,REINS_CO,CLIENT_ID,DOB,SEX,CLASS,SMKR,PLAN,POL_DATE,FACE_AMT,CEDED_AMT\n" + "".join(
    f"ASH,{coverage},{reinsurer},{life},19700520,M,STD,{smoker},T20,20200115,{face},1\n"
    for reinsurer in ("NORTH", "HARBOR")
    for coverage, life, smoker, face in (
        ("P1,01", "L1", "N", 500000),
        ("P1,02", "L1", "N", 200000),
        ("P2,01", "L2", "Y", 500000),
    )
)
LAYOUT = """
repeated_for = ["REINS_CO"]
columns = { company = "CO", policy_id = "POL", coverage_id = "COV", issue_date = "POL_DATE" }
codes.coverage_id = { "01" = "" }
[layout.policies]
derive = { risk_class = 'LEFT(CLASS) & IF(SMKR = "Y", "SM", "NS")' }
[layout.transactions]
keep = 'TRANS_TYPE <> "RN"'
codes.type = { LP = "lapse" }
"""
MOVES = """CO,POL,COV,REINS_CO,TRANS_TYPE,EFF_DATE
ASH,P1,01,NORTH,RN,20240115
ASH,P2,01,NORTH,LP,20240220
ASH,P2,01,HARBOR,LP,20240220
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TREATYBOOK_DB", raising=False)


def write_book(layout, **files):
    terms = {"companies/ASH.toml": COMPANY + layout, "treaties/YRT.toml": TREATY, "tables/rates.csv": RATES}
    write_files("book", terms | {f"{name}.csv": text for name, text in files.items()})


def ledger_of(period):
    run("close", period)
    run("export", period, "--out", "out", "--format", "csv")
    return read_csv("out/ledger.csv")


@pytest.mark.slow
def test_riders_smokers_and_repeated_lapses_are_billed_once_each():
    write_book(LAYOUT, policies=BY_REINSURER, transactions=MOVES)
    assert "4 rows: 1 header, 1 record, 1 merged repeat, 1 left out by keep" in run("load", "book", "--dry-run").out
    run("load", "book")
    assert sorted((row["policy_id"], row["coverage_id"], row["amount"]) for row in ledger_of("2024Q1")) == [
        ("P1", "", "800.00"),  # 400,000 at 2.00
        ("P1", "02", "400.00"),  # the base has used the retention
        ("P2", "", "-1442.62"),  # 330 of 366 days
        ("P2", "", "1600.00"),  # a smoker, at 200%
    ]


def test_a_name_that_is_not_ours_is_refused_with_the_company():
    write_book('derive = { risk_clas = "Class" }\nrepeated_for = ["Re"]\nadd_up = ["plan"]')
    said = run("load", "book", status=1).err
    assert 'Did you mean "risk_class"' in said and '"plan" is not a column of amounts' in said


@pytest.mark.slow
def test_a_fixed_width_column_may_be_read_by_formulas_alone():
    layout = """
        strict = true
        keep = 'kind = "D"'
        derive = { face_amount = "units * 1_000" }
        implied_decimals = { units = 1 }
        trailer_record = { starts = "T", count = [2, 4], sums = { units = [5, 10] } }
        [layout.positions]
        kind = [1, 1]
        policy_id = [2, 3]
        plan = [4, 6]
        issue_date = [7, 14]
        issue_age = [15, 16]
        sex = [17, 17]
        risk_class = [18, 20]
        units = [21, 25]
    """
    write_book(layout, policies="DP1T202020011550MSNS05005\nQP2T202020011550MSNS00010\nT002005015\n")
    assert "Warning" not in run("load", "book").err
    assert [row["amount"] for row in ledger_of("2024Q1")] == ["801.00"]  # 400,500 at 2.00


def test_the_tai_template_loads_riders_endings_and_claims():
    assert "close 2025Q1" in run("init", "book", "--template", "tai").err
    assert "Warning" not in run("load", "book").err
    assert " 0 added, 0 amended" in run("load", "book").err
    ledger = [row for row in ledger_of("2025Q1") if row["reinsurer"] == "FIRST"]
    assert [(row["policy_id"], row["amount"]) for row in ledger if row["item"] == "claim"] == [("1004", "-180000.00")]
    billed = {(row["policy_id"], row["coverage_id"]) for row in ledger if row["item"] == "premium"}
    billed.remove(("1004", ""))  # its refund
    assert billed == {("1001", ""), ("1001", "02"), ("1003", ""), ("1005", "")}


@pytest.mark.slow
def test_the_tai_layout_takes_every_status_in_a_later_month():
    run("init", "book", "--template", "tai")
    listing, moves = (
        Path("book", name).read_text().splitlines() for name in ("INFORCE-2025-03.csv", "TRANS-2025Q1.csv")
    )
    statuses = ["RPU", "ETI", "WOP", "PDT", "SUR", "NTO", "CNT", "EXP"]

    def row(status, code, face, start, end, rest, coverage="01,1", plan="WL"):
        return f"ACME,{status},{coverage},FIRST,ACME-YRT,{code},{start},{end},A,A,{plan},{face},0,0,0,0,0,0,{rest}"

    def listed(status, code, face=300000, end="20250510"):
        life = f"{status},19700101,M,S,N,100"
        plan, issued = ("T20", "20050510") if status == "EXP" else ("WL", "20150101")
        rows = [row(status, code, face, "20250101", end, f"{issued},{life}", plan=plan)]
        return rows + [row(status, code, 0, "20250101", end, f"{issued},{life}", "02,1", "WP")] * (status == "WOP")

    write_files(
        "book", {"INFORCE-more.csv": "\n".join([listing[1], *(one for s in statuses for one in listed(s, "PMP"))])}
    )
    run("load", "book")
    faces = {"RPU": 150000}
    news = [row(s, s, faces.get(s, 300000), "20250510", "20300101", "20250531") for s in statuses]
    news[2] = news[2].replace(",01,1,", ",02,1,")
    later = [one for s in statuses for one in listed(s, s, faces.get(s, 300000))]
    write_files(
        ".", {"book/TRANS-2025-05.csv": "\n".join([moves[1], *news]), "INFORCE.csv": "\n".join(listing + later)}
    )
    run("load", "book")
    run("load", "INFORCE.csv", "--snapshot", "2025-05-31")
    run("close", "2025Q1")
    ledger = ledger_of("2025Q2")
    refunded = {row["policy_id"] for row in ledger if row["item"] == "premium" and row["amount"].startswith("-")}
    assert refunded == {"RPU", "PDT", "SUR", "NTO", "CNT"}


@pytest.mark.slow
def test_the_tai_layout_takes_news_that_is_on_every_coverage():
    run("init", "book", "--template", "tai")
    header = Path("book/TRANS-2025Q1.csv").read_text().splitlines()[1]
    rows = [
        f"ACME,1001,{coverage},1,{reinsurer},ACME-YRT,{code},{day},20260115,A,A,{plan},{face},0,0,0,0,0,0,20250331"
        for code, day in (("WOP", "20250201"), ("CHG", "20250215"), ("DTH", "20250301"))
        for coverage, plan, face in (("01", "T20", 500000), ("02", "T20", 200000), ("03", "WP", 0))
        for reinsurer in ("FIRST", "SECOND")
    ]
    write_files("book", {"TRANS-more.csv": "\n".join([header, *rows])})
    told = run("load", "book", "--dry-run")
    assert "3 records, 7 merged repeats, 8 left out by keep" in told.out + told.err  # a disability and two faces
    run("load", "book")
    paid = [row for row in ledger_of("2025Q1") if (row["item"], row["reinsurer"]) == ("claim", "FIRST")]
    claims = {row["coverage_id"]: row["amount"] for row in paid if row["policy_id"] == "1001"}
    assert claims == {"": "-240000.00", "02": "-120000.00"}


@pytest.mark.slow
def test_a_later_file_of_policies_that_differs_is_told_how_to_be_loaded():
    run("init", "book", "--template", "tai")
    later = Path("book/INFORCE-2025-03.csv").read_text().replace("T20,500000", "T20,400000")
    write_files("book", {"INFORCE-2025-06.csv": later})
    told = run("load", "book", status=1).err
    assert "face_amount is 500000.00 there, and 400000.00 here" in told
    assert "--snapshot" in told and "--amend" in told and "rider" not in told
