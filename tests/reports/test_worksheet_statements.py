"""Worksheets in statements, the journal and the cost report. `worksheet_book` has the arithmetic."""

from decimal import Decimal

import pytest

from tests import small_book
from tests.reports.papers import labelled, pdf_text, sheets, workbook_xml
from tests.reports.test_journal import balances, bean_check
from tests.reports.worksheet_book import COMPANY, TREATY, account_book, figures
from tests.support import read_csv, run, write_files


def statement(papers, quarter, reinsurer="NORTH"):
    return pdf_text(papers / quarter / f"OAK/BULK-{reinsurer}.pdf")


def test_a_period_has_its_workings_its_inputs_and_who_pays(worksheet_papers):
    text = statement(worksheet_papers, "2024Q4")
    for words in (
        "Refund: A/B for 2024Q4 1 October 2024 to 31 December 2024, for the whole treaty. Line 2024Q4 2024Q3",
        "Profit for the quarter Schedule C, line 4 profit = collected − paid − (reserve − PREVIOUS(reserve)) "
        "= 90,000 − 10,000 − (25,000 − 20,000) 75,000.00 80,001.00",
        "=1+1 <b>Growth</b> growth = index / 4 = 8% / 4 2% 2%",
        "= 60% × max(75,000.00 − 0.00 × (1 + 2%), 0) 45,000.00 40,000.50",
        "collected Reported flow 90,000 100,001",
        "Experience refund Reinsurer 2024-12-31 45,000.00 50% -22,500.00",
        "North Re owes Oak Life USD 22,050.00 under this worksheet for 2024Q4.",
        "Loss carried USD",
    ):
        assert words in text
    assert "Policy exhibit" not in text and "Claims" not in text


def test_the_odd_cent_goes_to_the_first_of_the_pool(worksheet_papers):
    assert "Company 2024-09-30 1,000.01 50% 500.01" in statement(worksheet_papers, "2024Q3")
    assert "Company 2024-09-30 1,000.01 50% 500.00" in statement(worksheet_papers, "2024Q3", "HARBOR")


def test_a_delayed_period_is_provisional_until_an_account_settles_it(worksheet_papers):
    assert "nothing is due for 2024H2 until the account that holds 31 March 2025" in statement(
        worksheet_papers, "2024Q4"
    )
    text = statement(worksheet_papers, "2025Q1")
    assert "North Re owes Oak Life USD 95.00 under this worksheet for 2024H2." in text
    assert "Line 2025H1 to date 2024H2" in text


def test_a_restatement_shows_its_cause_and_what_it_comes_to(worksheet_papers):
    text = statement(worksheet_papers, "2024Q4")
    assert "restatement of 2024Q1 Line Before Now Change Read: paid 130,000 131,000 1,000" in text
    assert "Experience refund 43,357.60 42,847.60 -510.00" in text
    assert "USD 255.00 is charged to the ceding company" in text
    assert "restatement" not in statement(worksheet_papers, "2025Q1")


def test_a_reinsurer_sees_only_its_own_periods(worksheet_papers):
    assert "Refund: A/B" not in statement(worksheet_papers, "2024Q4", "SUMMIT")
    joined, left = (statement(worksheet_papers, "2025Q1", code) for code in ("SUMMIT", "HARBOR"))
    assert "6,000.00 25% -1,500.00" in joined and "2024" not in joined
    assert "Bonus for 2024H2" in left and "for 2025H1" not in left and "80,000" not in left
    headings = [
        labelled(sheets(worksheet_papers / f"2025Q1/OAK/BULK-{code}.xlsx")["1 Refund  A B"])["Line"][3:]
        for code in ("SUMMIT", "HARBOR")
    ]
    assert headings == [["Brought forward", "2025Q1"], ["Brought forward", "2024Q1", "2024Q2", "2024Q3", "2024Q4"]]


def test_no_other_reinsurer_is_named_even_by_a_line(worksheet_papers):
    for quarter in ("2024Q4", "2025Q1"):
        text = statement(worksheet_papers, quarter) + workbook_xml(worksheet_papers / quarter / "OAK/BULK-NORTH.xlsx")
        assert "harbor" not in text.lower() and "summit" not in text.lower()
        assert "As agreed with another reinsurer" in text
    assert "harbor_fee = 1% × collected" in statement(worksheet_papers, "2024Q4", "HARBOR")


