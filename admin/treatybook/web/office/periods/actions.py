"""Drafting, approving, closing and downloading a period."""

from fastapi import Response
from fastapi.responses import FileResponse

from treatybook.books import approval
from treatybook.books.sending import note_sent
from treatybook.core.periods import Period, parse_period
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.core.users import Role
from treatybook.reports.files import safe_name
from treatybook.store.suspense import count_waiting
from treatybook.web.office.apart import apart
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.periods import operations
from treatybook.web.office.periods.bundles import Bundles
from treatybook.web.office.periods.standing import Standing
from treatybook.web.office.rules import APPROVER, CLERK, VIEWER
from treatybook.web.office.sent import Done, Sent
from treatybook.web.page import url
from treatybook.web.parameters import Parameters, PeriodName, Text

pages = Pages()


class One(Parameters):
    company: Text
    period: PeriodName

    @property
    def parsed(self) -> Period:
        return parse_period(self.period)


def _fingerprints(sent: Sent) -> dict[Period, str]:
    pairs = (one.partition(":") for one in sent["figures"].split())
    return {parse_period(period): code for period, _, code in pairs}


@pages.action("/period", "draft", CLERK, "Drafting", long=True)
def draft(desk: Desk, asked: One, sent: Sent) -> Done:
    """As `export --draft`. The page then has the review sheet, the files, and the `figures` to approve or close."""
    desk.office.part(Bundles).make(asked.company, asked.parsed, draft=True, hold_errors=sent.ticked("hold_errors"))
    return Done(f"The draft of {asked.period} is below. Nothing has been posted.")


@pages.action("/period", "approve", APPROVER, "Approving", long=True)
def approve(desk: Desk, asked: One, sent: Sent) -> Done:
    """As `approve --draft`."""
    if not (read := _fingerprints(sent)):
        raise Refused("That does not say which figures are approved", "Make the draft, and approve it on its page.")
    apart(operations.approve, desk.database, asked.company, asked.parsed, desk.user, read, sent.ticked("hold_errors"))
    return Done(f"You have approved {asked.period}. It can now be closed.")


@pages.action("/period", "withdraw", APPROVER, "Withdrawing the approval")
def withdraw(desk: Desk, asked: One, sent: Sent) -> Done:
    approval.withdraw(desk.database, asked.parsed, asked.company, desk.user)
    return Done(f"The approval of {asked.period} is withdrawn.")


@pages.action("/period", "close", CLERK, "Closing", long=True)
def close(desk: Desk, asked: One, sent: Sent) -> Done:
    """As `close`, on just the figures that were read or approved. Where no approval is needed, an approver closes."""
    read = _fingerprints(sent)
    with desk.reading() as connection:
        standing = Standing.of(desk, connection, asked.company, asked.parsed)
        if standing.close:
            raise Refused(Problem(f"{standing.close.closed_by} has closed {asked.period} already", kind="conflict"))
        if not standing.approval.required and not desk.user.role.includes(Role.approver):
            raise Refused(Problem(f"Only an approver or an admin closes a period of {asked.company}", kind="forbidden"))
        if not (read or standing.approval.required):
            raise Refused("That does not say which figures are to be posted", "Make the draft, and close on its page.")
        waiting = count_waiting(connection, asked.company)
    problems = [Problem("Tick this to close", column="sure")] * (not sent.ticked("sure"))
    if waiting and not sent.ticked("open_items"):
        remedy = "Mend or dismiss each under Suspense, or tick this."
        problems.append(Problem(f"Suspense holds {counted(waiting, 'row')}", remedy, column="open_items"))
    if problems:
        raise Refused(problems)
    ticks = sent.ticked("hold_errors"), sent.ticked("open_items")
    lines = apart(operations.close, desk.database, asked.company, asked.parsed, read, *ticks)
    return Done(f"{asked.period} is closed, with {counted(lines, 'line')}.")


@pages.action("/period", "files", VIEWER, "Preparing the files of", long=True)
def files(desk: Desk, asked: One, sent: Sent) -> Done:
    """As `verify` and then `export`."""
    apart(operations.verify, desk.database, asked.company, asked.parsed)
    desk.office.part(Bundles).make(asked.company, asked.parsed, draft=False)
    return Done("The ledger agrees with the records, and the files are ready below.")


@pages.action("/period", "sent", CLERK, "Noting that the statements are sent")
def mark_sent(desk: Desk, asked: One, sent: Sent) -> Done:
    note_sent(desk.database, asked.company, asked.parsed)
    return Done(f"The statements for {asked.period} are marked as sent.")


class OneFile(One):
    name: str | None = None


@pages.download("/period/file", VIEWER)
def file(desk: Desk, asked: OneFile) -> Response:
    """One of the files that were prepared for a period, or of its draft; with no `name`, all of them in a zip."""
    with desk.reading() as connection:
        standing = Standing.of(desk, connection, asked.company, asked.parsed)
        bundle = standing.bundle
    if bundle is None or (asked.name is not None and asked.name not in bundle.files):
        remedy = f"Make it again at {url('/period', company=asked.company, period=asked.period)}."
        raise Refused(Problem("That file is no longer kept", remedy, kind="absent"))
    if asked.name is None:
        return FileResponse(bundle.archive, filename=bundle.archive.name)
    path = bundle.files[asked.name]
    name = f"{'DRAFT-' * bool(bundle.review)}{safe_name(f'{path.stem}-{asked.period}')}{path.suffix}"
    return FileResponse(path, filename=name)
