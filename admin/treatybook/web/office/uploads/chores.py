"""The to-do list's lines about files."""

from treatybook.books.uploading.awaited import LISTING, awaited
from treatybook.store.record_lookups import has_policies
from treatybook.web.forms import Step
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.uploads.asking import KIND_NAMES
from treatybook.web.office.uploads.page import step_of
from treatybook.web.office.uploads.tray import Tray
from treatybook.web.page import url
from treatybook.web.visit import Visit

pages = Pages()


@pages.chore(10)
def files_awaited(desk: Desk, visit: Visit, company: str) -> list[Step]:
    key, closes = visit.company_key(company), visit.closes(company)
    if not has_policies(visit.connection, key):
        return [Step("Upload the policies", "The company has none yet.", url("/upload", company=company), "to_do")]
    due = awaited(visit.connection, company, key, closes)
    if not due:
        return []
    last = max(closes)
    names = ["an in-force listing" if kind == LISTING else KIND_NAMES[kind].lower() for kind in due]
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    says = f"{last} had {listed}, and none has come since."
    address = url("/upload", company=company, kind=LISTING * (due == [LISTING]))
    return [
        Step(f"Files awaited for {visit.programme(company).company.calendar.after(last)}", says, address, "waiting")
    ]


@pages.chore(15)
def uploads_that_wait(desk: Desk, visit: Visit, company: str) -> list[Step]:
    return [step_of(desk, one) for one in desk.office.part(Tray).open_to(desk.user) if one.company == company]
