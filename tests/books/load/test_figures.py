"""Reported figures as records: their checks, their versions and their listing."""

from datetime import date

import pytest

import treatybook
from tests.contents import sql
from tests.figure_book import COMPANY, FIRST_QUARTER, HEADER, TERMS, TREATY
from tests.intake.workbooks import Formatted, write_workbook
from tests.support import as_text, new_books, run, write_files
from treatybook.core.problems import Refused

# Yearly from 15 March 2024 until it is terminated, with late interest at a reported rate.
OTHER = """
[treaty]
code = "ODD"
company = "ELM"
basis = "account"
priority = 2

[[reinsurers]]
code = "ONE"

[takeover]
effective = 2024-03-15

[termination]
effective = 2026-06-01

[settlement]
late_interest_pct = { figure = "prime" }

[figures]
cash = "flow"
fees = "flow"
fund = "balance"
prime = "rate"
index_rate = "flow"

[[worksheets]]
name = "Fees"
period = "year"
first_period_ends = 2025-03-14

[[worksheets.lines]]
name = "fee"
formula = "fees - PREVIOUS(fees) + fund + cash"
paid_by = "reinsurer"
"""


@pytest.fixture(scope="module")
def two_treaties(tmp_path_factory):
    folder = tmp_path_factory.mktemp("figures")
    books = treatybook.open_books(new_books(folder / "books.db"))
    stored = f"{HEADER}ELM,BULK,statutory_reserve,2023-12-31,10000\n"
    books.load(write_files(folder / "book", TERMS | {"treaties/ODD.toml": OTHER, "figures.csv": stored}))
    return books


def tried(books, folder, *rows):
    path = write_files(folder, {"figures.csv": HEADER + "".join(f"ELM,{row}\n" for row in rows)}) / "figures.csv"
    return books.load(path, dry_run=True)


def test_every_mistake_is_told_with_its_place(two_treaties, tmp_path):
    rows = {
        "BLUK,cash,2024-03-31,1": 'treaty: "BLUK" is not a treaty of ELM. Did you mean "BULK"?',
        "BULK,csah,2024-03-31,1": 'name: "csah" is not a figure of BULK. Did you mean "cash"?',
        "BULK,fees,2024-03-31,1": "Did you mean the treaty ODD?",
        ",primes,2024-03-31,1%": 'is not a figure of any treaty of ELM. Did you mean "prime"?',
        "BULK,cash,2024-03-31,5%": '"5%" is a percentage, and cash is a flow of BULK',
        "BULK,index_rate,2024-01-01,0.04": '"0.04" has no percent sign, and index_rate is a rate of BULK',
        ",index_rate,2024-04-01,4%": "index_rate is a flow of ODD",
        ",index_rate,2024-07-01,4": "index_rate is a rate of BULK",
        "BULK,statutory_reserve,2024-03-31,5%": "is a percentage, and statutory_reserve is 10000 in",
        "BULK,statutory_reserve,2023-12-31,9": "treaty BULK, name statutory_reserve, date 2023-12-31 differs from",
        "ODD,fund,2024-03-31,5.5": '"5.5" has no percent sign, and fund is 5.5% in',
    }
    with pytest.raises(Refused) as refusal:
        tried(two_treaties, tmp_path, *rows, "ODD,fund,2024-06-30,5.5%", "ODD,fund,2024-09-30,0", ",prime,2024-01-01,0")
    assert [problem.row for problem in refusal.value.problems] == list(range(2, 2 + len(rows)))
    for problem, told in zip(refusal.value.problems, rows.values(), strict=True):
        assert told in str(problem)


