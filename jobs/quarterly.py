"""The quarterly job: close or draft what has ended, then verify and export whatever is closed and has not gone out."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from treatybook.books.close.approved import NotApproved
from treatybook.books.close.context import first_open_period
from treatybook.books.close.period import close_through
from treatybook.books.close.verify import verify
from treatybook.core.periods import Period, parse_period
from treatybook.core.problems import Refused
from treatybook.core.text import counted
from treatybook.reports.export import export
from treatybook.reports.files import safe_name
from treatybook.store.backup import flush
from treatybook.store.closes import closes_of
from treatybook.store.job_runs import exported_months, note_export

from .arrivals import left_out, rejected, unloaded
from .drafts import await_approval, clear_draft, requires_approval
from .run import Run

_FILES_NAMED = 10


def quarterly(run: Run) -> None:
    last = Period.on(run.as_of - timedelta(run.settings.quarterly.wait_days), "month").previous
    companies = run.companies()
    run.counts.update(closed=0, lines=0, held=0, verified=0, exported=0)
    held = _held_by_the_inbox(run, companies, last)
    for code, key in ((code, key) for code, key in companies.items() if code not in held):
        with run.step(f"Closing {code}"):
            try:
                _close(run, code, key, last)
            except NotApproved as refusal:
                await_approval(run, code, key, last, refusal)
    owed = {code: _unexported(run, key, last) for code, key in companies.items()}
    sound: dict[str, set[Period]] = {code: set() for code in companies}
    for code, periods in owed.items():
        if periods:
            with run.step(f"Verifying {code}"):
                _verify(run, companies[code], periods, sound[code])
    for period in sorted(set().union(*sound.values())):
        ready = {code: key for code, key in companies.items() if period in sound[code]}
        _export(run, period, ready, together=all(code in ready for code in owed if period in owed[code]))
    if not run.problems and not run.counts["awaiting_approval"] and not any(owed.values()):
        run.tell(f"Nothing is due: no period up to {last.name} is left to close or export.")


def _held_by_the_inbox(run: Run, companies: dict[str, int], last: Period) -> list[str]:
    """Whose a file is cannot be told until it is loaded, so it bears on every close that is due."""
    with run.database.reading() as connection:
        due = [code for code, key in companies.items() if first_open_period(connection, key).ends_by(last)]
    if not due or not (items := list(_open_items(run.settings.inbox))):
        return []
    held = [code for code in due if _waits_for_the_inbox(run, companies[code])]
    for item in items:
        if held:
            run.fail(f"The close of {', '.join(held)} is held by {item}")
        if others := [code for code in due if code not in held]:
            run.alert(f"The close of {', '.join(others)} goes ahead without {item}")
    return held


def _open_items(inbox: Path) -> Iterator[str]:
    """Each sort of thing in the inbox that is not in the books, and how it is cleared."""
    waiting = unloaded(inbox)
    for paths, noun, remedy in (
        (
            rejected(inbox),
            "rejected file",
            "Mend each and move it back into the inbox, or take it away if it is dealt with.",
        ),
        (
            [one.path for one in waiting if not one.is_unfinished],
            "unloaded file",
            "Load the inbox with `treatybook jobs run nightly`, or take the file away.",
        ),
        (
            [one.path for one in waiting if one.is_unfinished],
            "unfinished file",
            "If its transfer broke off, delete it and ask for it again. If it is whole, close it, take off any ending "
            "such as .part, and run the nightly job.",
        ),
        (
            left_out(inbox),
            "left-out file",
            "Load what is wanted from the folder done, and delete the note.",
        ),
    ):
        if paths:
            names = ", ".join(map(str, paths[:_FILES_NAMED])) + " and more" * (len(paths) > _FILES_NAMED)
            yield f"{counted(len(paths), noun)} in the inbox: {names}. {remedy}"


def _waits_for_the_inbox(run: Run, company_key: int) -> bool:
    """Whether a company's close waits for such files, or only warns of them."""
    return run.settings.nightly.suspend or requires_approval(run, company_key)


def _close(run: Run, code: str, key: int, last: Period) -> None:
    for closed in close_through(run.database, key, last, run.settings.quarterly.hold_errors):
        run.counts.update(closed=1, lines=closed.lines, held=closed.held)
        held = f", {closed.held:,} cessions held" if closed.held else ""
        approved = f", as approved by {closed.approval.approved_by}" if closed.approval else ""
        run.tell(f"{code} {closed.company_period.context.period.name} closed: {closed.lines:,} lines{held}{approved}.")
        for hold in closed.worked.holds:
            run.tell(
                f"{code}: {hold.what} of {hold.treaty} could not be worked out, and stays as last posted.", "warning"
            )
        run.stop_if_asked()


def _unexported(run: Run, key: int, last: Period) -> set[Period]:
    with run.database.reading() as connection:
        exported = exported_months(connection, key)
        return {one for one in closes_of(connection, key) if one.ends_by(last) and one.last_month not in exported}


def _verify(run: Run, key: int, periods: set[Period], sound: set[Period]) -> None:
    """Add to `sound` the periods before the first that differs, since each statement builds on the one before."""
    with run.database.reading() as connection:
        differences = verify(connection, key, since=min(periods))[1]
    bad = [parse_period(difference.month or difference.quarter) for difference in differences]
    sound.update(period for period in periods if not bad or period < min(bad))
    run.counts.update(verified=len(sound))
    if bad:
        message = f"{min(bad)} differs from its records, so nothing from it on is exported"
        raise Refused(message, "Run `treatybook verify` to see how.")


def _export(run: Run, period: Period, ready: dict[str, int], together: bool) -> None:
    """The data files hold every company. While one is at fault, each of the others gets a folder to itself."""
    name, done = period.name, False
    if together:
        with run.step(f"Exporting {name}"):
            _write(run, period, run.settings.outbox / name, None, ready)
            done = True
    if done or (together and len(run.companies()) == 1):
        return
    for code, key in ready.items():
        with run.step(f"Exporting {code} {name}"):
            _write(run, period, run.settings.outbox / f"{name}-{safe_name(code)}", code, {code: key})


def _write(run: Run, period: Period, folder: Path, company: str | None, ready: dict[str, int]) -> None:
    assert run.key
    # A monthly company's months have gone out one by one, so its journal must not go out again with the quarter.
    files = export(run.database, period, folder, company, run.settings.quarterly.formats, months_together=False).files
    for path in files:
        # The database is about to say that these exist, so they must outlast a power cut too.
        flush(path)
    note_export(run.database, run.key, period, ready.values(), str(folder.absolute()))
    run.counts.update(exported=len(ready))
    run.tell(f"{period.name} verified and exported for {', '.join(ready)}: {len(files)} files in {folder}.")
    for code in ready:
        clear_draft(run, code, period)
