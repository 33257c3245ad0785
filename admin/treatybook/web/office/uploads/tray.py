"""The uploads that wait to be accepted. They are kept in memory and in a private folder, and not for long."""

import secrets
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from shutil import rmtree

from treatybook.books.uploading.trial import Trial
from treatybook.core.problems import Problem, Refused
from treatybook.core.users import User
from treatybook.store.erasures import last_erasure
from treatybook.store.stamps import timestamp
from treatybook.web.office.desk import Office

KEPT_DAYS, MOST_EACH, MOST_IN_ALL = 3, 10, 100
_MOST_ENDED, _SWEEP_SECONDS = 1000, 60


@dataclass(eq=False)
class Waiting:
    """`revision` rises whenever what is shown changes. Once it has a `fate`, it has no trial and no files."""

    company: str
    names: str
    sender: User
    folder: Path
    erasure: int
    id: str
    trial: Trial | None = None
    revision: int = 0
    fate: str = ""
    load: int | None = None
    sent_at: str = field(default_factory=timestamp)
    born: float = field(default_factory=time.time)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def is_open_to(self, user: User) -> bool:
        """Until its files have been read, they may hold rows of any company that their sender works for."""
        theirs, ours = self.sender.scope, user.scope
        is_read = self.trial is None or not self.trial.problems
        is_wider = ours.is_whole or (not theirs.is_whole and theirs.companies <= ours.companies)
        return ours.has_company(self.company) and (is_read or is_wider)

    def show(self, trial: Trial) -> None:
        self.trial, self.revision = trial, self.revision + 1

    def end(self, fate: str) -> None:
        self.fate, self.trial = fate, None
        rmtree(self.folder, ignore_errors=True)


class Tray:
    def __init__(self, office: Office) -> None:
        self._office, self._lock = office, threading.Lock()
        self._uploads: dict[str, Waiting] = {}
        self._is_watched = False

    @contextmanager
    def adding(self, user: User, company: str, files: Mapping[str, Path]) -> Iterator[tuple[Waiting, dict[str, Path]]]:
        """It takes the files over, and gives their new places. They are removed if the block fails."""
        waiting, id = self._waiting(), secrets.token_urlsafe(12)
        if sum(one.sender.name == user.name for one in waiting) >= MOST_EACH:
            raise Refused(f"You have {MOST_EACH} uploads that wait", "Accept or discard one of them first.")
        if len(waiting) >= MOST_IN_ALL:
            raise Refused(f"{MOST_IN_ALL} uploads wait already", "Have some of them accepted or discarded first.")
        upload = Waiting(company, ", ".join(files), user, self._office.folder / f"upload-{id}", self._erasure(), id)
        upload.folder.mkdir(0o700)
        try:
            yield upload, {name: path.rename(upload.folder / str(at)) for at, (name, path) in enumerate(files.items())}
        except BaseException:
            rmtree(upload.folder, ignore_errors=True)
            raise
        with self._lock:
            self._uploads[id] = upload
            if not self._is_watched:
                self._is_watched = True
                threading.Thread(target=self._watch, daemon=True).start()

    def open_to(self, user: User) -> list[Waiting]:
        return [one for one in self._waiting() if one.is_open_to(user)]

    def find(self, id: str, user: User) -> Waiting:
        self._waiting()
        if (upload := self._uploads.get(id)) and upload.is_open_to(user):
            return upload
        remedy = "An upload that waits is lost when the server stops. If it was not accepted, send its files again."
        raise Refused(Problem("That upload is not known", remedy, kind="absent"))

    @contextmanager
    def working_on(self, id: str, user: User, revision: str) -> Iterator[tuple[Waiting, Trial]]:
        """`revision` is the one that the user was shown."""
        upload = self.find(id, user)
        if not upload.lock.acquire(blocking=False):
            raise Refused(Problem("Somebody is working on this upload", "Look at it again shortly.", kind="conflict"))
        try:
            if upload.trial is None:
                raise Refused(Problem(upload.fate, "Nothing more was done.", kind="conflict"))
            if revision != str(upload.revision):
                message = "This upload has been read again since you saw it"
                raise Refused(Problem(message, "Nothing was done. This is how it stands now.", kind="conflict"))
            yield upload, upload.trial
        finally:
            upload.lock.release()

    def _waiting(self) -> list[Waiting]:
        """Those that are too old go first, and those that may show a person who has since been erased."""
        with self._lock:
            for ended in [one for one in self._uploads.values() if one.fate][:-_MOST_ENDED]:
                del self._uploads[ended.id]
            waiting = [one for one in self._uploads.values() if not one.fate]
        erasure = self._erasure() if waiting else 0
        for one in waiting:
            why = f"it had waited for {KEPT_DAYS} days" if time.time() - one.born > KEPT_DAYS * 86_400 else ""
            why = "a person's details were erased from the books" if one.erasure < erasure else why
            if why and one.lock.acquire(blocking=False):
                one.end(one.fate or f"This upload was discarded, since {why}.")
                one.lock.release()
        return [one for one in waiting if not one.fate]

    def _erasure(self) -> int:
        with self._office.site.database.reading() as connection:
            return last_erasure(connection)

    def _watch(self) -> None:
        """The copies must go in time even if nobody opens a page."""
        while self._office.folder.exists():
            with suppress(Refused):
                self._waiting()
            time.sleep(_SWEEP_SECONDS)