def test_rows_that_will_count_for_nothing_get_a_warning(two_treaties, tmp_path):
    rows = {
        "BULK,cash,2023-12-31,1": "BULK reads it from 2024-01-01",
        "BULK,cash,2024-01-01,1": None,
        "ODD,fees,2023-03-14,1": "ODD reads it from 2023-03-15",
        "ODD,fees,2023-03-15,1": None,  # for PREVIOUS
        "ODD,fees,2026-06-01,1": None,
        "ODD,fees,2026-06-02,1": "ODD is terminated on 2026-06-01",
        "ODD,fund,2023-12-31,1": "its opening balance is that of 2024-03-14",
        "ODD,fund,2024-03-14,1": None,
        "ODD,fund,2024-06-30,1": None,  # a close shows the period so far
        "ODD,fund,2025-03-14,1": None,
        "ODD,fund,2025-03-15,1": "no period of ODD that reads it ends on that day (the nearest is 2025-03-14)",
        "ODD,fund,2026-05-31,1": None,
        "ODD,fund,2026-06-30,1": "its last balance is that of 2026-05-31",
        "BULK,spare,2024-06-30,1": "no formula or rate of interest of BULK reads it",
        "BULK,spare,2024-03-31,1": None,  # told once
        ",prime,2001-01-01,5.5%": None,
        ",prime,2030-01-01,550%": "very large for a yearly rate of interest",
    }
    warnings = [one for one in tried(two_treaties, tmp_path, *rows).warnings if one.kind != "repeated figure"]
    told = {row: text for row, text in enumerate(rows.values(), 2) if text}
    assert sorted(one.row for one in warnings) == list(told)
    assert [str(one) for one in warnings if told[one.row] not in one.message] == []


def test_a_shared_row_need_serve_only_one_treaty_but_own_rows_beside_it_get_a_warning(two_treaties, tmp_path):
    assert tried(two_treaties, tmp_path, ",cash,2024-01-31,1").warnings == []
    (warning,) = tried(two_treaties, tmp_path, ",cash,2024-03-30,2", "ODD,cash,2024-03-31,1").warnings
    assert warning.row == 3
    assert "ODD has both its own and shared rows of cash" in warning.message and "added together" in warning.message


def test_a_figures_life_from_load_to_withdrawal(db, tmp_path):
    books = treatybook.open_books(db, create=True)

    def load(name, text, **options):
        report = books.load(write_files(tmp_path, {name: text}) / name, **options)
        return report.added, report.amended, report.skipped

    def close(quarter):
        accounts = books.close(quarter)
        return str(accounts[accounts["item"] == "net"].amount.sum())

    def listed(*options):
        rows = run("figures", "--name", "Cash", *options, "--format", "csv", "--db", db).rows
        return [(row["date"], row["value"], row["version"], row["file"].rpartition("/")[2], row["row"]) for row in rows]

    books.load(write_files(tmp_path / "book", TERMS | {"figures.csv": FIRST_QUARTER}))
    again = "Treaty;Name;Date;Value\nBULK;CASH;31.03.2024;1.000,500\nBULK;StatutoryReserve;31.03.2024;10 400,00 $\n"
    assert load("figures-again.csv", f"{again};Index  Rate;01.06.2023;4,0 %\n", company="ELM") == (0, 0, 3)
    assert close("2024Q1") == "700.50"

    # Reported in August, yet in the second quarter's close, with a first-quarter row that came too late for its own.
    late = "company,treaty,name,date,value,reported_date\nELM,BULK,cash,2024-06-30,2000,2024-08-15\n"
    late += "ELM,BULK,statutory_reserve,2024-06-30,11000,2024-08-15\nELM,BULK,cash,2024-02-10,-100.5,\n"
    assert load("figures-late.csv", late) == (3, 0, 0)
    assert close("2024Q2") == "1403.50"  # 2,000 - (11,000 - 10,400 x 1.01) - 100.50

    third = f"{HEADER}ELM,BULK,cash,2024-09-30,0\nELM,BULK,statutory_reserve,2024-09-30,11110\n"
    assert load("figures-3.csv", f"{third}ELM,BULK,statutory_reserve,2024-03-31,10600\n", amend=True) == (2, 1, 0)
    assert close("2024Q3") == "2.00"  # nothing of its own; 200 less for the first quarter and 202 more for the second

    void = "company,treaty,name,date,void\nELM,BULK,cash,2024-02-10,yes\n"
    with pytest.raises(Refused, match="would be withdrawn"):
        load("figures-void.csv", void)
    assert load("figures-void.csv", void, amend=True) == (0, 1, 0)
    load("figures-4.csv", f"{HEADER}ELM,BULK,cash,2024-12-31,0\nELM,BULK,statutory_reserve,2024-12-31,11221.1\n")
    assert close("2024Q4") == "100.50"
    assert books.verify().empty

    march, february = ("2024-03-31", "1000.5", "1", "figures.csv", "2"), ("2024-02-10", "-100.5", "1")
    assert listed("--booked-by", "2024Q1") == [march]
    assert listed("--booked-by", "2024Q2")[:2] == [(*february, "figures-late.csv", "4"), march]
    assert [row[0] for row in listed()] == ["2024-03-31", "2024-06-30", "2024-09-30", "2024-12-31"]
    assert sql(db, "SELECT value, version FROM v_figure WHERE date = '2024-03-31' ORDER BY name") == [
        ("1000.5", 1),
        ("10600", 2),
    ]
    due = "SELECT period, value FROM v_worksheet WHERE line = 'due' AND period < '2024Q3' ORDER BY period"
    assert sql(db, due) == [("2024Q1", "500.50"), ("2024Q2", "1706.00")]


