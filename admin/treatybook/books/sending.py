"""A note that a closed period's statements have gone out. Treatybook sends nothing itself."""

from typing import NamedTuple

from sqlalchemy import Connection, select

from treatybook.books.explain.policy import require_closed
from treatybook.core.periods import Period
from treatybook.store.audit import audit
from treatybook.store.closes import closes_of
from treatybook.store.database import NO_COMPANY, Database
from treatybook.store.schema import table
from treatybook.store.terms import company_keys

_ACTION = "sent the statements"


class Sending(NamedTuple):
    by: str
    at: str


def note_sent(database: Database, company: str, period: Period) -> None:
    with database.writing(NO_COMPANY) as connection:
        require_closed(closes_of(connection, company_keys(connection, company)[company]), period, company)
        audit(connection, _ACTION, company, period.name)


def last_sent(connection: Connection, company: str, period: Period) -> Sending | None:
    """A month's statements may have gone out with its quarter's."""
    event, names = table("audit_event").c, [period.name, period.within("quarter").name]
    query = select(event.done_by, event.happened_at).where(
        event.action == _ACTION, event.company == company, event.detail.in_(names)
    )
    row = connection.execute(query.order_by(event.key.desc()).limit(1)).first()
    return Sending(*row) if row else None
