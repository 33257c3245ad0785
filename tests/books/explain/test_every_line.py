"""Every posted line is explained, and each formula's own numbers give its result."""

import os
import shutil
from pathlib import Path

import pytest

from tests.books.explain.arithmetic import check_every_account, check_every_line, ledger_of
from tests.books.explain.further_terms import FILES
from tests.support import EXAMPLE, run, write_files
from treatybook import open_books

QUARTERS = [f"{year}Q{number}" for year in (2024, 2025) for number in (1, 2, 3, 4)]


@pytest.mark.slow
def test_the_example_book(on_sqlite):
    db = on_sqlite.example("2025Q4")
    check_every_line(db, ledger_of(db, QUARTERS))
    assert check_every_account(db) == {"profit_commission"}


def test_joint_family_income_is_commuted_over_the_younger_lifes_term(tmp_path):
    db = tmp_path / "books.db"
    run("load", Path(__file__).parents[2] / "cases/joint-family-income/book", "--db", db)
    run("close", "2025Q1", "--db", db)
    (explained,) = check_every_line(db, ledger_of(db, ["2025Q1"])).values()
    step = next(step for step in explained.lines[0].steps if step.name == "Sum assured per 1,000")
    # 25 years are left of 30: 1,000 × (1 − 0.375117) / (1 − 0.308319) = 903.43.
    assert step.formula == "1,000 × (1 − 1 / (1 + 4%)^25) / (1 − 1 / (1 + 4%)^30)"
    assert step.value.startswith("903.426")


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    folder = tmp_path_factory.mktemp("further")
    run("load", write_files(folder / "book", FILES), "--db", db := folder / "books.db")
    run("close", "2025Q4", "--db", db)
    return db


@pytest.fixture(scope="module")
def further(db):
    return {policy: explained for (_, policy), explained in check_every_line(db, ledger_of(db, QUARTERS)).items()}


@pytest.mark.parametrize(
    ("policy", "name", "value", "told"),
    [
        ("recaptured", "MAIN after recapture", "600,000.00", "750,000.00 − 150,000.00"),
        ("recaptured", "Terms", "MAIN", "as amended on 2025-01-01 (Rates reviewed) and 2025-10-01"),
        ("recaptured", "Terms", "MAIN", "as first written"),
        ("refilled", "Kept on lapsing", "200,000.00", "policies.csv row 3"),
        ("refilled", "MAIN after refill", "250,000.00", "450,000.00 − 200,000.00"),
        ("converted", "Policy year", "5", "of policy term, which this converts"),
        ("term", "Premium given back", "-1,096.99", "(conversion)"),  # 500,000 × 4.4 / 1,000 × 182 / 365
        ("renumbered", "Rate age", "37", "40 − 3"),
        ("renumbered", "Table rating", "1", "transactions.csv row 3"),
        ("renumbered", "Rating factor", "1.3", "130%"),
        ("renumbered", "Class", "PREF", "transactions.csv row 4"),
        ("joint", "Life 1: rated rate", "8.5", "5 × 1.7"),
        ("joint", "Life 2: table rate", "4.5", "rates.csv row 17"),
        ("joint", "Joint rate", "0.12", "max(0.12, 1,000 × (1 − 0.99996175 / 1))"),  # 1 − 0.0085 × 0.0045
        ("half-joint", "Life 1", "uninsurable", "already dead"),
        ("decreasing", "Sum assured", "562,500.00", "750,000.00 × 750 / 1,000"),
        ("income", "Sum assured per 1,000", None, "(1 − 1 / (1 + 4%)^16) / (1 − 1 / (1 + 4%)^20)"),
        ("universal", "At risk", "500,000.00", "on top of the face"),
        ("calendar", "Premium charged", "502.73", "2,000.00 × 92 / 366"),
        ("calendar", "At risk per 1,000", "1,000", "down.csv row 2"),
        ("taken-over", "Ceding commission", "-680.00", "−(640.00 + 40.00)"),
        ("taken-over", "Paid up", "yes", "transactions.csv row 6"),
        ("unadvised", "OB takes", "600,000.00", "before a cession was advised"),
        ("offered", "Table rating", "4", "the reinsurer's own"),
        ("offered", "Rating factor", "2", "1 + 4 × 25%"),
        ("offered", "Flat extra per 1,000", "2.5", "offers.csv row 2"),
    ],
)
def test_each_further_term_is_told(further, policy, name, value, told):
    explained = further[policy]
    steps = [*explained.retention, *(step for part in (*explained.splits, *explained.lines) for step in part.steps)]
    named = [step for step in steps if step.name == name]
    assert any(value in (None, step.value) and told in f"{step.rule} {step.formula} {step.source}" for step in named), (
        named
    )


