"""Replaying a history under other terms."""

from collections import Counter
from decimal import Decimal

import pytest

from tests.histories.account_terms import with_account_terms
from tests.histories.files import Load
from tests.histories.history import LAST, History
from tests.model.arithmetic import quarter_name, quarter_named
from tests.small_book import COMPANY, TREATY, book, policy, rates
from tests.support import EXAMPLE, EXPECTED, read_csv, run, write_files
from treatybook import open_books

CLAIM = "company,claim_id,policy_id,date_of_death,status,status_date\nOAK,C1,B,2025-02-01,paid,2025-03-01\n"
KEY = ("quarter", "treaty", "reinsurer", "item")


@pytest.fixture(scope="module")
def oak(tmp_path_factory):
    """A pays 880 and then 900. B pays 1,760 on 400,000, and dies on its next anniversary."""
    return book(tmp_path_factory.mktemp("oak"), [policy("A"), policy("B", 500_000)], "2025Q4", {"claims.csv": CLAIM})


def compared(db, *args):
    rows = run("compare", *args, "--format", "csv", "--db", db).rows
    return {row["line"]: (Decimal(row["actual"]), Decimal(row["alternative"])) for row in rows}


def replayed(db, *args):
    rows = run("compare", *args, "--table", "items", "--format", "csv", "--db", db).rows
    return {
        tuple(row[name] for name in KEY): Decimal(row["alternative"]) for row in rows if Decimal(row["alternative"])
    }


def posted(ledger, company):
    totals = Counter()
    for row in ledger:
        totals[tuple(row[name] for name in KEY)] += Decimal(row["amount"]) * (row["company"] == company)
    return {key: amount for key, amount in totals.items() if amount}


def test_unchanged_terms_give_the_ledger_of_the_separate_model(databases):
    db = databases.example("2025Q4")
    company = "BIRCH" if databases.server else "ALDER"
    before = open_books(db).ledger("2025Q4")
    assert replayed(db, EXAMPLE, "--company", company) == posted(read_csv(EXPECTED / "ledger.csv"), company)
    assert open_books(db).ledger("2025Q4").equals(before)


@pytest.mark.slow
def test_unchanged_terms_give_the_ledger_of_a_history_with_late_news_and_every_account_term(tmp_path):
    db = tmp_path / "books.db"
    for number, step in enumerate(with_account_terms(0, History("account 0", closes=4).steps)):
        if isinstance(step, Load):
            run("load", step.write(tmp_path / str(number)), *step.flags, "--db", db)
        else:
            run("close", step.quarter, "--company", "ELM", "--db", db)
    books, items = open_books(db), replayed(db, "--company", "ELM")
    quarters = map(quarter_name, range(quarter_named(min(items)[0]), LAST + 1))
    assert items == posted(
        [row for one in quarters for row in books.accounts(one).to_dict("records") if row["item"] != "net"], "ELM"
    )
    assert {"profit_commission", "stop_loss_premium", "catastrophe_premium"} <= {key[-1] for key in items}


def test_a_stop_loss_on_top(oak, tmp_path):
    cover = '[treaty]\ncode = "SL"\ncompany = "OAK"\nbasis = "stop_loss"\n[[reinsurers]]\ncode = "RE"\n'
    write_files(tmp_path, {"SL.toml": cover + "[stop_loss]\nattachment = 60_000\nlimit = 1_000_000\npremium = 500\n"})
    lines = compared(oak, tmp_path)
    # Two years' premiums, and the 100,000 kept on B less the attachment.
    assert (lines["premiums"][1], lines["recoveries"][1]) == (3540 + 1000, -400_000 - 40_000)


