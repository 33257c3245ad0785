"""However a load, a close or an upgrade is cut short, the books are as before or complete, and a rerun finishes it."""

import os

import pytest

from tests.contents import closed, contents, files_in
from tests.crashes.processes import KILLED, Process
from tests.support import EXAMPLE, run, write_files
from treatybook.store import migrate
from treatybook.store.database import Database

NEWS = {
    "policies.csv": "company,policy_id,birth_date,sex,risk_class,plan,issue_date,face_amount\n"
    + "".join(f"ALDER,N{number},1980-01-01,M,STD,T20,2024-01-15,900000\n" for number in range(300)),
    "transactions.csv": "company,policy_id,type,effective_date\nALDER,N1,lapse,2024-03-01\n",
    "claims.csv": "company,claim_id,policy_id,date_of_death,status,status_date\n"
    "ALDER,D,N2,2024-02-02,paid,2024-03-02\n",
}
CLOSE = ("close", "2024Q1", "--company", "ALDER")
# The full suite cuts at every write; the everyday one at every fourth, counted back from the commit.
STRIDE = 1 if os.environ.get("TREATYBOOK_TEST_ALL") == "1" else 4


@pytest.fixture(params=["load", "close"])
def command(request, loaded, tmp_path):
    load = ("load", write_files(tmp_path / "news", NEWS))
    if request.param == "close":
        run(*load, "--db", loaded)
    return load if request.param == "load" else CLOSE


def undisturbed(command, db):
    writes = Process(*command, "--db", db).ended().writes
    assert len(writes) > 8, writes
    return writes, contents(db)


@pytest.mark.parametrize("act", ["kill", pytest.param("fail", marks=pytest.mark.slow)])
def test_cut_short_at_every_write(act, command, loaded, databases):
    """Every attempt is on the same database, so each also has to recover from the one before."""
    before = contents(loaded)
    writes, complete = undisturbed(command, databases.new(loaded))
    commit = writes.index("before commit") + 1
    for at in reversed(range(commit, 0, -STRIDE)):
        outcome = Process(*command, "--db", loaded, act=act, at=at).ended(KILLED if act == "kill" else 1)
        assert act == "kill" or "The unfinished step was undone. Free some disk space" in outcome.err
        assert contents(loaded) == before, writes[at - 1]
    if act == "kill":
        Process(*command, "--db", loaded, act="kill", at=commit + 1).ended(KILLED)
        assert contents(loaded) == complete
    run(*command, "--db", loaded)
    assert {**contents(loaded), "load": None} == {**complete, "load": None}


@pytest.mark.slow
def test_a_first_load_killed_leaves_no_half_made_books(databases):
    load = ("load", EXAMPLE)
    writes, complete = undisturbed(load, databases.new())
    db = databases.new()
    for at in ("CREATE TABLE ledger_line", "before commit", "policy_version", "claim"):
        assert at in writes
        Process(*load, "--db", db, act="kill", at=at).ended(KILLED)
        assert contents(db) == {}
    run(*load, "--db", db)
    assert contents(db) == complete


def test_an_upgrade_killed_can_be_run_again(db):
    if path := Database(db).path:
        path.touch()
    migrate.upgrade(Database(db), "0002")
    for at in ("CREATE VIEW", "before commit"):
        Process("db", "upgrade", "--no-backup", "--db", db, act="kill", at=at).ended(KILLED)
        assert migrate.revision_at(Database(db)) == "0002"
    run("db", "upgrade", "--no-backup", "--db", db)
    run("load", EXAMPLE, "--db", db)


@pytest.mark.slow
@pytest.mark.parametrize("databases", ["sqlite"], indirect=True)
def test_a_full_disk(command, loaded, databases):
    """The system refuses to let a file grow; then SQLite is told that it has no page left."""
    before, (_, complete) = contents(loaded), undisturbed(command, databases.new(loaded))
    for limit in ({"room": 8_000}, {"room": 40_000}, {"room": 60_000}, {"pages": 1}):
        assert "space" in Process(*command, "--db", loaded, **limit).ended(1).err
        assert contents(loaded) == before
    run(*command, "--db", loaded)
    assert contents(loaded) == complete


def test_a_backup_to_a_full_disk_leaves_no_file(loaded, tmp_path):
    Process("db", "backup", tmp_path / "copy", "--db", loaded, room=40_000).ended(1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("at", ["ledger_line", "before commit"])
def test_postgresql_restarts_in_mid_close(on_postgresql, postgresql, at):
    db, expected = on_postgresql.example(), contents(on_postgresql.example("2024Q2"))
    run(*CLOSE, "--db", db)
    closing = Process("close", "2024Q2", "--company", "ALDER", "--db", db, act="pause", at=at).paused()
    postgresql.crash()
    postgresql.start()
    assert "run the command again" in closing.resume().ended(1).err
    assert closed(db) == ["ALDER 2024Q1"]
    run("close", "2024Q2", "--db", db)
    assert contents(db) == expected


@pytest.mark.slow
def test_a_crash_between_close_and_export_is_made_good(loaded, databases, tmp_path):
    def job(name, db):
        write_files(tmp_path / name, {"jobs.toml": '[quarterly]\nformats = ["csv"]'})
        return (
            "jobs",
            "run",
            "quarterly",
            "--as-of",
            "2024-07-01",
            "--config",
            tmp_path / name / "jobs.toml",
            "--db",
            db,
        )

    run(*job("calm", databases.new(loaded)))
    for at in ("closed_period", "job_export"):
        Process(*job("rough", loaded), act="kill", at=at).ended(KILLED)
    assert len(closed(loaded)) == 4 and not (tmp_path / "rough/outbox/2024Q2").exists()
    (tmp_path / "rough/outbox/2024Q1/ledger.csv").write_text("lost with the power")
    run(*job("rough", loaded))
    assert files_in(tmp_path / "rough") == files_in(tmp_path / "calm")
    outcomes = [row["outcome"] for row in run("jobs", "history", "--format", "csv", "--db", loaded).rows]
    assert outcomes == ["succeeded", "interrupted", "interrupted"]


def test_a_crash_between_loading_a_file_and_moving_it_loads_nothing_twice(loaded, tmp_path):
    write_files(tmp_path, {"jobs.toml": "[nightly]\nsettle_seconds = 0", "inbox/policies.csv": NEWS["policies.csv"]})
    job = ("jobs", "run", "nightly", "--as-of", "2024-02-01", "--config", tmp_path / "jobs.toml", "--db", loaded)
    before = len(contents(loaded)["policy_version"])
    Process(*job, act="kill", at=("policy_version", "after commit")).ended(KILLED)
    assert (tmp_path / "inbox/policies.csv").exists()
    assert "0 added, 0 amended, 300 already there" in run(*job).err
    assert len(contents(loaded)["policy_version"]) == before + 300
    assert list(files_in(tmp_path / "inbox")) == ["done/policies.csv"]
