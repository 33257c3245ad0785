"""Work in the background. Every action is a task, so a slow one needs nothing more than a quick one does.

Tasks are kept only in memory. Each step of an operation is a transaction, so one that is cut short leaves no trace.
"""

import secrets
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field

from treatybook.core.problems import Problem, Refused
from treatybook.core.progress import watcher
from treatybook.core.users import User
from treatybook.store.stamps import acting_as
from treatybook.web.office.sent import Done, Shown
from treatybook.web.page import Progress

_KEPT_SECONDS = 3600
_MOST_KEPT = 50  # for each user
_MOST_RUNNING = 5


@dataclass
class Task:
    user: User
    doing: str
    page: str  # the address of the page that its form is on
    typed: Mapping[str, str]
    company: str = ""
    id: str = field(default_factory=lambda: secrets.token_urlsafe(12))
    progress: Progress = field(default_factory=lambda: Progress("Working"))
    outcome: Done | Shown | Refused | None = None
    ended: threading.Event = field(default_factory=threading.Event)
    ended_at: float = 0

    def end(self, outcome: Done | Shown | Refused) -> None:
        self.outcome, self.ended_at = outcome, time.monotonic()
        self.ended.set()


class Tasks:
    def __init__(self) -> None:
        self._tasks: dict[str, Task] = {}
        self._lock = threading.Lock()
        # A pass over the books takes most of the machine's memory, so the long tasks take turns.
        self._turn = threading.Lock()

    def find(self, id: str, user: User | None) -> Task | None:
        """Nobody sees another's, nor their own from before their role or confinement changed."""
        task = self._tasks.get(id)
        return task if task and task.user == user else None

    def running(self) -> list[Task]:
        with self._lock:
            return [task for task in self._tasks.values() if not task.ended.is_set()]

    def forget_ended(self) -> None:
        with self._lock:
            self._tasks = {id: task for id, task in self._tasks.items() if not task.ended.is_set()}

    def start(self, task: Task, work: Callable[[], Done | Shown], long: bool = False) -> Task:
        """A form that is sent twice, as by a double click, gives the first one's task."""
        with self._lock:
            theirs = self._pruned(task.user)
            for earlier in theirs:
                again = "_once" in task.typed and (earlier.doing, earlier.typed) == (task.doing, task.typed)
                if again and isinstance(earlier.outcome, Done | None):
                    return earlier
            self._tasks[task.id] = task
        if sum(not one.ended.is_set() for one in theirs) >= _MOST_RUNNING:
            task.end(Refused(f"You have {_MOST_RUNNING} things running already", "Try again when one has ended."))
        else:
            threading.Thread(target=self._run, args=(task, work, long), daemon=True).start()
        return task

    def _pruned(self, user: User) -> list[Task]:
        theirs = [task for task in self._tasks.values() if task.user == user]
        old = [task for task in self._tasks.values() if task.ended_at < time.monotonic() - _KEPT_SECONDS]
        for task in (*old, *theirs[:-_MOST_KEPT]):
            if task.ended.is_set():
                self._tasks.pop(task.id, None)
        return [task for task in theirs if task.id in self._tasks]

    def _run(self, task: Task, work: Callable[[], Done | Shown], long: bool) -> None:
        def report(label: str, done: int, total: int) -> None:
            task.progress = Progress(label, done, total) if done < total else Progress("Working")

        watcher.set(report)
        task.progress = Progress("Waiting for other work to end")
        try:
            with self._turn if long else nullcontext(), acting_as(task.user.name):
                task.progress = Progress("Working")
                task.end(work())
        except Refused as refusal:
            task.end(Refused(refusal.problems))
        except OSError as error:
            task.end(Refused(f"The server could not use a file: {error.strerror}", "Check its free space."))
        except BaseException:
            traceback.print_exc()
            remedy = "The unfinished step was undone, and the server has printed the cause."
            task.end(Refused(Problem("Something went wrong", remedy, kind="failed")))
