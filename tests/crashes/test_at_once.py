"""Two processes on one database. The first is held in mid-write while the second starts."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.contents import closed, contents, seals, sql
from tests.crashes.processes import Process
from tests.support import run, write_files

LAPSE = {"transactions.csv": "company,policy_id,type,effective_date\nALDER,001,lapse,2024-03-20\n"}
NO_NIGHTLY = '[nightly]\nenabled = false\n[quarterly]\nformats = ["csv"]\nat = "00:00"\n'


def in_mid_close(db, *options, at="ledger_line"):
    return Process("close", *options, "--db", db, act="pause", at=at).paused()


@pytest.mark.slow
def test_two_closes_post_once(loaded, databases):
    first = in_mid_close(loaded, "2024Q2")
    second = Process("close", "2024Q2", "--company", "ALDER", "--db", loaded)
    assert second.is_running_after(0.6)
    said = first.resume().ended().err + second.ended().err
    assert said.count(" closed: ") == 4
    assert contents(loaded) == contents(databases.example("2024Q2"))


@pytest.mark.slow
def test_a_load_during_a_close_waits_and_is_booked_in_the_next_quarter(loaded, databases, tmp_path):
    commands = [("close", "2024Q1", "--company", "ALDER"), ("load", write_files(tmp_path, LAPSE)), ("close", "2024Q2")]
    in_turn = databases.new(loaded)
    for command in commands:
        run(*command, "--db", in_turn)
    closing = in_mid_close(loaded, *commands[0][1:])
    loading = Process(*commands[1], "--db", loaded)
    assert loading.is_running_after(0.6)
    closing.resume().ended()
    loading.ended()
    run(*commands[2], "--db", loaded)
    assert contents(loaded) == contents(in_turn)
    assert sql(loaded, "SELECT DISTINCT quarter FROM v_ledger WHERE policy_id = '001' AND reason <> 'due'") == [
        ("2024Q2",)
    ]


def test_a_close_during_a_load_waits_and_sees_all_of_it(loaded, tmp_path):
    loading = Process("load", write_files(tmp_path, LAPSE), "--db", loaded, act="pause", at="before commit").paused()
    closing = Process("close", "2024Q1", "--db", loaded)
    assert closing.is_running_after(0.6)
    loading.resume().ended()
    closing.ended()
    assert sql(loaded, "SELECT DISTINCT quarter FROM v_ledger WHERE policy_id = '001' AND reason <> 'due'") == [
        ("2024Q1",)
    ]


def test_postgresql_closes_different_companies_at_once(on_postgresql):
    db = on_postgresql.example()
    alder = in_mid_close(db, "2024Q2", "--company", "ALDER", at="before commit")
    Process("close", "2024Q2", "--company", "BIRCH", "--db", db).ended()
    assert closed(db) == ["BIRCH 2024Q1", "BIRCH 2024Q2"]
    alder.resume().ended()
    assert contents(db) == contents(on_postgresql.example("2024Q2"))


def test_a_backup_during_a_close_is_consistent(loaded, databases, tmp_path):
    closing = in_mid_close(loaded, "2024Q2", at=("after commit", "closed_period"))
    committed = contents(loaded)
    run("db", "backup", tmp_path / "copy", "--db", loaded)
    closing.resume().ended()
    restored = databases.new()
    run("db", "restore", tmp_path / "copy", "--db", restored)
    assert contents(restored) == committed and closed(restored) == ["ALDER 2024Q1"]
    run("close", "2024Q2", "--db", restored)
    assert contents(restored) == contents(loaded)


def recent_books(db, folder):
    """The starter book, with its accounts opening two quarters ago."""
    run("init", folder / "book")
    today, company = datetime.now(UTC).date(), next((folder / "book/companies").iterdir())
    year, quarter = divmod(today.year * 4 + (today.month - 1) // 3 - 2, 4)
    lines = company.read_text().splitlines()
    opening = f'accounts_from = "{year}Q{quarter + 1}"'
    company.write_text("\n".join(opening if line.startswith("accounts_from") else line for line in lines))
    run("load", folder / "book", "--db", db)
    return "--config", folder / "jobs.toml", "--db", db


def history(db):
    return [(row["job"], row["outcome"]) for row in run("jobs", "history", "--format", "csv", "--db", db).rows][::-1]


@pytest.mark.slow
def test_two_schedulers_catch_up_once_and_stop_on_sigterm(db, tmp_path):
    options = recent_books(db, write_files(tmp_path, {"jobs.toml": f'timezone = "UTC"\n{NO_NIGHTLY}'}))
    first = Process("jobs", "serve", *options, act="pause", at="ledger_line").paused()
    second = Process("jobs", "serve", *options).wait_to_say("Another job is running")
    first.resume().wait_to_say("job_ended")
    assert second.is_running_after(1)
    logs = [[json.loads(line) for line in one.terminate().ended().err.splitlines()] for one in (first, second)]
    assert [log[-1]["event"] for log in logs] == ["stopped", "stopped"]
    assert history(db) == [("quarterly", "succeeded")]
    assert len(seals(db)) == len(list((tmp_path / "outbox").iterdir())) == 2


@pytest.mark.slow
def test_sigterm_in_mid_close_finishes_the_quarter_and_leaves_the_rest_due(on_sqlite, tmp_path):
    db = on_sqlite.new()
    options = recent_books(db, write_files(tmp_path, {"jobs.toml": f'timezone = "UTC"\n{NO_NIGHTLY}'}))
    serving = Process("jobs", "serve", *options, act="pause", at="ledger_line").paused().terminate()
    assert serving.is_running_after(0.3)
    serving.resume().ended()
    assert len(seals(db)) == 1
    Process("jobs", "serve", *options).wait_to_say("job_ended").terminate().ended()
    assert len(seals(db)) == 2 and history(db) == [("quarterly", "stopped"), ("quarterly", "succeeded")]


@pytest.mark.slow
def test_the_scheduler_wakes_at_the_local_time(on_sqlite, tmp_path):
    db = on_sqlite.new()
    options = recent_books(db, tmp_path)
    soon = datetime.now(UTC) + timedelta(hours=9, seconds=4)
    settings = f'timezone = "Asia/Tokyo"\n[nightly]\nat = {soon:%H:%M:%S}\n[quarterly]\nenabled = false'
    write_files(tmp_path, {"jobs.toml": settings})
    serving = Process("jobs", "serve", *options).wait_to_say(f'"as_of": "{soon.date()}"')
    last = json.loads(serving.terminate().ended().err.splitlines()[-2])
    assert last["outcome"] == "succeeded" and last["time"] >= (soon - timedelta(hours=9)).isoformat()[:19]
