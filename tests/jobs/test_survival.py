"""Nothing that a job meets stops the scheduler, and somebody is told."""

import json
import sys
from datetime import UTC, datetime

import pytest

from tests.intake.test_workbooks import HEADER, policy
from tests.intake.workbooks import write_workbook
from tests.jobs.test_schedule import wake
from treatybook.jobs import running
from treatybook.store.database import Database
from treatybook.store.job_runs import begin_run

NOON = datetime(2024, 1, 20, 12, tzinfo=UTC)


class Panic(BaseException):
    pass


@pytest.fixture
def told(site):
    script = f"import sys; open({str(site.folder / 'told')!r}, 'a').write(sys.stdin.read())"
    site.configure(
        top=f'timezone = "UTC"\nnotify = {json.dumps([sys.executable, "-c", script])}', quarterly="enabled = false"
    )
    return lambda: [json.loads(line) for line in (site.folder / "told").read_text().splitlines()]


def test_a_workbook_cut_short_is_rejected(site, told):
    site.inbox.mkdir(exist_ok=True)
    path = write_workbook(site.inbox / "policies.xls", {"Data": [HEADER, policy(1)]})
    path.write_bytes(path.read_bytes()[:3000])
    assert wake(site, NOON) == [("nightly", "2024-01-20", "failed")]
    assert "cut short" in told()[0]["problems"][0] and not path.exists()


@pytest.mark.parametrize("fault", [Panic("in a\0 library \ud800"), MemoryError()], ids=["panic", "memory"])
def test_a_fault_that_is_no_ordinary_exception_fails_only_its_run(site, told, monkeypatch, fault):
    def job(_):
        raise fault

    monkeypatch.setitem(running.JOBS, "nightly", job)
    assert wake(site, NOON) == [("nightly", "2024-01-20", "failed")]
    assert [line["outcome"] for line in told()] == ["failed"]


def test_a_run_that_died_is_told_of_by_the_next(site, told):
    key, _ = begin_run(Database(site.db), "nightly", 0, "schedule")
    assert wake(site, NOON)[-1] == ("nightly", "2024-01-20", "succeeded")
    assert [(line["run"], line["outcome"]) for line in told()] == [(key, "interrupted")]


def test_an_alert_is_told_of_and_fails_nothing(site, told, monkeypatch):
    monkeypatch.setitem(running.JOBS, "nightly", lambda run: run.alert("Look at this."))
    assert wake(site, NOON) == [("nightly", "2024-01-20", "succeeded")]
    assert [(line["level"], line["alerts"]) for line in told()] == [("warning", ["Look at this."])]
