"""Writing the audit log."""

from sqlalchemy import Connection, func, select

from treatybook.store.bulk import next_key
from treatybook.store.database import LOCK_SPACE
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp, user_name

_AUDIT_LOCK = -3


def audit(connection: Connection, action: str, company: str = "", detail: str = "", at: str = "") -> None:
    """As the last step of the transaction that does the thing, so that the two stand or fall together."""
    if connection.dialect.name == "postgresql":
        # Writers of different companies run side by side, and would take the same key.
        connection.execute(select(func.pg_advisory_xact_lock(LOCK_SPACE, _AUDIT_LOCK)))
    event = {"happened_at": at or timestamp(), "done_by": user_name(), "action": action}
    key = next_key(connection, "audit_event")
    connection.execute(table("audit_event").insert().values(key=key, company=company, detail=detail, **event))