def test_news_of_another_policy_on_the_life_is_named_as_the_cause(further):
    late = [line for line in further["refilled"].lines if line.reason == "late"]
    assert {(cause.policy_id, cause.row) for line in late for cause in line.causes} == {("lapsing", 2)}


def test_of_several_pieces_of_news_only_the_one_that_matters_is_the_cause(tmp_path):
    book, db = shutil.copytree(EXAMPLE, tmp_path / "book"), tmp_path / "books.db"
    run("load", book, "--db", db)
    run("close", "2024Q1", "--db", db)
    treaty = book / "treaties" / "ALDER-YRT.toml"
    treaty.write_text(treaty.read_text().replace("policy_fee = 25", "policy_fee = 30"))
    news = "company,policy_id,type,effective_date,amount\nALDER,001,face_change,2024-01-01,900000\n"
    run(
        "load",
        treaty,
        write_files(tmp_path, {"transactions-late.csv": news}) / "transactions-late.csv",
        "--amend",
        "--db",
        db,
    )
    run("close", "2024Q2", "--db", db)
    lines = open_books(db).explain("001", "ALDER", "2024Q2").lines
    causes = {(line.item, os.path.basename(cause.source)) for line in lines for cause in line.causes}  # noqa: PTH119
    assert {one for one in causes if one[0] != "premium_tax"} == {
        ("policy_fee", "ALDER-YRT.toml"),
        ("premium", "transactions-late.csv row 2"),
    }


@pytest.mark.slow
def test_a_correction_before_accounts_from_shows_what_the_opening_position_settled(tmp_path):
    db = tmp_path / "books.db"
    news = "company,policy_id,type,effective_date,reported_date\nALDER,001,lapse,2023-03-15,2024-02-01\n"
    run("load", EXAMPLE, write_files(tmp_path, {"transactions.csv": news}) / "transactions.csv", "--db", db)
    run("close", "2024Q1", "--db", db)
    explained = check_every_line(db, ledger_of(db, ["2024Q1"]))["ALDER", "001"]
    assert {(line.reason, line.owed, line.billed[0].quarter) for line in explained.lines} == {
        ("reversal", 0, "opening")
    }


def test_a_stop_loss_treatys_lines_come_with_their_formulas(db):
    (account,) = open_books(db).explain_treaty("STOP", period="2024")
    lines = {line.item: line for line in account.lines}
    # The company kept 400,000 of the unadvised policy's 1,000,000.
    assert (lines["stop_loss_premium"].amount, lines["stop_loss_recovery"].amount) == (900, -100_000)
    assert "300,000.00" in lines["stop_loss_recovery"].note


def test_a_cession_that_was_held_over_says_so(tmp_path):
    book, db = shutil.copytree(EXAMPLE, tmp_path / "book"), tmp_path / "books.db"
    rates = book / "tables" / "yrt-rates.csv"
    whole = rates.read_text()
    rates.write_text("".join(line for line in whole.splitlines(True) if not line.startswith("M,53,")))
    run("load", book, "--db", db)
    open_books(db).close("2024Q1", "ALDER", hold_errors=True)
    rates.write_text(whole)
    run("load", rates, "--amend", "--db", db)
    run("close", "2024Q2", "--company", "ALDER", "--db", db)
    premium = open_books(db).explain("005", "ALDER").lines[0]
    assert (premium.reason, [cause.kind for cause in premium.causes]) == ("late", ["close", "table"])
