"""The long operations on a period, each giving only what its page says, so that it can be run `apart`."""

from collections.abc import Mapping

from treatybook.books import approval
from treatybook.books.close.companies import close_companies
from treatybook.books.close.verify import verify_companies
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.core.text import counted
from treatybook.core.users import User
from treatybook.store.database import Database

Fingerprints = Mapping[Period, str]


def approve(database: Database, company: str, period: Period, user: User, read: Fingerprints, hold: bool) -> None:
    approval.approve(database, period, company, user, read.values(), hold)


def close(database: Database, company: str, period: Period, read: Fingerprints, hold: bool, open_items: bool) -> int:
    """Gives the number of lines posted."""
    closing = close_companies(
        database, period, company, hold_errors=hold, allow_open_items=open_items, expected=read or None
    )
    closed = [one.company_period.context.period.name for one in closing.closed]
    if closing.problems:
        raise Refused([*[Problem(f"Only {', '.join(closed)} could be closed")] * bool(closed), *closing.problems])
    if not closed:
        raise Refused(Problem(f"Somebody else has closed {period} already", kind="conflict"))
    return sum(one.lines for one in closing.closed)


def verify(database: Database, company: str, period: Period) -> None:
    if differences := verify_companies(database, company, period)[1]:
        message = f"The ledger of {period} differs from its records in {counted(len(differences), 'place')}"
        raise Refused(message, "Send nothing. `treatybook verify` lists the differences.")