def test_a_higher_retention(oak, tmp_path):
    write_files(tmp_path, {"OAK.toml": COMPANY.replace("100_000", "250_000")})
    before, lines = oak.read_bytes(), compared(oak, tmp_path)
    assert lines["premiums"] == (880 + 900 + 1760, 220 + 225 + 1100)
    assert lines["allowances"] == (-354, Decimal("-154.50"))
    assert lines["recoveries"] == (-400_000, -250_000)
    assert lines["net_cost"] == (3540 - 354 - 400_000, 1545 - Decimal("154.50") - 250_000)
    assert lines["ceded_in_force"] == (200_000, 50_000)
    assert oak.read_bytes() == before


def test_another_reinsurers_rates_and_a_span_of_quarters(oak, tmp_path):
    quote = TREATY.replace('"RE"', '"NEW"').replace('"rates"', '"quote"')
    write_files(tmp_path, {"treaties/YRT.toml": quote, "tables/quote.csv": rates(2)})
    assert compared(oak, tmp_path, "--from", "2025Q1")["premiums"] == (900, 1800)
    assert replayed(oak, tmp_path, "--through", "2024Q4") == {
        ("2024Q1", "YRT", "NEW", "premium"): 2 * (880 + 1760),
        ("2024Q1", "YRT", "NEW", "allowance"): -528,
    }


def test_a_table_by_itself_replaces_the_one_of_its_name(oak, tmp_path):
    assert compared(oak, write_files(tmp_path, {"rates.csv": rates(3)}) / "rates.csv")["premiums"] == (3540, 3 * 3540)


def test_coinsurance_in_place_of_yrt(oak, tmp_path):
    quota = '[treaty]\ncode = "CO"\ncompany = "OAK"\nbasis = "coinsurance"\n[[reinsurers]]\ncode = "RE"\n'
    write_files(tmp_path, {"CO.toml": quota + '[cover]\nmethod = "quota_share"\nquota_pct = 40\n'})
    lines = compared(oak, tmp_path, "--drop", "YRT")
    assert (lines["premiums"][1], lines["allowances"][1], lines["recoveries"][1]) == (3 * 600, 0, -200_000)


def test_with_profit_commission(oak, tmp_path):
    write_files(tmp_path, {"YRT.toml": TREATY + "[profit_commission]\nrefund_pct = 50\n"})
    # Half of 2024's 2,640 less 264. The claim leaves nothing for 2025.
    assert compared(oak, tmp_path)["refunds"] == (0, -1188)


def test_the_report_and_the_api(oak, tmp_path):
    run("compare", "--drop", "YRT", "--out", tmp_path, "--db", oak)
    assert (tmp_path / "comparison.pdf").read_bytes().startswith(b"%PDF")
    years = {row["year"]: row for row in read_csv(tmp_path / "comparison-years.csv") if row["line"] == "net_cost"}
    assert (years["2024"]["actual"], years["2024"]["difference"]) == ("2376.00", "-2376.00")
    assert set(open_books(oak).compare(drop="YRT")["alternative"]) == {0}


@pytest.mark.parametrize(
    ("files", "args", "message"),
    [
        ({}, ["--drop", "YRTT"], 'Did you mean "YRT"?'),
        ({}, ["--through", "2026Q1"], "is not a closed quarter of OAK"),
        ({"rtes.csv": rates()}, [], "is a table that no terms of OAK name"),
        ({"rates.csv": "attained_age,rate\n44,5\n"}, [], "attained age 45"),
        ({"YRT.toml": TREATY.replace('"rates"', '"quote"')}, [], "Give quote.csv with the other files"),
        ({"YRT.toml": TREATY.replace('"OAK"', '"ELM"')}, [], "is not a company in these books"),
        ({"a.toml": TREATY, "b.toml": TREATY}, [], "Keep one of the two files"),
        ({"OAK.toml": COMPANY.replace("2024Q1", "2023Q1")}, [], "Put it back to 2024Q1"),
    ],
)
def test_what_cannot_be_replayed_is_refused(oak, tmp_path, files, args, message):
    assert message in run("compare", write_files(tmp_path, files), *args, "--db", oak, status=1).err
