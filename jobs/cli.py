"""`treatybook jobs`."""

from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from treatybook.books.query.job_history import job_history
from treatybook.cli.listing import print_listing
from treatybook.cli.options import AsOf, Db, Format, RowFormat
from treatybook.core.problems import Refused
from treatybook.store.migrate import require_books

from .run import Run
from .running import announce, run_job, stop_on_signal
from .schedule import Schedule
from .settings import configure

app = typer.Typer(help="Run the nightly and quarterly jobs, once or on schedule.", no_args_is_help=True)


class Job(StrEnum):
    nightly = "nightly"
    quarterly = "quarterly"


Config = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="The jobs' settings. Default: jobs.toml, if it is here.")
]
Inbox = Annotated[Path | None, typer.Option("--inbox", metavar="DIR", help="Default: inbox, beside the database.")]
Outbox = Annotated[
    Path | None, typer.Option("--outbox", "--out", metavar="DIR", help="Default: outbox, beside the database.")
]


@app.command("run")
def run_once(
    name: Annotated[Job, typer.Argument(metavar="NAME", help="nightly, or quarterly, which closes months too.")],
    as_of: AsOf = None,
    config: Config = None,
    inbox: Inbox = None,
    outbox: Outbox = None,
    db: Db = None,
) -> None:
    """Run a job now.

    nightly loads the inbox, brings the register up to date, previews the open period and lists the exceptions.
    quarterly closes, verifies and exports every period that has ended: a month or a quarter, as each company keeps.
    """
    settings, database = configure(config, db, inbox, outbox)
    today = datetime.now(settings.zone).date()
    with stop_on_signal() as stop:
        run = Run(name.value, database, settings, min(as_of or today, today), stop=stop)
        if as_of and as_of > today:
            run.tell(f"{as_of} has not come yet, so the job runs as of today, {today}.")
        announce(run_job(run))
    if run.outcome != "succeeded":
        raise typer.Exit(1)


@app.command()
def serve(config: Config = None, inbox: Inbox = None, outbox: Outbox = None, db: Db = None) -> None:
    """Run each job daily at its time, and at once if its last turn was missed. SIGTERM stops it cleanly."""
    settings, database = configure(config, db, inbox, outbox)
    with stop_on_signal() as stop:
        schedule = Schedule(database, settings, stop)
        if not schedule.times:
            raise Refused("Neither job is enabled, so there is nothing to serve", "Enable one in the settings.")
        require_books(database)
        schedule.serve()


@app.command()
def history(
    job: Annotated[Job | None, typer.Option(help="Only this job.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, metavar="N", help="Only the latest N runs.")] = None,
    form: Format = RowFormat.table,
    config: Config = None,
    db: Db = None,
) -> None:
    """List the runs, newest first, with their times, counts and outcome."""
    database = configure(config, db)[1]
    require_books(database)
    with database.reading() as connection:
        runs = job_history(connection, job and job.value, limit)
    print_listing([runs], form, "No job has run yet.", brief=("finished_at", "host"))
