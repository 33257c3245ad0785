"""Slips that leave a book valid, or nearly so, are pointed out."""

import signal
import sqlite3
from contextlib import closing

import pytest

from tests.support import run, write_files
from treatybook.store.database import Database

TRANSACTIONS = "company,policy_id,type,effective_date,void\n"


def test_terms_and_records_in_the_wrong_folder(desk):
    (desk.book / "treaties/ALDER-FAC.toml").rename(desk.book / "ALDER-FAC.toml")
    export = {f"out/{name}.csv": "" for name in ("claims", "ledger", "accounts", "exhibit")}
    write_files(desk.book, {"may/claims.csv": "", **export, "jobs.toml": ""})
    first, second = (line for line in desk.run("load", desk.book).err.splitlines() if "Warning" in line)
    assert "ALDER-FAC.toml: was not loaded. Move it" in first
    assert "may: was not loaded" in second


@pytest.mark.parametrize(("day", "warned"), [("2025-04-01", True), ("2025-06-01", True), ("2025-09-01", False)])
def test_a_lapse_whose_date_was_edited(desk, day, warned):
    desk.load(transactions=TRANSACTIONS + "ALDER,001,lapse,2025-05-01,\nALDER,001,reinstatement,2025-08-01,\n")
    said = desk.load(transactions=TRANSACTIONS + f"ALDER,001,lapse,{day},\n")
    assert ("row 2: the policy already has a lapse dated 2025-05-01" in said) == warned


def test_a_lapse_redated_by_voiding(desk):
    desk.load(transactions=TRANSACTIONS + "ALDER,001,lapse,2025-05-01,\n")
    rows = "ALDER,001,lapse,2025-05-01,yes\nALDER,001,lapse,2025-06-01,\n"
    assert "Warning" not in desk.load("--amend", transactions=TRANSACTIONS + rows)


def test_voiding_a_policy_with_a_paid_claim(desk):
    paid = desk.run("claims", "--company", "ALDER", "--status", "paid", "--format", "csv").rows[0]
    said = desk.load("--amend", policies=f"company,policy_id,void\nALDER,{paid['policy_id']},yes\n")
    assert f"claim {paid['claim_id']} is on a withdrawn policy" in said


def test_editing_the_pool_after_a_close(desk):
    desk.edit("treaties/ALDER-YRT.toml", '"HARBOR"', '"QUAY"')
    assert "Warning" not in desk.run("load", desk.book, "--amend", "--dry-run").err
    desk.run("close", "2024Q1")
    assert "will restate its accounts since 2024Q1" in desk.run("load", desk.book, "--amend").err


def test_a_new_treaty_after_a_close(desk):
    desk.run("close", "2024Q1")
    terms = '[treaty]\ncode="SL"\ncompany="ALDER"\nbasis="stop_loss"\n[[reinsurers]]\ncode="RE"\n'
    terms += "[stop_loss]\nattachment=1000\npremium=10\n"
    for years, warned in (("", True), ("years=[2025]", False)):
        write_files(desk.book, {"treaties/SL.toml": terms + years})
        assert ("will bill it back to 2024Q1" in desk.run("load", desk.book, "--dry-run").err) == warned


def test_a_payment_with_the_wrong_sign(desk):
    accounts = desk.run("close", "2024Q1", "--format", "csv").rows
    net = next(row for row in accounts if row["item"] == "net" and float(row["amount"]) > 0)
    account = f"{net['treaty']},{net['reinsurer']},2024-04-20,2024Q1"
    header = "company,payment_id,treaty,reinsurer,payment_date,quarter,amount\n"
    said = desk.load(payments=f"{header}{net['company']},A,{account},10\n{net['company']},B,{account},-20\n")
    assert said.count("Warning") == 1 and "row 3: -20.00 adds to what is unpaid of the 2024Q1 statement" in said


@pytest.mark.parametrize(
    ("file", "old", "new", "status", "words"),
    [
        ("treaties/ALDER-YRT.toml", "refund_pct = 50", "refund_pct = 0.5", 0, "For 50%, write 50."),
        ("treaties/ALDER-YRT.toml", '"yrt-rates"', '"yrt-rates.csv"', 1, 'without the ending: "yrt-rates"'),
        ("treaties/ALDER-YRT.toml", "[cover]", '[cover]\nissued_to = "01/02/2025"', 1, "written as 2025-12-31"),
        ("companies/ALDER.toml", '"2024Q1"', "2024-01-01", 1, 'such as "2025Q1"'),
    ],
)
def test_slips_in_terms(bare, file, old, new, status, words):
    bare.edit(file, old, new)
    assert words in bare.run("load", bare.book, status=status).err


def test_slips_at_the_command_line(bare):
    assert "Did you mean 'close'?" in run("clsoe", status=2).err
    assert "is a file, where a folder is needed" in run("init", bare.book / "policies.csv", status=1).err


def test_a_signal_is_heard_while_waiting_for_another_writer(desk):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    with closing(sqlite3.connect(desk.db, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        signal.setitimer(signal.ITIMER_REAL, 0.5)
        with pytest.raises(KeyboardInterrupt), Database(desk.db).writing():
            pytest.fail("The lock was not waited for")
    signal.signal(signal.SIGALRM, before)
