"""The jobs with bad rows, rejected files, and files that will not move."""

import gzip
import json
import sys
import zipfile
from pathlib import Path

import pytest

from tests import small_book
from tests.contents import closed, sql
from tests.jobs.conftest import Site
from tests.small_book import HEADER, policy
from tests.support import write_files
from treatybook.jobs import inbox

CLAIMS = "company,claim_id,policy_id,date_of_death,status,status_date\nOAK,K,A,2024-03-01,paid,2024-03-20\n"
TYPO = "OAK,L,TYPO,2024-03-01,paid,2024-03-20\n"
SUSPEND = "settle_seconds = 0\nsuspend = true"


@pytest.fixture(scope="module")
def _original(tmp_path_factory):
    return small_book.book(tmp_path_factory.mktemp("oak"), [policy("A")])


@pytest.fixture
def oak(on_sqlite, _original, tmp_path):
    return Site(on_sqlite.new(_original), tmp_path)


def test_under_suspend_the_close_waits_for_a_rejected_file_and_then_for_the_bad_row(oak):
    oak.configure(nightly=SUSPEND)
    write_files(oak.inbox, {"claims.csv": CLAIMS + TYPO, "policies.csv": "company\nOAK\n"})
    assert "1 row was suspended" in oak.job("nightly", "2024-04-01", status=1).err
    assert "held by 1 rejected file" in oak.job("quarterly", "2024-04-01", status=1).err
    (oak.inbox / "rejected" / "policies.csv").unlink()
    assert "1 row in suspense" in oak.job("quarterly", "2024-04-01", status=1).err
    assert closed(oak.db) == []
    oak.run("suspense", "--dismiss", 1, "--reason", "Not ours")
    oak.job("quarterly", "2024-04-01")
    # 792 is billed, 337 of its 366 days are refunded as 810.27 less 81.03, and 200,000 is recovered.
    assert sql(oak.db, "SELECT sum(amount_cents) FROM v_ledger") == [(792_00 - 729_24 - 200_000_00,)]


def test_without_suspend_the_close_goes_ahead_and_someone_is_told(oak):
    told = oak.folder / "told.json"
    program = [sys.executable, "-S", "-c", "import sys; open(sys.argv[1], 'w').write(input())", str(told)]
    oak.configure(top=f"notify = {json.dumps(program)}")
    write_files(oak.inbox, {"rejected/claims.csv": CLAIMS + TYPO, "rejected/desktop.ini": ""})
    oak.job("quarterly", "2024-04-01")
    [alert] = json.loads(told.read_text())["alerts"]
    assert closed(oak.db) == ["OAK 2024Q1"] and "1 rejected file" in alert and "claims.csv" in alert


@pytest.mark.parametrize(("name", "remedy"), [("claims.csv", "run nightly"), ("claims.csv.part", "delete it")])
def test_under_suspend_the_close_waits_for_a_file_that_is_not_loaded_yet(oak, name, remedy):
    oak.configure(nightly=SUSPEND)
    write_files(oak.inbox, {name: CLAIMS, "letter.pdf": "%PDF-1.4"})
    said = oak.job("quarterly", "2024-04-01", status=1).err
    assert name in said and remedy in said and "letter" not in said and closed(oak.db) == []


@pytest.mark.slow
def test_records_left_out_of_a_folder_bear_on_the_close_until_their_note_is_deleted(oak):
    oak.configure(nightly=SUSPEND)
    write_files(oak.inbox, {"March/deaths.csv": CLAIMS, "March/policies.csv": HEADER + policy("A")})
    assert "March was loaded without" in oak.job("nightly", "2024-04-01").err
    assert "deaths.csv (see " in oak.job("quarterly", "2024-04-01", status=1).err
    (oak.inbox / "done" / "March.not-loaded.txt").unlink()
    oak.configure()
    write_files(oak.inbox, {"claims.csv": CLAIMS})
    said = oak.job("quarterly", "2024-04-01").err
    assert "goes ahead without 1 unloaded file" in said and "deaths" not in said and closed(oak.db) == ["OAK 2024Q1"]


def test_no_file_blocks_another(oak, monkeypatch):
    rename, load = Path.rename, inbox.load

    def locked(path, target):
        if path.name.endswith("-open.csv"):
            raise PermissionError(13, "It is open in another program")
        return rename(path, target)

    def breaking(database, paths, *more, **named):
        if any(path.name == "policies-3-odd.csv" for path in paths):
            raise MemoryError
        return load(database, paths, *more, **named)

    monkeypatch.setattr(Path, "rename", locked)
    monkeypatch.setattr(inbox, "load", breaking)
    oak.configure(nightly=SUSPEND)
    files = {"policies-1-open.csv": HEADER + policy("B"), "policies-2-open.csv": "x\n", "policies-3-odd.csv": ""}
    write_files(oak.inbox, files | {"policies-4.csv": HEADER + policy("C"), "desktop.ini": "[.ShellClassInfo]"})
    said = oak.job("nightly", "2024-04-01", status=1).err
    assert said.count("could not be moved to done") == 2 and "desktop.ini" not in said  # in words, and in the log
    assert sql(oak.db, "SELECT policy_id FROM policy ORDER BY 1") == [("A",), ("B",), ("C",)]
    assert "held by 2 rejected files" in oak.job("quarterly", "2024-04-01", status=1).err


@pytest.mark.slow
def test_packed_files_are_loaded_and_their_rows_outlive_them(oak):
    oak.configure(nightly=SUSPEND)
    write_files(oak.inbox, {"done/claims.csv.gz": ""})
    (oak.inbox / "claims.csv.gz").write_bytes(gzip.compress((CLAIMS + TYPO).encode()))
    oak.job("nightly", "2024-04-01")
    with zipfile.ZipFile(oak.inbox / "april.zip", "w") as archive:
        archive.writestr("policies.csv", HEADER + policy("TYPO"))
    assert "1 row was loaded from suspense" in oak.job("nightly", "2024-04-02").err
    assert sql(oak.db, "SELECT claim_id FROM claim ORDER BY 1") == [("K",), ("L",)]
    assert {"claims.2.csv.gz", "april.zip"} < {path.name for path in (oak.inbox / "done").iterdir()}
