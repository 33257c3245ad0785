import json
import sys
from datetime import date
from decimal import Decimal

import pytest

from tests.contents import closed, files_in, seals, tamper
from tests.mixed_books import turn_monthly
from tests.support import EXAMPLE, EXPECTED, read_csv, run, write_files

RATES = (EXAMPLE / "tables/yrt-rates.csv").read_text()
# The rate table starts at age 25. This life is 20, and 750,000 of it is above retention.
YOUNG = {
    "policies.csv": "company,policy_id,birth_date,sex,risk_class,plan,issue_date,face_amount\n"
    "ALDER,Y,2004-05-01,M,STD,T20,2024-05-01,1000000\n"
}


@pytest.mark.slow
def test_it_needs_no_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("load", EXAMPLE)
    run("jobs", "run", "quarterly", "--as-of", "2024-07-01")
    expected = [row for row in read_csv(EXPECTED / "ledger.csv") if row["quarter"] <= "2024Q2"]
    ours = [row for path in sorted(tmp_path.glob("outbox/*/ledger.csv")) for row in read_csv(path)]
    assert sorted([row[name] for name in expected[0]] for row in ours) == sorted([*row.values()] for row in expected)


def test_a_second_run_does_nothing(either_site):
    site = either_site
    site.job("quarterly", "2024-04-01")
    (site.outbox / "2024Q1").rename(site.folder / "sent")
    assert "Nothing is due" in site.job("quarterly", "2024-06-30").err
    assert not files_in(site.outbox)
    second, first = site.history()
    lines = sum(row["quarter"] == "2024Q1" for row in read_csv(EXPECTED / "ledger.csv"))
    assert first["counts"] == f"closed=2 lines={lines} held=0 verified=2 exported=2"
    assert (first["outcome"], second["outcome"], second["as_of_date"]) == ("succeeded", "succeeded", "2024-06-30")
    assert first["started_at"] <= first["finished_at"] <= second["started_at"]


def test_it_waits_the_days_that_are_set(site):
    site.configure(quarterly="wait_days = 10")
    site.job("quarterly", "2024-04-10")
    assert closed(site.db) == []
    site.job("quarterly", "2024-04-11")
    assert closed(site.db) == ["ALDER 2024Q1", "BIRCH 2024Q1"]


def test_a_future_date_closes_no_quarter_that_is_still_running(tmp_path):
    today = date.today()
    company = (EXAMPLE / "companies/BIRCH.toml").read_text()
    book = {"companies/B.toml": company.replace("2024Q1", f"{today.year}Q{(today.month + 2) // 3}")}
    run("load", write_files(tmp_path / "book", book), EXAMPLE / "tables", "--db", tmp_path / "b.db")
    assert "has not come yet" in run("jobs", "run", "quarterly", "--as-of", "2199-01-01", "--db", tmp_path / "b.db").err
    assert closed(tmp_path / "b.db") == []


@pytest.mark.slow
def test_one_companys_failure_stops_no_other_and_is_reported(site):
    script = f"import sys; open({str(site.folder / 'told')!r}, 'w').write(sys.stdin.read())"
    site.configure(top=f"notify = {json.dumps([sys.executable, '-c', script])}")
    site.load(YOUNG)
    line = json.loads(site.job("quarterly", "2024-07-01", status=1).err.splitlines()[-1])
    assert closed(site.db) == ["ALDER 2024Q1", "BIRCH 2024Q1", "BIRCH 2024Q2"]
    assert {row["company"] for row in read_csv(site.outbox / "2024Q2/ledger.csv")} == {"BIRCH"}
    assert (line["level"], line["outcome"]) == ("error", "failed") and "policy Y" in line["problems"][0]
    assert json.loads((site.folder / "told").read_text()) == line
    assert "policy Y" in site.history()[0]["problems"]

    (site.folder / "told").unlink()
    site.load({"tables/yrt-rates.csv": RATES + "M,20,0.80\n"}, "--amend")
    site.job("quarterly", "2024-07-02")
    assert {row["company"] for row in read_csv(site.outbox / "2024Q2/ledger.csv")} == {"ALDER", "BIRCH"}
    assert not (site.folder / "told").exists()


