"""One run of a job, and what it has counted and found wrong so far."""

import json
import sys
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from threading import Event

from treatybook.core.problems import Refused
from treatybook.core.text import printable
from treatybook.store.database import Database
from treatybook.store.stamps import timestamp
from treatybook.store.terms import company_keys

from .settings import Settings


class Stopping(BaseException):
    """The run was asked to stop, and has reached a point between two steps."""


def log(level: str, event: str, **fields: object) -> str:
    """Write one line of JSON to standard error, and give it."""
    line = json.dumps({"time": timestamp(), "level": level, "event": event, **fields})
    print(line, file=sys.stderr, flush=True)
    return line


@dataclass
class Run:
    job: str
    database: Database
    settings: Settings
    as_of: date
    started_by: str = "command"
    stop: Event = field(default_factory=Event)
    key: int | None = None
    outcome: str = "running"
    counts: Counter[str] = field(default_factory=Counter)
    problems: list[str] = field(default_factory=list)
    alerts: list[str] = field(default_factory=list)  # what someone must be told of, though the run has not failed

    def tell(self, message: str, level: str = "info") -> None:
        """Plain words for someone at a terminal, and JSON for a scheduler's log."""
        if self.started_by == "schedule":
            log(level, "step", job=self.job, run=self.key, message=message)
        else:
            print(printable(message), file=sys.stderr, flush=True)

    def fail(self, problem: str) -> None:
        self.problems.append(self._fit_to_keep(problem))
        self.tell(self.problems[-1], "error")

    def alert(self, message: str) -> None:
        self.alerts.append(self._fit_to_keep(message))
        self.tell(self.alerts[-1], "warning")

    def _fit_to_keep(self, message: str) -> str:
        # A file's name need not be valid text, and what is stored must be.
        return printable(self.database.without_password(message.encode(errors="replace").decode()))

    def stop_if_asked(self) -> None:
        if self.stop.is_set():
            raise Stopping

    @contextmanager
    def step(self, what: str) -> Iterator[None]:
        """Work whose failure, of whatever kind, is recorded and does not keep the rest of the run from being done."""
        self.stop_if_asked()
        try:
            yield
        except Refused as refusal:
            for problem in refusal.problems:
                self.fail(f"{what}: {problem}")
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            self.fail(f"{what}: {place}{error.strerror or error}. Check the path, its permissions and the free space.")
        except (Stopping, KeyboardInterrupt, SystemExit, GeneratorExit):
            raise
        except MemoryError:
            self.fail(f"{what}: there was not enough memory. Split the largest file, or give the job more.")
        except BaseException as error:  # a panic in a compiled library is no Exception
            self.fail(f"{what}: {type(error).__name__}: {error}. This is a fault in Treatybook: please report it.")
            log("error", "fault", job=self.job, run=self.key, frames=traceback.format_tb(error.__traceback__))

    def companies(self) -> dict[str, int]:
        with self.database.reading() as connection:
            return company_keys(connection)
