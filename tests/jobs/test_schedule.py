"""What the scheduler does when woken at a given moment. tests/crashes runs it as a process."""

import json
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from threading import Event

import pytest

from tests.contents import closed
from tests.support import write_files
from treatybook.jobs.schedule import Schedule
from treatybook.jobs.settings import configure


def wake(site, *moments):
    """A new scheduler for each moment, so that nothing but the database can remember."""
    settings, database = configure(site.folder / "jobs.toml", site.db)
    for moment in moments:
        Schedule(database, settings, Event()).run_due(moment.astimezone(settings.zone))
    return [(row["job"], row["as_of_date"], row["outcome"]) for row in site.history()][::-1]


@pytest.mark.slow
def test_after_two_quarters_down_it_loads_and_then_closes_in_order(site, capsys):
    site.configure(top='timezone = "UTC"')
    write_files(site.inbox, {"transactions.csv": "company,policy_id,type,effective_date\nALDER,001,lapse,2024-03-20"})
    noon = datetime(2024, 7, 20, 12, tzinfo=UTC)
    runs = wake(site, noon, noon + timedelta(hours=13))
    assert runs == [("nightly", "2024-07-20", "succeeded"), ("quarterly", "2024-07-20", "succeeded")]
    steps = [json.loads(line).get("message", "") for line in capsys.readouterr().err.splitlines()]
    order = [step[:12] for step in steps if re.match(r"Loaded|ALDER \w+ closed", step)]
    assert order == ["Loaded trans", "ALDER 2024Q1", "ALDER 2024Q2"] and len(closed(site.db)) == 4


@pytest.mark.parametrize(("day", "at"), [("2023-03-12", "02:30"), ("2023-11-05", "01:30")], ids=["skipped", "repeated"])
def test_a_change_of_the_clocks_gives_one_run(site, day, at):
    site.configure(top='timezone = "America/Toronto"', nightly="enabled = false", quarterly=f'at = "{at}"')
    start = datetime.fromisoformat(f"{day}T04:30Z")
    runs = wake(site, *(start + timedelta(minutes=20 * step) for step in range(12)))
    assert [as_of for _, as_of, _ in runs] == [str(start.date() - timedelta(1)), day]


def test_a_failed_job_is_tried_again_the_next_day(site):
    site.configure(top='timezone = "UTC"', nightly="enabled = false")
    site.outbox.write_text("in the way")
    noon = datetime(2024, 4, 2, 12, tzinfo=UTC)
    assert len(wake(site, noon, noon + timedelta(minutes=1))) == 1
    site.outbox.unlink()
    assert [outcome for _, _, outcome in wake(site, noon + timedelta(1))] == ["failed", "succeeded"]


def test_a_database_that_is_away_is_reported_once_and_caught_up(site, capsys):
    site.configure(nightly="enabled = false")
    settings, database = configure(site.folder / "jobs.toml", site.db)
    schedule, noon = Schedule(database, settings, Event()), datetime(2024, 4, 2, 12)
    away = Path(site.db).rename(site.folder / "away")
    schedule.run_due(noon)
    schedule.run_due(noon)
    assert capsys.readouterr().err.count("job_ended") == 1
    away.rename(site.db)
    schedule.run_due(noon)
    assert len(closed(site.db)) == 2


def test_every_mistake_in_the_settings_is_told(site):
    site.configure(top='timezone = "Mars/Olympus"\nnotify = "mail ops"', nightly='at = "2am"', quarterly="wait_day = 3")
    said = site.job("quarterly", "2024-04-01", status=1).err
    for words in ("must name a time zone", "must be a list", "must be a time of day", 'Did you mean "wait_days"?'):
        assert words in said
