"""The terms on the account that closes left as they were last posted."""

from sqlalchemy import Connection

from treatybook.books.close.unpriced import ACCOUNT_HELD
from treatybook.core.periods import Period
from treatybook.store.bulk import read
from treatybook.store.exceptions import StoredExceptions
from treatybook.store.schema import table


def holds_listed(connection: Connection, company_key: int, until: Period) -> StoredExceptions:
    """Each close up to a period lists its own, with a row for each fault and reinsurer."""
    column = table(StoredExceptions.stored_in).c
    where = (column.company_key == company_key, column.month <= until.last_month, column.code == ACCOUNT_HELD)
    return read(connection, StoredExceptions, *where).sorted_by("month", "serial")