def test_a_treatys_listing_has_the_rows_that_it_reads(tmp_path):
    rows = (
        f"{HEADER}ELM,,cash,2024-03-31,1\nELM,,cash,2024-06-30,-2\nELM,ODD,cash,2024-03-31,3\nELM,,prime,2099-01-01,0\n"
    )
    books = treatybook.open_books(db := new_books(tmp_path / "books.db"))
    books.load(write_files(tmp_path / "book", TERMS | {"treaties/ODD.toml": OTHER, "figures.csv": rows}))

    def listed(treaty):
        return [(row["treaty"], row["kind"], row["value"]) for row in as_text(books.figures(treaty=treaty))]

    assert listed("BULK") == [("", "flow", "1"), ("", "flow", "-2")]
    assert listed("ODD") == [("ODD", "flow", "3"), ("", "flow", "-2"), ("", "rate", "0%")]
    assert books.figures(name="fund").empty
    assert 'Did you mean "prime"?' in run("figures", "--name", "prim", "--db", db, status=1).err
    write_files(tmp_path, {"figures.csv": run("figures", "--format", "csv", "--db", db).out})
    assert books.load(tmp_path / "figures.csv").skipped == 4


def test_a_layout_the_kind_or_a_sheets_name_says_what_a_file_holds(tmp_path):
    layout = '[layout.figures]\nfiles = ["gl*.txt"]\ncolumns = { name = "Konto" }\ncodes.name = { 4711 = "cash" }\n'
    files = {"companies/ELM.toml": COMPANY + layout, "treaties/BULK.toml": TREATY}
    book = write_files(tmp_path / "book", files | {"gl-1.txt": "Konto;Date;Value\n4711;2024-03-31;12,5\n"})
    rates = [["company", "name", "date", "value"], ["ELM", "Index Rate", date(2024, 1, 1), Formatted(0.0425, "0.0%")]]
    write_workbook(book / "quarter.xlsx", {"Cover": [["Invented"]], "Figures": rates})
    books = treatybook.open_books(new_books(tmp_path / "books.db"))
    books.load(book)
    other = "company,name,date,Value (%)\nELM,spare,2024-03-31,7\n"
    report = books.load(write_files(tmp_path, {"other.csv": other}) / "other.csv", kind="figures")
    assert "a header does not make its numbers percentages" in report.warnings[0].message
    assert books.figures().value.tolist() == ["12.5", "4.25%", "7"]


def test_an_export_is_not_taken_for_a_book(tmp_path):
    books = treatybook.open_books(new_books(tmp_path / "books.db"))
    books.load(book := write_files(tmp_path / "book", TERMS | {"figures.csv": FIRST_QUARTER}))
    books.close("2024Q1")
    books.export("2024Q1", book / "out", formats=["csv"])
    assert books.load(book).warnings == []
    with pytest.raises(Refused, match="out: is an export, not a book"):
        books.load(book / "out")
