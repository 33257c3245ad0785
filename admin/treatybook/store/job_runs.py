"""Recording the jobs' runs and exports. Whoever writes here holds the jobs' lock."""

import json
import socket
from collections.abc import Iterable, Mapping

from sqlalchemy import Connection, func, select

from treatybook.core.periods import Period
from treatybook.store.bulk import next_key
from treatybook.store.database import NO_COMPANY, Database
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp


def begin_run(database: Database, job: str, as_of_day: int, started_by: str) -> tuple[int, list[int]]:
    """The new run's key, and the keys of earlier ones that never ended: only one job runs at a time, so they died."""
    runs = table("job_run")
    with database.writing(NO_COMPANY) as connection:
        unended = runs.c.outcome == "running"
        died = list(connection.scalars(select(runs.c.key).where(unended)))
        connection.execute(runs.update().where(unended).values(outcome="interrupted"))
        key = next_key(connection, "job_run")
        start = {"started_by": started_by, "host": socket.gethostname(), "started_at": timestamp()}
        end = {"finished_at": "", "outcome": "running", "counts": "{}", "problems": ""}
        connection.execute(runs.insert().values(key=key, job=job, as_of_day=as_of_day, **start, **end))
    return key, died


def end_run(database: Database, key: int, outcome: str, counts: Mapping[str, int], problems: Iterable[str]) -> None:
    runs = table("job_run")
    end = {"finished_at": timestamp(), "counts": json.dumps(counts), "problems": "\n".join(problems)}
    with database.writing(NO_COMPANY) as connection:
        connection.execute(runs.update().where(runs.c.key == key).values(outcome=outcome, **end))


def last_scheduled_day(connection: Connection, job: str) -> int | None:
    """The latest day for which a scheduler ran the job to its end, well or badly."""
    run = table("job_run").c
    ended = run.outcome.in_(("succeeded", "failed"))
    day: int | None = connection.scalar(
        select(func.max(run.as_of_day)).where(run.job == job, run.started_by == "schedule", ended)
    )
    return day


def exported_months(connection: Connection, company_key: int) -> set[int]:
    """The last month of each period that has gone out."""
    export = table("job_export").c
    return set(connection.scalars(select(export.month).where(export.company_key == company_key)))


def note_export(database: Database, run_key: int, period: Period, company_keys: Iterable[int], folder: str) -> None:
    rows = [
        {"company_key": key, "month": period.last_month, "run_key": run_key, "folder": folder} for key in company_keys
    ]
    with database.writing(NO_COMPANY) as connection:
        connection.execute(table("job_export").insert(), rows)
