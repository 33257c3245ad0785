"""A draft's review. In `small_book` a policy is billed 880 less 88 at age 44, and 900 less 90 at 45."""

import shutil

import pytest

from tests import small_book
from tests.reports.papers import labelled, pdf_text, sheets
from tests.small_book import HEADER, policy
from tests.support import run, write_files
from treatybook.books.query.rows import EMPTY
from treatybook.core.periods import parse_period
from treatybook.reports.drafts import review, write_review
from treatybook.store.database import Database

CORRECTED = ("policy_id", "cause", "file", "row", "amount_cents")
MAY = "2020-05-01"


def reviewed(db, period, **options):
    return review(Database(db), parse_period(period), "OAK", **options)


def cells(rows, *names):
    return [tuple(row.values()) for row in rows.only(*names).rows()]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    """An amendment writes its list of changes to the current folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def _closed(tmp_path_factory):
    policies = [*map(policy, "1234"), policy(5, issued=MAY)]
    return small_book.book(tmp_path_factory.mktemp("review"), policies, "2024Q1")


@pytest.fixture
def db(_closed, tmp_path):
    return shutil.copy(_closed, tmp_path)


def amend(db, folder, files):
    run("load", write_files(folder / "news", files), "--amend", "--db", db)


def test_each_total_stands_beside_the_last_periods_and_last_years(db, tmp_path):
    found = reviewed(db, "2025Q2")
    assert (found.previous.name, found.year_ago.name) == ("2025Q1", "2024Q2")
    figures = ("item", "amount_cents", "previous_cents", "change_cents", "year_ago_cents", "change_on_year_cents")
    expected = [
        ("premium", 900_00, 3600_00, -2700_00, 880_00, 20_00),
        ("allowance", -90_00, -360_00, 270_00, -88_00, -2_00),
        ("net", 810_00, 3240_00, -2430_00, 792_00, 18_00),
    ]
    assert cells(found.totals, *figures) == expected * 2
    assert cells(found.totals, "treaty", "reinsurer") == [("", "")] * 3 + [("YRT", "RE")] * 3
    assert cells(found.movements, "item", "count", "amount_cents", "year_ago_cents")[1] == ("closing", 5, 10**8, 10**8)
    assert cells(found.periods, "period", "net_cents")[::3] == [("2024Q2", 792_00), ("2025Q1", 3240_00)]
    # A quarter of the last period's premiums is only the season, since last year's were the same.
    assert [point[:32] for point in found.points] == ["2024Q2 to 2025Q1 are open too. T"]
    summary = labelled(sheets(write_review(found, tmp_path / "review.xlsx"))["Summary"])
    assert summary["Balance"] == [810, 3240, -2430, -75, 792, 18, 2]
    assert summary["Draft code"] == [found.fingerprint[:12]]


def test_a_rate_ten_times_too_high_is_the_first_thing_read(db, tmp_path):
    amend(db, tmp_path, {"tables/rates.csv": small_book.rates(10)})
    found = reviewed(db, "2024Q2")
    assert found.points == [
        # 8,800 + 4 x 7,920
        "Under YRT the premiums, with any extras and fees, are 40,480.00, against 3,520.00 in 2024Q1.",
        "Under YRT the average rate at ages 40 to 49 is 44.00 per 1,000, against 4.40 in 2024Q1.",
        "These terms and tables have been changed: table rates.",
    ]
    assert cells(found.corrections, "cause", "policies", "amount_cents") == [("Terms or rates changed", 4, 28_512_00)]
    assert cells(found.largest, "policy_id", "attained_age", "rate_micros", "amount_cents")[:2] == [
        ("5", 44, 44_000_000, 8800_00),
        ("1", 44, 44_000_000, 7920_00),
    ]
    assert found.totals.year_ago_cents.tolist() == [EMPTY] * 6
    text = pdf_text(write_review(found, tmp_path / "review.pdf"))
    assert text.index(found.points[1]) < text.index("All accounts")
    assert f"Draft code {found.draft_code} · For the ceding company only" in text


def test_the_first_period_gives_its_rate_for_want_of_an_earlier_one(tmp_path):
    db = small_book.book(tmp_path, [policy(1)], files={"tables/rates.csv": small_book.rates(10)})
    assert "rate at ages 40 to 49 is 44.00 per 1,000. Check that" in reviewed(db, "2024Q1").points[1]


def test_each_correction_has_its_cause_and_its_place_in_a_file(db, tmp_path):
    lapses = "company,policy_id,type,effective_date,reported_date\nOAK,4,lapse,2024-06-01,2024-06-02\n"
    lapses += "OAK,1,lapse,2024-02-01,2024-05-10\n"
    policies = HEADER + policy(2, 400_000) + policy(6, 600_000, issued="2024-02-01")
    amend(db, tmp_path, {"transactions.csv": lapses, "policies.csv": policies})
    found = reviewed(db, "2024Q2")
    listed = [(*row[:2], row[2].rpartition("/")[2], *row[3:]) for row in cells(found.corrected, *CORRECTED)]
    assert listed == [
        ("6", "Policy reported late", "policies.csv", 3, 2970_00),  # 500 x 4.4 x 1.5, less a tenth
        ("2", "Policy corrected", "policies.csv", 2, 2254_50),  # 100 x (6 + 6.15 + 4.2 + 4.3 + 4.4), likewise
        ("1", "Lapse reported late", "transactions.csv", 3, -792_00),
    ]
    assert found.corrections.amount_cents.tolist() == [2970_00, 2254_50, -792_00]


@pytest.mark.slow
def test_causes_that_are_not_a_policys_own_news(tmp_path):
    header = HEADER.replace("\n", ",life_id\n")
    lives = [policy(1, issued="2019-02-01"), policy(2), policy(3).replace("1980", "1920"), policy(4)]
    files = {
        "policies.csv": header
        + "".join(row.replace("\n", f",{life}\n") for row, life in zip(lives, "AABC", strict=True))
    }
    db = small_book.book(tmp_path, [], files=files)
    run("close", "2024Q1", "--hold-errors", "--db", db)
    claim = "company,claim_id,policy_id,date_of_death,status,status_date\nOAK,C1,4,2024-03-01,paid,2024-05-10\n"
    smaller = header + policy(1, 50_000, issued="2019-02-01").replace("\n", ",A\n")
    amend(
        db,
        tmp_path,
        {"tables/rates.csv": small_book.rates() + "104,10\n", "policies.csv": smaller, "claims.csv": claim},
    )
    assert dict(cells(reviewed(db, "2024Q2").corrected, "policy_id", "cause")) == {
        "1": "Policy corrected",
        "2": "News of another policy or rider on the life",
        "3": "Held at the last close",
        "4": "Claim on an earlier death",
    }
