"""Tables for the jobs. These, and not the scheduler, say what is still to do."""

from sqlmodel import SQLModel

from treatybook.store.fields import day, link, number, own_key, text


class JobRunRow(SQLModel, table=True):
    """The one table whose rows change: a run is entered as it starts, so that a crash leaves a trace."""

    __tablename__ = "job_run"
    key: int = own_key()
    job: str = text()
    as_of_day: int = day()
    started_by: str = text()  # schedule or command
    host: str = text()
    started_at: str = text()  # ISO 8601, UTC
    finished_at: str = text()
    outcome: str = text()  # running, succeeded, failed, stopped or interrupted
    counts: str = text()  # a JSON object
    problems: str = text()  # one a line


class JobExport(SQLModel, table=True):
    """A closed period that the quarterly job has verified and written out."""

    __tablename__ = "job_export"
    company_key: int = link("company", primary=True)
    month: int = number(primary=True)  # the period's last
    run_key: int = link("job_run")
    folder: str = text()
