"""Open periods as if they were closed. The close itself works them out, on a copy that is thrown away."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from sqlalchemy import Connection

from treatybook.books.close.context import company_period, first_open_period
from treatybook.books.close.period import refuse_if_far_ahead, work_period
from treatybook.books.query.closed import as_closed, without_accounts
from treatybook.books.query.listings import ClosedPeriod
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.store.closes import closes_of, last_close_of
from treatybook.store.database import Database
from treatybook.store.scratch import begin_draft, draft_books, end_draft
from treatybook.store.terms import company_keys, last_source_key, read_company


@dataclass(frozen=True)
class Draft:
    """One company's. `closed` can be read only while the `with` block lasts."""

    closed: ClosedPeriod
    fingerprints: dict[Period, str]  # of each open period through this one, oldest first


@dataclass
class Drafts:
    """In order of code, with the codes of the companies that are left out."""

    drafts: list[Draft] = field(default_factory=list)
    already_closed: list[str] = field(default_factory=list)
    quarterly: list[str] = field(default_factory=list)  # when a month is asked for


@contextmanager
def as_if_closed(
    database: Database,
    period: Period,
    company: str | None = None,
    hold_errors: bool = False,
    months_together: bool = True,
) -> Iterator[Drafts]:
    """Nothing is stored, and no lock is taken. It is refused if no company has the period open, or one cannot close it.

    Without `months_together`, a quarter leaves out the companies that close it month by month.
    """
    refuse_if_far_ahead(period, date.today())
    with draft_books(database) as connection:
        found, problems = Drafts(), list[Problem]()
        for key, due in _open_periods(connection, period, company, found).items():
            if months_together or due[-1] == period:
                try:
                    found.drafts.append(_draft(connection, key, period, due, hold_errors))
                except Refused as refusal:
                    problems += refusal.problems
        if problems:
            raise Refused(problems)
        yield found


def _open_periods(
    connection: Connection, period: Period, company: str | None, left_out: Drafts
) -> dict[int, list[Period]]:
    due, companies = {}, company_keys(connection, company)
    for code, key in companies.items():
        calendar = read_company(connection, key, last_source_key(connection)).calendar
        if last_close_of(closes_of(connection, key), period):
            left_out.already_closed.append(code)
        elif calendar.first_month > period.last_month:
            continue
        elif calendar.period_of(period.last_month) in period:
            due[key] = calendar.through(period, since=first_open_period(connection, key))
        else:
            left_out.quarterly.append(code)
    if due:
        return due
    if left_out.already_closed:
        message = f"{period} is already closed for {', '.join(left_out.already_closed)}, so it has no draft"
        raise Refused(Problem(message, "Export it without --draft, for its final statements.", kind="closed"))
    raise without_accounts(period, list(companies), left_out.quarterly)


def _draft(connection: Connection, company_key: int, period: Period, due: list[Period], hold_errors: bool) -> Draft:
    read = partial(company_period, connection, company_key)
    begin_draft(connection, company_key, due[0])
    fingerprints = {one: work_period(connection, read(one), hold_errors, post=True).fingerprint for one in due}
    end_draft(connection, company_key)
    return Draft(as_closed(connection, closes_of(connection, company_key), period, read), fingerprints)
