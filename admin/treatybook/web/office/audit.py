"""The audit log's page."""

from pydantic import Field as Described

from treatybook.books.audit_log import Filter, read_log
from treatybook.web.office.desk import Desk
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import VIEWER
from treatybook.web.page import ROWS_A_PAGE, Field, Page, Paging, Table
from treatybook.web.parameters import Day, Paged, Text

pages = Pages()


class Sought(Paged):
    user: Text | None = None
    company: Text | None = None
    action: Text | None = Described(default=None, description="An action, or words that are part of some.")
    since: Day | None = None
    until: Day | None = None


def moment(stamp: str) -> str:
    return stamp[:19].replace("T", " ")


@pages.page("/audit", VIEWER)
def audit(desk: Desk, asked: Sought) -> Page:
    """Who did what, and when, newest first. Times and days are UTC."""
    wanted = Filter(asked.user, asked.company, asked.action, asked.since, asked.until)
    log = read_log(desk.database, wanted, desk.user.scope, (asked.page - 1) * ROWS_A_PAGE, ROWS_A_PAGE)
    with desk.reading() as connection:
        companies = list(desk.companies(connection))
    rows = [entry._asdict() | {"time": moment(entry.time)} for entry in log.entries]
    form = [
        Field("user", "User"),
        Field("company", "Company", ["", *companies]),
        Field("action", "Action", ["", *dict.fromkeys([*log.actions, *filter(None, [asked.action])])]),
        Field("since", "From", kind="date"),
        Field("until", "To", kind="date"),
    ]
    table = Table("entries", rows, wanted.why_nothing(log), "", paging=Paging(asked.page, log.count))
    return Page("Audit log", "Who did what, newest first. Times are UTC.", blocks=[table], form=form)
