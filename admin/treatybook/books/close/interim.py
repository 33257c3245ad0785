"""Between closes: keeping the register up to date, and looking ahead at the quarters still open."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.companies import Closing
from treatybook.books.close.context import CompanyPeriod, company_period, first_open_quarter
from treatybook.books.close.period import Closed, preview
from treatybook.books.close.unpriced import held_exceptions
from treatybook.books.query import queries
from treatybook.books.query.parties import parties
from treatybook.core.columns import Columns
from treatybook.core.periods import day_number, quarter_name, quarter_of
from treatybook.rules.history.context import scope
from treatybook.rules.posting.batch import portfolios, register_entries
from treatybook.store.database import Database
from treatybook.store.records import batches, policy_numbers, read_records
from treatybook.store.register import read_register, write_register


def update_register(database: Database, company_key: int, as_of: date) -> tuple[int, int]:
    """Enter what has taken effect by a day in the open quarters. Gives the certificates and endorsements added.

    This is the close's own true-up done early, so doing it again adds nothing, and the close adds only the rest.
    """
    issued = endorsed = 0
    with database.writing(company_key) as connection:
        for quarter in range(first_open_quarter(connection, company_key), quarter_of(as_of) + 1):
            context = company_period(connection, company_key, quarter).context
            for batch in batches(connection, company_key):
                records = read_records(connection, batch.keys, context.now.last_source)
                within = scope(context, records, batch.keys, batch.groups)
                registered = read_register(connection, batch.keys)
                entries = register_entries(context, within, *portfolios(context, within), registered)
                # A cession's entries are numbered in order of date, so leaving off the last ones leaves no gap.
                entries = entries.take(entries.effective_day <= day_number(as_of))
                write_register(connection, entries)
                issued += int(np.count_nonzero(entries.serial == 0))
                endorsed += int(np.count_nonzero(entries.serial))
    return issued, endorsed


@dataclass(frozen=True)
class Outlook:
    accounts: Columns  # what the open quarters up to the day's would post
    exceptions: Columns


def outlook(database: Database, company: str, company_key: int, as_of: date) -> Outlook:
    """The preview runs on through the next quarter, to find the rates that will be lacking while there is time."""
    current = quarter_of(as_of)
    previews = preview(database, company_key, current + 1, hold_errors=True)
    with database.reading() as connection:
        standing = list(queries.answer(connection, queries.exceptions, queries.Question(company, as_of=as_of)))
        lacking = _lacking(connection, previews)
    so_far = Closing([one for one in previews if one.company_period.context.quarter <= current])
    return Outlook(so_far.accounts(), Columns.stack([*standing, *lacking]))


def _lacking(connection: Connection, previews: list[Closed]) -> list[Columns]:
    """Each cession that could not be priced, under the first quarter in which that happens."""
    parts = []
    seen: set[tuple[int, int]] = set()
    for one in previews:
        when = f"at the close of {quarter_name(one.company_period.context.quarter)}"
        rows = held_exceptions(one.unpriced, "Cannot be", when)
        cessions = list(zip(rows.policy_key.tolist(), rows.share_key.tolist(), strict=True))
        parts.append(
            _missing_rates(connection, one.company_period, rows.take(np.array([c not in seen for c in cessions], bool)))
        )
        seen.update(cessions)
    return parts


def _missing_rates(connection: Connection, due: CompanyPeriod, held: Columns) -> Columns:
    return parties(due.context.programme, held.share_key).plus(
        policy_id=policy_numbers(connection, held.policy_key, due.context.now),
        code="missing_rate",
        message=held.message,
        policy_key=held.policy_key,
    )
