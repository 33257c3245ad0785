"""Running the jobs on schedule.

APScheduler only wakes the process. What is due is asked of the database, under the jobs' lock, so a wake-up that is
late, missed, repeated by a change of the clocks or shared with a second scheduler makes no difference.
"""

from datetime import date, datetime, time, timedelta
from threading import Event

from treatybook.core.periods import day_number
from treatybook.store.database import Database
from treatybook.store.job_runs import last_scheduled_day

from .run import Run, log
from .running import JOBS, announce, run_job
from .settings import Settings

# Makes up for a wake-up lost to a sleeping machine, a skipped hour or a database that was down.
_SWEEP_SECONDS = 60


def latest_turn(now: datetime, at: time) -> date:
    """The last day on which the local clock has reached the job's time."""
    return now.date() if now.time() >= at else now.date() - timedelta(1)


class Schedule:
    def __init__(self, database: Database, settings: Settings, stop: Event) -> None:
        self.database, self.settings, self.stop = database, settings, stop
        sections = {job: getattr(settings, job) for job in JOBS}
        self.times: dict[str, time] = {job: section.at for job, section in sections.items() if section.enabled}
        self._settled: dict[str, date] = {}
        self._reported: dict[str, tuple[date, list[str]]] = {}

    def run_due(self, now: datetime | None = None) -> None:
        now = now or datetime.now(self.settings.zone)
        for job, at in self.times.items():
            day = latest_turn(now, at)
            if self._settled.get(job) != day and not self.stop.is_set():
                self._run(job, day)

    def _run(self, job: str, day: date) -> None:
        def is_due() -> bool:
            with self.database.reading() as connection:
                last = last_scheduled_day(connection, job)
            return last is None or last < day_number(day)

        run = run_job(Run(job, self.database, self.settings, day, "schedule", self.stop), is_due)
        if run.outcome == "skipped":
            self._settled[job] = day
        elif not run.problems or self._reported.get(job) != (day, run.problems):
            # A run that could not be recorded is tried at every sweep, but the same trouble is reported once a day.
            self._reported[job] = day, run.problems
            announce(run)

    def serve(self) -> None:
        """Return once asked to stop, when the step in hand is finished."""
        from apscheduler.executors.pool import ThreadPoolExecutor
        from apscheduler.schedulers.background import BackgroundScheduler

        zone = {"timezone": self.settings.zone} if self.settings.zone else {}
        # The work is done on the calling thread. A wake-up that comes meanwhile waits in this event.
        woken = Event()
        scheduler = BackgroundScheduler(
            executors={"default": ThreadPoolExecutor(1)},
            job_defaults={"coalesce": True, "misfire_grace_time": None},
            **zone,
        )
        for at in set(self.times.values()):
            scheduler.add_job(woken.set, "cron", hour=at.hour, minute=at.minute, second=at.second)
        scheduler.add_job(woken.set, "interval", seconds=_SWEEP_SECONDS)
        scheduler.start()
        times = {job: at.isoformat() for job, at in self.times.items()}
        log("info", "serving", database=str(self.database), timezone=str(scheduler.timezone), jobs=times)
        try:
            woken.set()
            while not self.stop.is_set():
                if woken.wait(0.25):
                    woken.clear()
                    self.run_due()
        finally:
            scheduler.shutdown()
        log("info", "stopped")
