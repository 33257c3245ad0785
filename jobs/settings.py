"""The jobs' settings. Every one has a default, so the file is optional."""

import os
from datetime import time, tzinfo
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field

from treatybook.core.problems import Problem, Refused
from treatybook.intake.toml import read_toml, validated
from treatybook.reports.export import DEFAULT_FORMATS, FORMATS
from treatybook.store.database import Database
from treatybook.terms.base import Count, Terms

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


TimeOfDay = Annotated[time, BeforeValidator(_time_of_day)]


class Nightly(Terms):
    at: TimeOfDay = time(2)
    enabled: bool = True
    amend: bool = False
    settle_seconds: Annotated[Count, Field(le=3600)] = 10


class Quarterly(Terms):
    at: TimeOfDay = time(3)
    enabled: bool = True
    wait_days: Annotated[Count, Field(le=366)] = 0
    hold_errors: bool = False
    formats: tuple[Annotated[str, AfterValidator(_format)], ...] = Field(default=DEFAULT_FORMATS, min_length=1)


class Settings(Terms):
    db: str | None = Field(default=None, repr=False)
    timezone: Annotated[str, AfterValidator(_zone_name)] | None = None
    inbox: Path = Path("inbox")
    outbox: Path = Path("outbox")
    notify: Annotated[tuple[str, ...], BeforeValidator(_words)] = ()
    nightly: Nightly = Nightly()
    quarterly: Quarterly = Quarterly()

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
