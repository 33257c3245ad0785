"""What a working page has to work with."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar, cast

from sqlalchemy import Connection

from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.users import User
from treatybook.store.database import Database
from treatybook.store.terms import company_keys
from treatybook.web.forms import Step
from treatybook.web.office.gate import Gate
from treatybook.web.office.logbook import Logbook
from treatybook.web.office.openid_settings import Provider
from treatybook.web.office.rules import Rule
from treatybook.web.office.tasks import Tasks
from treatybook.web.visit import Site, Visit

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    upload_limit_mb: int = 200
    idle_minutes: float = 30
    session_hours: float = 12
    provider: Provider | None = None
    patience: float = 2  # the seconds that a form waits for its work, before it shows the progress instead


class Office:
    """What outlasts a request. `folder` is private, and goes when the server stops."""

    def __init__(self, database: Database, site: Site, settings: Settings) -> None:
        self.database, self.site, self.settings = database, site, settings
        self.tasks, self.logbook = Tasks(), Logbook(database)
        self.gate = Gate(database, settings.idle_minutes, settings.session_hours)
        self.rules: dict[tuple[str, str], Rule] = {}  # by method and path
        self.chores: list[Callable[[Desk, Visit, str], list[Step]]] = []
        self._folder = TemporaryDirectory(prefix="treatybook-", ignore_cleanup_errors=True)
        self.folder = Path(self._folder.name)
        self._parts: dict[object, Any] = {}

    def part(self, make: Callable[["Office"], T]) -> T:
        """The one of its kind that a group of pages keeps between requests, such as the uploads that wait."""
        if make not in self._parts:
            self._parts.setdefault(make, make(self))
        return cast(T, self._parts[make])

    def forget(self) -> None:
        """After an erasure. What was typed, shown or prepared before it may have the name."""
        self.tasks.forget_ended()
        for part in list(self._parts.values()):
            if forget := getattr(part, "forget", None):
                forget()

    def stop(self) -> None:
        self.logbook.flush()
        self._folder.cleanup()


@dataclass
class Desk:
    """One signed-in user's. `stale` is set once a visit has used an answer from before the latest load or close."""

    office: Office
    user: User
    stale: bool = False

    @property
    def database(self) -> Database:
        """For operations. It is not confined, so give them only companies that have passed `company_key`."""
        return self.office.database

    def reading(self) -> AbstractContextManager[Connection]:
        return self.office.site.database.reading()

    @contextmanager
    def visit(self) -> Iterator[Visit]:
        """The read-only pages' view of the books, confined as the user is. It needs a company."""
        with self.office.site.visit(self.user.scope) as visit:
            yield visit
            self.stale |= visit.stale

    def companies(self, connection: Connection) -> dict[str, int]:
        return {code: key for code, key in company_keys(connection).items() if self.user.scope.has_company(code)}

    def company_key(self, connection: Connection, code: str) -> int:
        """One that is not the user's is refused just as one that is not there."""
        if code not in (theirs := self.companies(connection)):
            remedy = suggestion(code, theirs)
            raise Refused(Problem("is not a company in these books", remedy, value=code, kind="absent"))
        return theirs[code]

    def may(self, rule: Rule) -> bool:
        return not rule.against(self.user)
