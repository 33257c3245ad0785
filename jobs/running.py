"""Running a job: one at a time, on record, and with someone told if it fails."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from treatybook.core.periods import day_number
from treatybook.store.job_lock import job_lock
from treatybook.store.job_runs import begin_run, end_run
from treatybook.store.migrate import require_books

from .nightly import nightly
from .quarterly import quarterly
from .run import Run, Stopping, log

# In the order in which they run when both are due: the news is loaded before the close.
JOBS: dict[str, Callable[[Run], None]] = {"nightly": nightly, "quarterly": quarterly}
_NOTIFY_SECONDS = 60
_SECRET_VARIABLES = ("TREATYBOOK_DB", "PGPASSWORD")


def run_job(run: Run, is_due: Callable[[], bool] = lambda: True) -> Run:
    """Wait for any other job to end, then run this one if it is still due; if not, its outcome is "skipped"."""
    run.outcome = "stopped"
    with suppress(Stopping), run.step(f"Running {run.job}"):
        require_books(run.database)
        with _in_turn(run):
            if is_due():
                _on_record(run)
            else:
                run.outcome = "skipped"
    if run.problems and not run.stop.is_set():
        run.outcome = "failed"
    return run


@contextmanager
def _in_turn(run: Run) -> Iterator[None]:
    waited = False
    while True:
        with job_lock(run.database) as taken:
            if taken:
                yield
                return
        if not waited:
            run.tell("Another job is running on these books. Waiting for it to end.")
        waited = True
        run.stop.wait(0.5)
        run.stop_if_asked()


def _on_record(run: Run) -> None:
    run.key, died = begin_run(run.database, run.job, day_number(run.as_of), run.started_by)
    for key in died:
        run.tell(f"Run {key} never ended. What it left undone is taken up by the next run of its job.", "warning")
    if died and run.settings.notify:
        # Now, since what killed that run may be about to kill this one.
        problem = f"Run {died[-1]} never ended: its process was killed, or the machine stopped. It is being taken up."
        fields = {"job": run.job, "run": died[-1], "database": str(run.database), "outcome": "interrupted"}
        _notify(run, log("error", "job_interrupted", **fields, problems=[problem]), "interrupted", problem)
    with suppress(Stopping):
        with run.step(f"Running {run.job}"):
            JOBS[run.job](run)
        run.outcome = "failed" if run.problems else "succeeded"
    end_run(run.database, run.key, run.outcome, run.counts, run.problems)


def announce(run: Run) -> None:
    """Log how a run ended, and give that line to the notification command if anything went wrong."""
    line = log(
        "error" if run.problems else "warning" if run.alerts else "info",
        "job_ended",
        job=run.job,
        run=run.key,
        as_of=run.as_of.isoformat(),
        database=str(run.database),
        outcome=run.outcome,
        counts=run.counts,
        problems=run.problems,
        alerts=run.alerts,
    )
    if (run.problems or run.alerts) and run.settings.notify:
        _notify(run, line, run.outcome, (run.problems or run.alerts)[0])


def _notify(run: Run, line: str, outcome: str, problem: str) -> None:
    encoding = sys.getfilesystemencoding()
    variables = {name: value for name, value in os.environ.items() if name not in _SECRET_VARIABLES}
    variables |= {
        "TREATYBOOK_JOB": run.job,
        "TREATYBOOK_OUTCOME": outcome,
        # It may quote a file, in characters that the environment cannot hold.
        "TREATYBOOK_PROBLEM": problem[:2000].encode(encoding, "replace").decode(encoding),
    }
    # Only the program is ever named, since its arguments may hold a token.
    program = run.settings.notify[0]
    try:
        done = subprocess.run(run.settings.notify, input=f"{line}\n".encode(), env=variables, timeout=_NOTIFY_SECONDS)
    except subprocess.TimeoutExpired:
        log("error", "notify_failed", program=program, message=f"It did not end in {_NOTIFY_SECONDS} seconds.")
    except OSError as error:
        log("error", "notify_failed", program=program, message=f"{error.strerror}.")
    else:
        if done.returncode:
            log("error", "notify_failed", program=program, message=f"It exited with status {done.returncode}.")


@contextmanager
def stop_on_signal() -> Iterator[threading.Event]:
    """An event that SIGTERM or Ctrl-C sets. A second signal ends the process at once, which loses nothing either."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def on_signal(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # From another thread, since the one interrupted may be holding the event's own lock.
        threading.Thread(target=stop.set).start()

    before = {number: signal.signal(number, on_signal) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
