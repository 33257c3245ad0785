"""What the quarterly job does for a period that awaits approval: it keeps a draft of it up to date."""

from contextlib import suppress
from pathlib import Path

from treatybook.books.close.approved import NotApproved
from treatybook.books.close.period import Closed, preview
from treatybook.core.periods import Period
from treatybook.core.problems import Refused
from treatybook.reports.export import export
from treatybook.reports.export_folder import ExportFolder
from treatybook.reports.files import safe_name
from treatybook.store.approvals import latest_approval
from treatybook.store.terms import last_source_key, read_company

from .run import Run


def requires_approval(run: Run, company_key: int) -> bool:
    with run.database.reading() as connection:
        return read_company(connection, company_key, last_source_key(connection)).header.approval


def await_approval(run: Run, code: str, key: int, last: Period, refusal: NotApproved) -> None:
    """Someone is told when a draft is new. After that the wait is a warning in the log."""
    settings = run.settings.quarterly
    for problem in refusal.problems:
        run.tell(f"{problem.message}.", "warning")
    # What cannot be worked out is refused by its own period's draft, after those before it are written.
    for one in preview(run.database, key, last, hold_errors=True, name_causes=False):
        period = one.company_period.context.period
        if _is_approved(run, one):
            continue
        run.counts.update(awaiting_approval=1)
        folder = _folder(run, code, period)
        if ExportFolder(folder, ()).has_draft(code, period, one.fingerprint):
            run.tell(f"The draft of {code} {period} in {folder} is up to date, with the code {one.draft_code}.")
            continue
        run.stop_if_asked()
        drafted = export(
            run.database, period, folder, code, settings.formats, draft=True, hold_errors=settings.hold_errors
        )
        run.counts.update(drafted=1)
        command = f"treatybook approve {period} --company {code} --draft {drafted.reviews[0].draft_code}"
        command += " --hold-errors" * settings.hold_errors
        run.alert(
            f"{code} {period} awaits approval. Read its {'new ' * drafted.replaced_draft}draft in {folder}, and "
            f"approve it in the office's pages or with `{command} --user NAME`."
        )


def _is_approved(run: Run, previewed: Closed) -> bool:
    due = previewed.company_period
    with run.database.reading() as connection:
        approval = latest_approval(connection, due.company_key, due.context.period)
    return bool(approval and approval.status == "standing" and approval.fingerprint == previewed.fingerprint)


def clear_draft(run: Run, code: str, period: Period) -> None:
    """Once the final files are written. Anything else that someone has put in the folder stays."""
    folder = _folder(run, code, period)
    if not folder.is_dir():
        return
    try:
        with ExportFolder(folder, ()).filled(None):
            pass
    except (OSError, Refused) as error:
        run.tell(f"The draft in {folder} is out of date, and could not be removed: {error}", "warning")
    with suppress(OSError):
        folder.rmdir()


def _folder(run: Run, code: str, period: Period) -> Path:
    return run.settings.outbox / "drafts" / f"{period}-{safe_name(code)}"