def test_a_line_counts_with_its_family(worksheet_papers):
    assert "Premiums Experience refund Due to company 450.00 -22,245.00" in statement(worksheet_papers, "2024Q4")
    rows = read_csv(worksheet_papers / "2024Q4/journal.csv")
    assert balances(rows, "account", reinsurer="NORTH", kind="account") == {
        "Expenses:OAK:Ceded:Premiums:Harbor-fee": 450,
        "Income:OAK:Ceded:Profit-commission:Refund": -22_245,
        "Liabilities:OAK:Ceded:Current-account:NORTH": 21_795,
    }
    assert bean_check(worksheet_papers / "2024Q4/journal.beancount")
    costs = read_csv(worksheet_papers / "2024Q4/cost_to_reinsure.csv")
    (cost,) = (row for row in costs if (row["treaty"], row["period"]) == ("BULK", "quarter"))
    names = ("premiums", "profit_commission", "other", "net_cost")
    assert [cost[name] for name in names] == ["900.00", "44490.00", "0.00", "-43590.00"]


@pytest.mark.parametrize(
    ("quarter", "expected"),
    [
        ("2024Q3", {"NORTH": 50, "HARBOR": 50}),  # of 100.00, in progress
        ("2024Q4", {"NORTH": 95, "HARBOR": 95}),  # of 190.00, ended and delayed
        ("2025Q1", {"NORTH": 60, "SUMMIT": 20}),
    ],
)
def test_a_provisional_refund_accrues(worksheet_papers, quarter, expected):
    rows = read_csv(worksheet_papers / quarter / "journal.csv")
    assert balances(rows, "reinsurer", kind="accrual", item="provisional_profit_commission") == expected


CHART = '[journal.ceding.accounts]\nprofit_commission = "4300"\nbonus = "4310"\nother = "4900"\npremiums = "5100"\n'


def test_a_chart_names_a_posted_line_or_falls_back_on_its_family(worksheet_papers, tmp_path):
    write_files(tmp_path, {"chart.toml": CHART, "slip.toml": CHART.replace("bonus", "bonsu")})
    export = ("export", "2024Q3", "--format", "csv", "--out", tmp_path, "--db", worksheet_papers / "books.db")
    run(*export, "--chart", tmp_path / "chart.toml")
    accounts = {row["item"]: row["account"] for row in read_csv(tmp_path / "journal.csv")}
    assert [accounts[item] for item in ("refund", "bonus", "harbor_fee")] == ["4300", "4310", "5100"]
    assert 'Did you mean "bonus"?' in run(*export, "--chart", tmp_path / "slip.toml", status=1).err


def test_a_companys_chart_is_checked_against_its_treaties(tmp_path):
    db = account_book(tmp_path, TREATY, company=COMPANY + CHART)
    slips = CHART.replace("bonus", "refunds") + 'profit = "1"\n[journal.reinsurer.first_year]\nrefund = "2"\n'
    book = write_files(tmp_path / "slip", {"companies/OAK.toml": COMPANY + slips})
    told = run("load", book, "--amend", "--db", db, status=1).err
    assert told.count("is nothing that is posted there") == 3
    assert 'Did you mean "refund"?' in told and "journal.reinsurer.first_year" in told


SIMPLE = """
[treaty]
code = "BULK"
company = "OAK"
basis = "account"
[[reinsurers]]
code = "RE"
[figures]
base = "balance"
extra = "flow"
[[worksheets]]
name = "Fund"
period = "month"
lines = [
    { name = "fund", formula = "PREVIOUS(fund) + IF(period_number = 1, base, 1)" },
    { name = "fee", formula = "10% * fund", paid_by = "company" },
]
"""


def papers(db, quarter, folder):
    run("export", quarter, "--format", "pdf", "--format", "xlsx", "--out", folder / quarter, "--db", db)
    return pdf_text(folder / quarter / "OAK/BULK-RE.pdf"), sheets(folder / quarter / "OAK/BULK-RE.xlsx")


def test_a_long_chain_is_restated_compactly(tmp_path):
    """Each of nine fees rises by 10.00, and bears 1% a month for from 11 months down to 3."""
    db = account_book(tmp_path, SIMPLE + "restatement_interest_pct = 12\n", [("base", "2024-01-31", 100)])
    run("close", "2024Q3", "--db", db)
    late = write_files(tmp_path / "late", {"figures.csv": figures(("base", "2024-01-31", 200))})
    run("load", late, "--amend", "--db", db)
    run("close", "2024Q4", "--db", db)
    text, workbook = papers(db, "2024Q4", tmp_path)
    assert text.count("restatement of") == 1 and text.count("under this worksheet") == 3
    assert "8 later periods restated Period Before Now Change 2024-02 10.10 20.10 10.00" in text
    assert "USD 90.00 is charged to the ceding company" in text
    assert "Fee: 9 lines dated from 2024-01-31, each listed in the workbook 2024-09-30 Earlier periods 90.00" in text
    assert sum(Decimal(str(row[3])) for row in workbook["Ledger"][1:]) == Decimal("159.30")
    assert "Interest on a restatement: 9 lines" in text and "Any interest on it is a separate item" in text


