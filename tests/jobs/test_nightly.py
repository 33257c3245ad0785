import os
import shutil
import sys
from collections import Counter
from decimal import Decimal

import pytest

from tests.contents import contents, files_in, seals, sql
from tests.support import EXAMPLE, EXPECTED, read_csv, run, write_files
from treatybook.books.load import run as loading

POLICIES = "company,policy_id,life_id,birth_date,sex,risk_class,plan,issue_date,face_amount\n"
NEW = POLICIES + "ALDER,N1,,1980-01-01,M,STD,T20,2024-01-15,900000\n"
LAPSE = "company,policy_id,type,effective_date\nALDER,N1,lapse,2024-03-01\n"


def test_each_file_goes_to_done_or_rejected(either_site):
    site = either_site
    bad = NEW.replace("N1", "N2") + "ALDER,N3,,1980-01-01,M,STD,T2O,2024-01-15,900000\n"
    files = {"transactions.csv": LAPSE, "policies.csv": NEW, "policies-b.csv": bad, "letter.docx": "Dear"}
    write_files(site.inbox, files)
    os.utime(site.inbox / "transactions.csv", (0, 0))  # it came before the policy that it needs
    site.job("nightly", "2024-03-05", status=1)
    found = files_in(site.inbox)
    rejected = {f"rejected/{name}{end}" for name in ("policies-b.csv", "letter.docx") for end in ("", ".problems.txt")}
    assert set(found) == {"done/policies.csv", "done/transactions.csv", *rejected}
    assert b'row 3, plan: "T2O"' in found["rejected/policies-b.csv.problems.txt"]
    assert sql(site.db, "SELECT policy_id FROM policy WHERE policy_id IN ('N1', 'N2')") == [("N1",)]
    assert site.history()[0]["counts"].startswith("loaded=2 rejected=2 waiting=0 records=2")


@pytest.mark.slow
def test_a_name_used_twice_overwrites_nothing_and_changes_need_amend(site):
    for face, amend, status in (("900000", "false", 0), ("950000", "false", 1), ("950000", "true", 0)):
        site.configure(nightly=f"settle_seconds = 0\namend = {amend}")
        write_files(site.inbox, {"policies.csv": NEW.replace("900000", face)})
        site.job("nightly", "2024-02-01", status)
    assert {"done/policies.csv", "done/policies.2.csv", "rejected/policies.csv"} <= set(files_in(site.inbox))
    assert sql(site.db, "SELECT face_cents FROM v_policy WHERE policy_id = 'N1'") == [(95_000_000,)]


@pytest.mark.slow
@pytest.mark.parametrize("place", ["inbox", "inbox/book"])
def test_a_whole_book_can_arrive_in_the_inbox(tmp_path, on_sqlite, place):
    write_files(tmp_path, {"jobs.toml": 'db = "b.db"\n[nightly]\nsettle_seconds = 0'})
    shutil.copytree(EXAMPLE, tmp_path / place)
    run("db", "upgrade", "--db", tmp_path / "b.db")
    run("jobs", "run", "nightly", "--as-of", "2024-01-05", "--config", tmp_path / "jobs.toml")
    assert all(name.startswith("done") for name in files_in(tmp_path / "inbox"))
    assert len(contents(tmp_path / "b.db")["claim"]) == len(read_csv(EXAMPLE / "claims.csv"))


