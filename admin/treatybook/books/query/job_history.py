"""The jobs' runs, as a listing."""

import json
from datetime import datetime

import numpy as np
from sqlalchemy import Connection, select

from treatybook.books.query.rows import EMPTY
from treatybook.core.columns import Columns, texts
from treatybook.store.schema import table


def job_history(connection: Connection, job: str | None = None, limit: int | None = None) -> Columns:
    """Newest first. A run that has not ended has no `finished_at` or `seconds`."""
    column = table("job_run").c
    query = select(*column).order_by(column.key.desc()).limit(limit)
    runs = connection.execute(query if job is None else query.where(column.job == job)).all()
    return Columns(
        run=np.array([run.key for run in runs], np.int64),
        job=texts(run.job for run in runs),
        as_of_day=np.array([run.as_of_day for run in runs], np.int64),
        outcome=texts(run.outcome for run in runs),
        started_at=texts(run.started_at for run in runs),
        finished_at=texts(run.finished_at for run in runs),
        seconds=np.array([_seconds(run.started_at, run.finished_at) for run in runs], np.int64),
        started_by=texts(run.started_by for run in runs),
        host=texts(run.host for run in runs),
        counts=texts(" ".join(f"{name}={count}" for name, count in json.loads(run.counts).items()) for run in runs),
        problems=texts(run.problems for run in runs),
    )


def _seconds(start: str, finish: str) -> int:
    return int((datetime.fromisoformat(finish) - datetime.fromisoformat(start)).total_seconds()) if finish else EMPTY
