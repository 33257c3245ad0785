"""The nightly job: load the inbox, bring the register up to date, preview the open periods and list exceptions."""

from treatybook.books.close.interim import Outlook, outlook, update_register
from treatybook.books.query.rows import as_csv
from treatybook.core.periods import day_number
from treatybook.core.text import counted
from treatybook.reports.files import whole_folder
from treatybook.store.suspense import count_waiting

from .inbox import empty_inbox
from .run import Run


def nightly(run: Run) -> None:
    run.counts.update(loaded=0, rejected=0, waiting=0, records=0, certificates=0, endorsements=0, exceptions=0)
    with run.step("Loading the inbox"):
        empty_inbox(run)
    with run.step("Looking at suspense"):
        _tell_of_suspense(run)
    outlooks: list[Outlook] = []
    for code, key in run.companies().items():
        with run.step(f"Updating the register of {code}"):
            issued, endorsed = update_register(run.database, key, run.as_of)
            run.counts.update(certificates=issued, endorsements=endorsed)
            run.tell(f"{code}: {counted(issued, 'certificate')} issued, {counted(endorsed, 'endorsement')}.")
        with run.step(f"Previewing {code}"):
            outlooks.append(outlook(run.database, code, key, run.as_of))
            run.counts.update(exceptions=len(outlooks[-1].exceptions))
            _warn_of_closes(run, code, outlooks[-1])
    if outlooks:
        with run.step("Writing the preview and exceptions"):
            _write(run, outlooks)


def _tell_of_suspense(run: Run) -> None:
    """Someone is told on the night that rows are suspended. After that they are a warning in the log."""
    with run.database.reading() as connection:
        waiting = count_waiting(connection)
    message = f"Suspense holds {counted(waiting, 'row')}, which will hold up a close. See `treatybook suspense`."
    if waiting and run.counts["suspended"]:
        run.alert(message)
    elif waiting:
        run.tell(message, "warning")


def _warn_of_closes(run: Run, code: str, ahead: Outlook) -> None:
    """A period that is still running is expected to lack its figures."""
    for period, rows in ahead.unworkable.items():
        figures = int((rows.code == "missing_figure").sum())
        counts = {"missing figure": figures, "other fault": len(rows) - figures}
        told = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        is_pressing = period.last_day < day_number(run.as_of) or figures < len(rows)
        where = ", ".join(sorted(set(rows.treaty.tolist())))
        message = f"{code} {period} is not ready to close: {told} in {where}, named in exceptions.csv."
        run.tell(message, "warning" if is_pressing else "info")


def _write(run: Run, outlooks: list[Outlook]) -> None:
    folder = run.settings.outbox / "nightly" / run.as_of.isoformat()
    with whole_folder(folder) as drafts:
        (drafts / "preview.csv").write_bytes(b"".join(as_csv(one.accounts for one in outlooks)))
        (drafts / "exceptions.csv").write_bytes(b"".join(as_csv(one.exceptions for one in outlooks)))
    run.tell(f"The preview and {counted(run.counts['exceptions'], 'exception')} are in {folder}.")
