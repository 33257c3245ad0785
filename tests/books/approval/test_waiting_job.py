"""Under approval the quarterly job writes drafts, and waits."""

import json
import sys

import pytest

from tests.books.approval.office import NEWS
from tests.contents import closed
from tests.small_book import COMPANY, HEADER, policy
from tests.support import read_csv, write_files

NOTIFY = "import os; open('told', 'a').write(os.environ['TREATYBOOK_PROBLEM'] + chr(10))"


def job(office, name="quarterly", as_of="2024-04-02", status=0):
    settings = f"notify = {json.dumps([sys.executable, '-S', '-c', NOTIFY])}\n"
    settings += '[nightly]\namend = true\nsettle_seconds = 0\n[quarterly]\nformats = ["csv"]\n'
    write_files(office.folder, {"jobs.toml": settings})
    return office.run("jobs", "run", name, "--as-of", as_of, status=status)


def told(office):
    return (office.folder / "told").read_text().splitlines()


def net_in(folder):
    return [row["amount"] for row in read_csv(folder / "accounts.csv") if row["item"] == "net"]


@pytest.mark.slow
def test_it_drafts_waits_and_closes_once_approved(office):
    drafts = office.folder / "outbox/drafts/2024Q1-OAK"
    job(office)
    assert (closed(office.db), net_in(drafts), len(told(office))) == (["ELM 2024Q1"], ["792.00"], 1)
    written = {path: path.stat().st_ino for path in drafts.rglob("*")}
    office.load({"transactions.csv": NEWS + "OAK,A,lapse,2024-06-01\n"})
    assert "is up to date" in job(office).err
    assert ({path: path.stat().st_ino for path in drafts.rglob("*")}, len(told(office))) == (written, 1)
    office.approve()
    office.load({"policies.csv": HEADER + policy("B")})
    assert "net from 792.00 to 1,584.00" in job(office).err
    assert net_in(drafts) == ["1584.00"]
    office.approve("2024Q1", "--draft", told(office)[1].partition("--draft ")[2][:12])
    job(office, "nightly")
    assert "as approved by ann" in job(office).err
    assert net_in(office.folder / "outbox/2024Q1") == ["1584.00"]
    assert not drafts.exists()


@pytest.mark.slow
def test_the_inbox_cannot_turn_approval_off_and_its_rejected_file_holds_the_close(office):
    office.approve()
    write_files(office.folder, {"inbox/OAK.toml": COMPANY})
    assert "needs an approver's consent" in job(office, "nightly", status=1).err
    assert "The close of OAK is held by 1 rejected file" in job(office, status=1).err
    assert closed(office.db) == ["ELM 2024Q1"]
