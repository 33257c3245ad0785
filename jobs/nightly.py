"""The nightly job: load the inbox, bring the register up to date, preview the open periods and list exceptions."""

from treatybook.books.close.interim import Outlook, outlook, update_register
from treatybook.books.query.rows import as_csv
from treatybook.core.text import counted
from treatybook.reports.files import whole_folder

from .inbox import empty_inbox
from .run import Run


def nightly(run: Run) -> None:
    run.counts.update(loaded=0, rejected=0, waiting=0, records=0, certificates=0, endorsements=0, exceptions=0)
    with run.step("Loading the inbox"):
        empty_inbox(run)
    outlooks: list[Outlook] = []
    for code, key in run.companies().items():
        with run.step(f"Updating the register of {code}"):
            issued, endorsed = update_register(run.database, key, run.as_of)
            run.counts.update(certificates=issued, endorsements=endorsed)
            run.tell(f"{code}: {counted(issued, 'certificate')} issued, {counted(endorsed, 'endorsement')}.")
        with run.step(f"Previewing {code}"):
            outlooks.append(outlook(run.database, code, key, run.as_of))
            run.counts.update(exceptions=len(outlooks[-1].exceptions))
    if outlooks:
        with run.step("Writing the preview and exceptions"):
            _write(run, outlooks)


def _write(run: Run, outlooks: list[Outlook]) -> None:
    folder = run.settings.outbox / "nightly" / run.as_of.isoformat()
    with whole_folder(folder) as drafts:
        (drafts / "preview.csv").write_bytes(b"".join(as_csv(one.accounts for one in outlooks)))
        (drafts / "exceptions.csv").write_bytes(b"".join(as_csv(one.exceptions for one in outlooks)))
    run.tell(f"The preview and {counted(run.counts['exceptions'], 'exception')} are in {folder}.")