def test_a_held_worksheet_is_shown_on_the_terms_that_it_was_last_worked_on(tmp_path):
    db = account_book(tmp_path, SIMPLE, [("base", "2024-01-31", 100)])
    run("close", "2024Q1", "--db", db)
    edited = write_files(tmp_path / "edit", {"treaties/BULK.toml": SIMPLE.replace("10% * fund", "20% * fund + extra")})
    run("load", edited, "--amend", "--db", db)
    run("close", "2024Q2", "--hold-errors", "--db", db)
    text, workbook = papers(db, "2024Q2", tmp_path)
    assert "This account is not complete." in text and "the figure extra needs a row" in text
    assert "This worksheet is held" in text and "fee = 10% × fund = 10% × 102.00 10.20" in text
    assert labelled(workbook["1 Fund"])["Fee"] == ["fee", "10% × fund", 10, 10.1, 10.2]


def test_a_late_termination_takes_periods_away(tmp_path):
    db = account_book(tmp_path, SIMPLE, [("base", "2024-01-31", 100)])
    run("close", "2024Q1", "--db", db)
    ended = write_files(tmp_path / "edit", {"treaties/BULK.toml": SIMPLE + "[termination]\neffective = 2024-03-01\n"})
    run("load", ended, "--amend", "--db", db)
    run("close", "2024Q2", "--db", db)
    text, _ = papers(db, "2024Q2", tmp_path)
    assert "Terminated from 1 March 2024" in text and "last period was 2024-02" in text
    assert "restatement of 2024-03 Line Before Now Change Fund 102.00 -102.00 Fee 10.20 -10.20" in text
    assert "USD 10.20 is credited to the ceding company" in text


def test_a_quarter_of_monthly_books_with_cessions_and_an_awkward_name(tmp_path):
    """The cession is billed 880 in February, and has 200,000 ceded."""
    name = "<r>'Bob's' [share]! & 😀😀😀😀😀😀😀😀'</r>"
    formula = 'TOTAL("premium") / 10 + SUM(ceded) / 100_000 + PREVIOUS(policies)'
    sheet = f"""
    [[worksheets]]
    name = "{name}"
    period = "month"
    lines = [{{ name = "fee", label = "<r>=A1</r>", formula = '{formula}', paid_by = "reinsurer" }}]
    """
    files = {
        "treaties/YRT.toml": small_book.TREATY + sheet,
        "companies/OAK.toml": small_book.COMPANY.replace("2024Q1", "2024-01"),
    }
    db = small_book.book(tmp_path, [small_book.policy(1)], "2024Q1", files)
    run("export", "2024Q1", "--out", tmp_path, "--db", db)
    text, workbook = pdf_text(tmp_path / "OAK/YRT-RE.pdf"), sheets(tmp_path / "OAK/YRT-RE.xlsx")
    assert "= 880.00 / 10 + 200,000.00 / 100,000 + 1 91.00 3.00" in text and text.count("under this worksheet") == 3
    assert "SUM(ceded) The policies in force 200,000.00" in text
    rows = workbook["1 <r>'Bob's'  share ! & 😀😀😀"]
    assert rows[0][0] == name and labelled(rows)["<r>=A1</r>"][2:] == [3, 91, 3]


@pytest.mark.slow
def test_the_longest_labels_formulas_and_chains_lay_out(tmp_path):
    label, longest = "W" * 150 + " wide" * 30, "+".join(["a"] * 1990)
    lines = ['name = "a"\nunit = "number"\nformula = "10 ^ 9 / 7"', f'name = "b"\nformula = "{longest}"']
    lines += [
        f'name = "c{n}"\nlabel = "{label}"\nclause = "{label}"\nformula = "PREVIOUS(c{n}) + {n}"\npaid_by = "company"'
        if n < 3
        else f'name = "c{n}"\nformula = "c{n - 1} + 1"'
        for n in range(298)
    ]
    treaty = SIMPLE.partition("lines = [")[0] + "".join(f"[[worksheets.lines]]\n{one}\n" for one in lines)
    # The long worksheet comes late, so that one close settles thirty years of its periods.
    db = account_book(
        tmp_path, SIMPLE.replace("IF(period_number = 1, base, 1)", "0"), company=COMPANY.replace("2024", "1995")
    )
    run("close", "2024Q3", "--db", db)
    run(
        "load",
        write_files(tmp_path / "edit", {"treaties/BULK.toml": treaty.replace('"Fund"', '"Long"')}),
        "--amend",
        "--db",
        db,
    )
    run("close", "2024Q4", "--db", db)
    text, workbook = papers(db, "2024Q4", tmp_path)
    assert "1995-02 Company 1995-02-28 100% 6.00" in text
    assert text.count("142,857,142.85714…") >= 4 * 1990
    assert "C297 c297 = c296 + 1 = 1,014.00 + 1 1,015.00 1,013.00" in text
    assert labelled(workbook["1 Long"])["C297"][2:] == [295 + 2 * n for n in range(1, 361)]