@pytest.mark.slow
def test_held_cessions_are_listed_and_billed_once_mended(either_site):
    site = either_site
    site.configure(quarterly="hold_errors = true")
    site.load(YOUNG)
    site.job("quarterly", "2024-10-01")

    def rows(quarter, name):
        return [row for row in read_csv(site.outbox / quarter / name) if row["policy_id"] == "Y"]

    for quarter in ("2024Q2", "2024Q3"):
        assert [row["code"] for row in rows(quarter, "exceptions.csv")] == ["held", "held"]
        assert all(row["message"].startswith("Not billed") for row in rows(quarter, "exceptions.csv"))
        assert not rows(quarter, "ledger.csv")
    site.load({"tables/yrt-rates.csv": RATES + "M,20,0.80\n"}, "--amend")
    site.job("quarterly", "2025-01-01")
    billed = {
        row["reinsurer"]: Decimal(row["amount"]) for row in rows("2024Q4", "ledger.csv") if row["item"] == "premium"
    }
    # 750,000 x 0.80 / 1,000 x 50% in the first year is 300, shared 60 to 40.
    assert billed == {"NORTH": 180, "HARBOR": 120}
    assert not rows("2024Q4", "exceptions.csv")
    site.run("verify")


def test_a_quarter_that_fails_verification_is_not_exported(site):
    site.run("close", "2024Q2")
    tamper(site.db, "ledger_line", "UPDATE ledger_line SET amount_cents = 7 WHERE company_key = 1 AND month = 24293")
    assert "ALDER: 2024Q2 differs from its records" in site.job("quarterly", "2024-07-01", status=1).err
    assert sorted(path.name for path in site.outbox.iterdir()) == ["2024Q1", "2024Q2-BIRCH"]


def test_a_failed_export_is_made_good(site):
    site.outbox.write_text("in the way")
    site.job("quarterly", "2024-04-01", status=1)
    before = seals(site.db)
    site.outbox.unlink()
    site.job("quarterly", "2024-04-01")
    assert len(before) == 2 and seals(site.db) == before and read_csv(site.outbox / "2024Q1/ledger.csv")


def test_missing_books_and_a_missing_notifier_are_both_logged(tmp_path):
    write_files(tmp_path, {"jobs.toml": f'db = "none.db"\nnotify = {json.dumps([str(tmp_path / "absent")])}'})
    said = run("jobs", "run", "quarterly", "--config", tmp_path / "jobs.toml", status=1).err.splitlines()
    assert "There are no books" in said[0] and not (tmp_path / "none.db").exists()
    assert [json.loads(line)["event"] for line in said[1:]] == ["job_ended", "notify_failed"]


@pytest.mark.slow
def test_a_monthly_company_goes_out_each_month_and_not_again_with_the_quarter(site):
    def companies_by_folder():
        return {
            path.parent.name: {row["company"] for row in read_csv(path)} for path in site.outbox.glob("*/accounts.csv")
        }

    turn_monthly(site.db, site.folder / "turn", "2024-01")
    site.job("quarterly", "2024-02-01")
    assert companies_by_folder() == {"2024-01": {"ALDER"}}
    assert "Nothing is due" in site.job("quarterly", "2024-02-29").err
    site.job("nightly", "2024-02-29")
    preview = read_csv(site.outbox / "nightly/2024-02-29/preview.csv")
    assert {(row["company"], row["month"]) for row in preview} == {("ALDER", "2024-02"), ("BIRCH", "")}
    site.job("quarterly", "2024-04-01")
    assert companies_by_folder() == {**{f"2024-0{month}": {"ALDER"} for month in "123"}, "2024Q1": {"BIRCH"}}
