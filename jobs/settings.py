"""The jobs' settings. Every one has a default, so the file is optional."""

import os
from datetime import time, tzinfo
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from treatybook.core.problems import Problem, Refused
from treatybook.intake.toml import read_toml, validated
from treatybook.reports.export import DEFAULT_FORMATS, FORMATS
from treatybook.store.database import Database
from treatybook.terms.base import Count, Number, Terms
from treatybook.terms.keys import Key, Written

DEFAULT_FILE = Path("jobs.toml")


def _time_of_day(value: Any) -> time:
    try:
        at = value if isinstance(value, time) else time.fromisoformat(value if ":" in value else "")
    except (TypeError, ValueError):
        raise ValueError('must be a time of day, such as "02:30"') from None
    if at.tzinfo:
        raise ValueError("must have no offset: give the zone as `timezone`")
    return at.replace(microsecond=0)


def _zone_name(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError('must name a time zone, such as "America/Toronto" or "UTC"') from None
    return name


def _format(name: str) -> str:
    if name not in FORMATS:
        raise ValueError(f"must be one of {', '.join(FORMATS)}")
    return name


def _words(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError('must be a list of the program and its arguments, such as ["mail", "-s", "Failed", "ops"]')
    return value


TimeOfDay = Annotated[
    time, BeforeValidator(_time_of_day), Written("time of day", {"pattern": r"^([01]\d|2[0-3]):[0-5]\d"})
]
Format = Annotated[str, AfterValidator(_format), Written("format", {"enum": FORMATS})]


class Nightly(Terms):
    at: TimeOfDay = Key("The time of day at which the scheduler runs the job.", default=time(2))
    enabled: bool = Key("Whether the scheduler runs the job. It can be run by hand either way.", default=True)
    amend: bool = Key(
        "Whether a changed record in the inbox is stored as a new version, as by load --amend. Otherwise its file "
        "is rejected.",
        default=False,
    )
    suspend: bool = Key(
        "Whether a file's sound rows are stored and its bad ones held back, as by load --suspend. Otherwise the file "
        "is rejected. With it, a rejected file also holds the quarterly job's closes.",
        default=False,
    )
    max_suspended_pct: Annotated[Number, Field(le=100)] = Key(
        "With suspend, the percentage of a file's rows that may be bad before it is rejected, as by load "
        "--max-suspended.",
        default=Decimal(5),
    )
    settle_seconds: Annotated[Count, Field(le=3600)] = Key(
        "The number of seconds for which a file must lie unchanged before it is loaded.", default=10
    )


class Quarterly(Terms):
    at: TimeOfDay = Key("The time of day at which the scheduler looks for a period to close.", default=time(3))
    enabled: bool = Key("Whether the scheduler runs the job. It can be run by hand either way.", default=True)
    wait_days: Annotated[Count, Field(le=366)] = Key(
        "The number of whole days to wait for late files after a period ends, before closing it.", default=0
    )
    hold_errors: bool = Key(
        "Whether to close without the cessions that lack a rate or a reserve, as by close --hold-errors. Otherwise "
        "they stop their company's close.",
        default=False,
    )
    formats: tuple[Format, ...] = Key("The formats that the job exports.", default=DEFAULT_FORMATS, min_length=1)


class Settings(Terms):
    db: str | None = Key(
        "The database: an SQLite file or a PostgreSQL URL. The option --db and the variable TREATYBOOK_DB come "
        "before it. With none of them it is treatybook.db in the current folder.",
        default=None,
        repr=False,
    )
    timezone: Annotated[str, AfterValidator(_zone_name)] | None = Key(
        'The time zone for the jobs\' times and for what day it is, such as "America/Toronto". Without it the '
        "machine's own is used.",
        default=None,
    )
    inbox: Path = Key(
        "The folder from which the nightly job loads files. A relative path starts from this file's folder.",
        default=Path("inbox"),
    )
    outbox: Path = Key(
        "The folder to which the jobs write. A relative path starts from this file's folder, and it must not be "
        "inside the inbox.",
        default=Path("outbox"),
    )
    notify: Annotated[tuple[str, ...], BeforeValidator(_words)] = Key(
        'A program and its arguments, to be run when a job fails or needs attention, such as ["mail", "-s", '
        '"Failed", "ops"]. Without it that is only logged.',
        default=(),
    )
    nightly: Nightly = Key(
        "The job that loads the inbox, updates the register and previews the accounts.", default=Nightly()
    )
    quarterly: Quarterly = Key(
        "The job that closes, verifies and exports each period that has ended.", default=Quarterly()
    )

    @property
    def zone(self) -> tzinfo | None:
        """None is the machine's own."""
        return ZoneInfo(self.timezone) if self.timezone else None


def configure(
    file: Path | None, db: str | None, inbox: Path | None = None, outbox: Path | None = None
) -> tuple[Settings, Database]:
    """Options come before the file. Its paths start from its own folder; with no file, from the database's."""
    file = file or (DEFAULT_FILE if DEFAULT_FILE.is_file() else None)
    settings = _read(file) if file else Settings()
    named = settings.db
    if file and named and ":" not in named:
        named = str(file.parent / Path(named).expanduser())
    database = Database(db or os.environ.get("TREATYBOOK_DB") or named)
    home = (file or database.path or DEFAULT_FILE).parent
    inbox, outbox = inbox or home / settings.inbox.expanduser(), outbox or home / settings.outbox.expanduser()
    if outbox.resolve().is_relative_to(inbox.resolve()):
        raise Refused(f"The outbox {outbox} is in the inbox, so reports would be loaded", "Give each its own folder.")
    return settings.model_copy(update={"inbox": inbox, "outbox": outbox}), database


def _read(file: Path) -> Settings:
    try:
        return validated(Settings, read_toml(file), str(file))
    except Refused as refusal:
        raise Refused(map(_discreet, refusal.problems)) from None


def _discreet(problem: Problem) -> Problem:
    """A mistake is normally shown with its line or its value, which here may hold a password."""
    value = None if problem.column == "db" else problem.value
    message = problem.message.partition(", in: ")[0]
    return Problem(message, problem.remedy, problem.file, problem.row, problem.column, value, problem.kind)
