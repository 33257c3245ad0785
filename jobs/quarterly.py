"""The quarterly job: close what has ended, then verify and export whatever is closed and has not gone out."""

from datetime import timedelta
from pathlib import Path

from treatybook.books.close.period import close_through
from treatybook.books.close.verify import verify
from treatybook.core.periods import parse_quarter, quarter_name, quarter_of
from treatybook.core.problems import Refused
from treatybook.reports.export import export
from treatybook.reports.files import safe_name
from treatybook.store.backup import flush
from treatybook.store.closes import closes_of
from treatybook.store.job_runs import exported_quarters, note_export

from .run import Run


def quarterly(run: Run) -> None:
    last = quarter_of(run.as_of - timedelta(run.settings.quarterly.wait_days)) - 1
    companies = run.companies()
    run.counts.update(closed=0, lines=0, held=0, verified=0, exported=0)
    for code, key in companies.items():
        with run.step(f"Closing {code}"):
            _close(run, code, key, last)
    owed = {code: _unexported(run, key, last) for code, key in companies.items()}
    sound: dict[str, set[int]] = {code: set() for code in companies}
    for code, quarters in owed.items():
        if quarters:
            with run.step(f"Verifying {code}"):
                _verify(run, companies[code], quarters, sound[code])
    for quarter in sorted(set().union(*sound.values())):
        ready = {code: key for code, key in companies.items() if quarter in sound[code]}
        _export(run, quarter, ready, together=all(code in ready for code in owed if quarter in owed[code]))
    if not run.problems and not any(owed.values()):
        run.tell(f"Nothing is due: no quarter up to {quarter_name(last)} is left to close or export.")


def _close(run: Run, code: str, key: int, last: int) -> None:
    for closed in close_through(run.database, key, last, run.settings.quarterly.hold_errors):
        run.counts.update(closed=1, lines=closed.lines, held=closed.held)
        held = f", {closed.held:,} cessions held" if closed.held else ""
        run.tell(f"{code} {quarter_name(closed.company_period.context.quarter)} closed: {closed.lines:,} lines{held}.")
        run.stop_if_asked()


def _unexported(run: Run, key: int, last: int) -> set[int]:
    with run.database.reading() as connection:
        closed = {quarter for quarter in closes_of(connection, key) if quarter <= last}
        return closed - exported_quarters(connection, key)


def _verify(run: Run, key: int, quarters: set[int], sound: set[int]) -> None:
    """Add to `sound` the quarters before the first that differs, since each statement builds on the one before."""
    with run.database.reading() as connection:
        differences = verify(connection, key, since=min(quarters))[1]
    bad = [parse_quarter(difference.quarter) for difference in differences]
    sound.update(quarter for quarter in quarters if not bad or quarter < min(bad))
    run.counts.update(verified=len(sound))
    if bad:
        message = f"{quarter_name(min(bad))} differs from its records, so nothing from it on is exported"
        raise Refused(message, "Run `treatybook verify` to see how.")


def _export(run: Run, quarter: int, ready: dict[str, int], together: bool) -> None:
    """The data files hold every company. While one is at fault, each of the others gets a folder to itself."""
    name, done = quarter_name(quarter), False
    if together:
        with run.step(f"Exporting {name}"):
            _write(run, quarter, run.settings.outbox / name, None, ready)
            done = True
    if done or (together and len(run.companies()) == 1):
        return
    for code, key in ready.items():
        with run.step(f"Exporting {code} {name}"):
            _write(run, quarter, run.settings.outbox / f"{name}-{safe_name(code)}", code, {code: key})


def _write(run: Run, quarter: int, folder: Path, company: str | None, ready: dict[str, int]) -> None:
    assert run.key
    files = export(run.database, quarter, folder, company, run.settings.quarterly.formats).files
    for path in files:
        # The database is about to say that these exist, so they must outlast a power cut too.
        flush(path)
    note_export(run.database, run.key, quarter, ready.values(), str(folder.absolute()))
    run.counts.update(exported=len(ready))
    run.tell(f"{quarter_name(quarter)} verified and exported for {', '.join(ready)}: {len(files)} files in {folder}.")
