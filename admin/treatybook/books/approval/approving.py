"""Approving, and taking an approval back."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from treatybook.books.approval.approvers import approver_of, may_approve
from treatybook.books.close.approved import account_totals
from treatybook.books.close.draft_codes import read_codes, refuse_other_figures
from treatybook.books.close.fingerprint import short
from treatybook.books.close.period import Closed, open_periods, preview
from treatybook.books.users import folded
from treatybook.core.periods import Period, as_date, day_number
from treatybook.core.problems import Problem, Refused
from treatybook.core.users import User
from treatybook.store import approvals as stored
from treatybook.store.approvals import Approval, Mark
from treatybook.store.audit import audit
from treatybook.store.closes import closes_of, last_close_of
from treatybook.store.database import Database
from treatybook.store.stamps import acting_as
from treatybook.store.terms import company_keys, last_source_key, read_company


@dataclass(frozen=True)
class Approved:
    preview: Closed
    approval: Approval
    is_new: bool  # false if just this approval stood already


def approve(
    database: Database,
    period: Period,
    company: str,
    user: User,
    expected: str | Iterable[str] | None = None,
    hold_errors: bool = False,
) -> list[Approved]:
    """Approve all that closing up to a period would post, with an approval for each open period. It takes as long.

    `expected` is the fingerprint or the code of the draft that was read. Those of earlier open periods may be added.
    """
    codes = None if expected is None else read_codes([expected] if isinstance(expected, str) else expected)
    with database.reading() as connection:
        key, periods = _checked(connection, company, period, user)
        last_event = stored.mark_now(connection).last_event
    previews = preview(database, key, period, hold_errors, name_causes=False)
    if codes is not None and previews:
        refuse_other_figures(previews, codes, "approved")
    with database.writing(key) as connection, acting_as(user.name):
        worked = [one.company_period.context.period for one in previews]
        if _checked(connection, company, period, user)[1] != periods or worked != periods:
            message = f"The open periods of {company} changed while {period} was being worked out"
            raise Refused(Problem(message, "Look at it again.", kind="conflict"))
        done = [_recorded(connection, one, period, user, last_event) for one in previews]
        for one in done:
            if one.is_new:
                audit(connection, "approved", company, f"{one.approval.period}, code {one.preview.draft_code}")
    return done


def _checked(connection: Connection, company: str, period: Period, user: User) -> tuple[int, list[Period]]:
    user = approver_of(connection, company, user.name)
    key = company_keys(connection, company)[company]
    calendar = read_company(connection, key, last_source_key(connection)).calendar
    if period.last_month < calendar.first_month:
        raise Refused(f"{period} is before the accounts of {company} start", f"Its first period is {calendar.first}.")
    if (own := calendar.period_of(period.last_month)) not in period:
        raise Refused(f"{period} has no accounts of its own, since those of {company} are by quarter", f"Name {own}.")
    if period.last_day >= day_number(date.today()):
        message = f"{period} runs until {as_date(period.last_day)}, so it cannot be approved yet"
        raise Refused(message, "Its draft can be read meanwhile.")
    if not (periods := open_periods(connection, key, period)):
        raise Refused(Problem(f"{company} {period} is already closed", "There is nothing to approve.", kind="conflict"))
    if problems := may_approve(connection, company, period, user):
        raise Refused(problems)
    return key, periods


def _recorded(connection: Connection, one: Closed, asked: Period, user: User, last_event: int) -> Approved:
    """Another person's approval of an earlier period is left to stand, if its figures have not changed."""
    key, context = one.company_period.company_key, one.company_period.context
    seen, last = Mark(context.now.last_source, last_event), stored.latest_approval(connection, key, context.period)
    if last and last.status == "standing" and last.fingerprint == one.fingerprint:
        is_theirs = folded(last.approved_by) == folded(user.name)
        if last.seen == seen and (is_theirs or context.period not in asked):
            return Approved(one, last, is_new=False)
    totals = account_totals(connection, one)
    stored.write_approval(connection, key, context.period, seen, one.fingerprint, one.digests, totals)
    approval = stored.latest_approval(connection, key, context.period)
    assert approval
    return Approved(one, approval, is_new=True)


def withdraw(database: Database, period: Period, company: str, user: User) -> list[Approval]:
    """Any approver of the company may take back the approval of an open period, or those of a quarter's months."""
    with database.reading() as connection:
        approver_of(connection, company, user.name)
        key = company_keys(connection, company)[company]
    with database.writing(key) as connection, acting_as(user.name):
        found = stored.approvals_of(connection, key, period.first_month)
        found = [one for one in found if one.status == "standing" and one.period in period]
        if not found and last_close_of(closes_of(connection, key), period):
            message = f"{company} {period} is closed, so its approval cannot be withdrawn"
            raise Refused(Problem(message, "Load a correction, which the next close posts.", kind="conflict"))
        if not found:
            raise Refused(Problem(f"{company} {period} has no approval to withdraw", kind="conflict"))
        for one in found:
            stored.write_withdrawal(connection, key, one)
            audit(connection, "withdrew an approval", company, f"{one.period}, code {short(one.fingerprint)}")
    return found