def test_a_file_that_grows_during_its_load_is_left_alone(site, monkeypatch):
    write_files(site.inbox, {"policies.csv": NEW[:-2], "claims.csv.part": "company,cla"})
    read = loading.read_files

    def read_while_the_sender_writes(*given):
        read(*given)
        (site.inbox / "policies.csv").write_text(NEW)

    with monkeypatch.context() as patch:
        patch.setattr(loading, "read_files", read_while_the_sender_writes)
        assert site.job("nightly", "2024-02-01").err.count("still being written") == 2
    assert set(files_in(site.inbox)) == {"policies.csv", "claims.csv.part"}
    site.job("nightly", "2024-02-02")
    assert sql(site.db, "SELECT face_cents, version FROM v_policy WHERE policy_id = 'N1'") == [(90_000_000, 1)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who has a file open")
def test_a_file_that_its_sender_still_has_open_is_left_alone(site):
    with (write_files(site.inbox, {"policies.csv": NEW[:-2]}) / "policies.csv").open("a"):
        site.job("nightly", "2024-02-01")
    assert set(files_in(site.inbox)) == {"policies.csv"}


@pytest.mark.slow
def test_the_register_follows_the_day_and_never_runs_ahead(site):
    site.load({"policies.csv": NEW, "transactions.csv": LAPSE})
    entries = (
        "SELECT endorsement, cause, change_cents FROM v_certificate WHERE policy_id = 'N1' AND reinsurer = 'NORTH'"
    )
    issued, lapsed = (0, "issue", 39_000_000), (1, "lapse", -39_000_000)  # 60% of 900,000 less 250,000
    for day, expected in (("01-14", []), ("02-29", [issued]), ("03-01", [issued, lapsed]), ("02-01", [issued, lapsed])):
        site.job("nightly", f"2024-{day}")
        assert sorted(sql(site.db, entries)) == expected
    assert seals(site.db) == []


REGISTER = ("cession", "certificate_endorsement")
ENTRIES = (
    "SELECT certificate, endorsement, quarter, CAST(effective_date AS TEXT), cause, movement, change_cents "
    "FROM v_certificate"
)


@pytest.mark.slow
def test_closes_after_nightly_runs_are_the_same_as_without(either_site, on_sqlite):
    site, plain = either_site, on_sqlite.example("2024Q4")
    for job, day in (("nightly", "2024-05-20"), ("quarterly", "2024-07-01"), ("nightly", "2024-11-15")):
        site.job(job, day)
    site.run("close", "2024Q4")
    # The nightly job enters a certificate under its own month, which in quarterly books shows as that month's quarter.
    both = [contents(db) | dict.fromkeys(REGISTER, sorted(sql(db, ENTRIES))) for db in (site.db, plain)]
    assert both[0] == both[1]


@pytest.mark.slow
def test_the_exhibit_adds_up_when_news_undoes_what_a_nightly_run_entered(site, on_sqlite):
    plain = on_sqlite.example()
    site.load({"policies.csv": NEW, "transactions.csv": LAPSE.replace("03-01", "04-10")})
    site.job("nightly", "2024-04-15")
    void = "company,policy_id,type,effective_date,void\nALDER,N1,lapse,2024-04-10,yes\nALDER,N1,lapse,2024-03-01,\n"
    site.load({"policies.csv": NEW.replace("900000", "500000"), "transactions.csv": void}, "--amend")
    site.job("quarterly", "2024-07-01")
    run(
        "load",
        write_files(site.folder / "timely", {"policies.csv": NEW.replace("9000", "5000"), "transactions.csv": LAPSE}),
        "--db",
        plain,
    )
    run("close", "2024Q2", "--db", plain)
    assert seals(site.db) == seals(plain)
    for quarter in ("2024Q1", "2024Q2"):
        exhibit, in_force = (read_csv(site.outbox / quarter / name) for name in ("exhibit.csv", "inforce.csv"))
        totals = Counter()
        for row in exhibit:
            totals[row["movement"] == "closing", "count"] += int(row["count"])
            totals[row["movement"] == "closing", "amount"] += Decimal(row["amount"])
        assert totals[False, "count"] == totals[True, "count"] == len(in_force)
        assert totals[False, "amount"] == totals[True, "amount"] == sum(Decimal(r["ceded_amount"]) for r in in_force)


def test_the_preview_is_what_the_close_will_post(site):
    site.job("nightly", "2024-03-31")
    nets = Counter()
    for row in read_csv(EXPECTED / "ledger.csv"):
        if row["quarter"] == "2024Q1":
            nets[row["treaty"], row["reinsurer"]] += Decimal(row["amount"])
    preview = [row for row in read_csv(site.outbox / "nightly/2024-03-31/preview.csv") if row["item"] == "net"]
    assert Counter({(row["treaty"], row["reinsurer"]): Decimal(row["amount"]) for row in preview}) == nets


@pytest.mark.slow
def test_it_lists_every_kind_of_exception(site):
    policies = [
        "JUMBO,,1980-01-01,M,STD,T20,2024-01-15,11000000",
        "YOUNG,,2004-11-01,M,STD,T20,2024-11-01,1000000",
        "LAPSED,,1980-01-02,M,STD,T20,2023-01-15,900000",
        "DIED,D,1980-01-03,M,STD,T20,2023-01-15,900000",
        "OTHER,D,1980-01-03,M,STD,T20,2023-02-15,900000",
    ]
    site.load(
        {
            "policies.csv": POLICIES + "".join(f"ALDER,{row}\n" for row in policies),
            "transactions.csv": LAPSE.replace("N1", "LAPSED"),
            "claims.csv": "company,claim_id,policy_id,date_of_death,status,status_date\n"
            "ALDER,X1,LAPSED,2024-06-01,pending,2024-06-10\nALDER,X2,DIED,2024-01-05,pending,2024-01-10\n",
        }
    )
    site.job("nightly", "2024-08-01")
    found = {
        (row["policy_id"], row["code"]): row for row in read_csv(site.outbox / "nightly/2024-08-01/exceptions.csv")
    }
    assert set(found) >= {
        ("JUMBO", "above_retention"),
        ("JUMBO", "over_jumbo_limit"),
        ("YOUNG", "missing_rate"),
        ("LAPSED", "claim_not_covered"),
        ("OTHER", "death_without_claim"),
        ("DIED", "claim_long_pending"),
    }
    assert "Cannot be billed at the close of 2024Q4" in found["YOUNG", "missing_rate"]["message"]
