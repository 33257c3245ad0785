"""Between closes: keeping the register up to date, and looking ahead at the periods still open."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.companies import Closing
from treatybook.books.close.context import CompanyPeriod, company_period, first_open_period
from treatybook.books.close.period import Closed, preview
from treatybook.books.close.unpriced import faults_of, held_exceptions
from treatybook.books.entering.notes import open_exceptions
from treatybook.books.query import queries
from treatybook.books.query.coverages import names_of
from treatybook.books.query.listing_rows import ExceptionRows
from treatybook.books.query.parties import parties
from treatybook.core.columns import BLANK, Columns
from treatybook.core.periods import Calendar, Period, day_number
from treatybook.rules.exceptions.findings import Exceptions
from treatybook.rules.history.context import scope
from treatybook.rules.posting.batch import by_month, portfolios, register_entries
from treatybook.rules.posting.register import due_by
from treatybook.store.database import Database
from treatybook.store.records import batches, read_records
from treatybook.store.register import read_register, write_register
from treatybook.store.terms import last_source_key, read_company


def update_register(database: Database, company_key: int, as_of: date) -> tuple[int, int]:
    """Enter what has taken effect by a day in the open periods. Gives the certificates and endorsements added.

    This is the close's own true-up done early, so doing it again adds nothing, and the close adds only the rest.
    """
    issued = endorsed = 0
    with database.writing(company_key) as connection:
        calendar = _calendar(connection, company_key)
        for period in calendar.through(calendar.period_on(as_of), since=first_open_period(connection, company_key)):
            context = company_period(connection, company_key, period).context
            for batch in batches(connection, company_key):
                records = read_records(connection, batch.keys, context.now.last_source)
                within = scope(context, records, batch.keys, batch.groups)
                registered = read_register(connection, batch.keys)
                entries = register_entries(context, within, *portfolios(context, within), registered)
                entries = due_by(entries, registered, day_number(as_of))
                write_register(connection, by_month(context, within, entries, registered))
                issued += int(np.count_nonzero(entries.serial == 0))
                endorsed += int(np.count_nonzero(entries.serial))
    return issued, endorsed


def _calendar(connection: Connection, company_key: int) -> Calendar:
    return read_company(connection, company_key, last_source_key(connection)).calendar


@dataclass(frozen=True)
class Outlook:
    accounts: Columns  # what the open periods up to the day's would post
    exceptions: Columns
    unworkable: dict[Period, ExceptionRows]  # those of them that would stop a close, for want of a figure or otherwise


def outlook(database: Database, company: str, company_key: int, as_of: date) -> Outlook:
    """The preview runs on through the next period, to find the rates that will be lacking while there is time."""
    with database.reading() as connection:
        calendar = _calendar(connection, company_key)
    current = calendar.period_on(as_of)
    previews = preview(database, company_key, calendar.after(current), hold_errors=True, name_causes=False)
    with database.reading() as connection:
        standing = list(queries.answer(connection, open_exceptions, queries.Question(company, as_of=as_of)))
        so_far = Closing([one for one in previews if one.company_period.context.period <= current])
        lacking = _lacking(connection, previews)
    # The next period can have no figures yet.
    unworkable = _unworkable(company, so_far.closed)
    return Outlook(so_far.accounts(), Columns.stack([*standing, *lacking, *unworkable.values()]), unworkable)


def _lacking(connection: Connection, previews: list[Closed]) -> list[Columns]:
    """Each cession that could not be priced, under the first period in which that happens."""
    parts = []
    seen: set[tuple[int, int]] = set()
    for one in previews:
        when = f"at the close of {one.company_period.context.period.name}"
        rows = held_exceptions(one.company_period.context.programme, one.worked.unpriced, "Cannot be", when)
        cessions = list(zip(rows.policy_key.tolist(), rows.share_key.tolist(), strict=True))
        parts.append(
            _listed(
                connection,
                one.company_period,
                rows.take(np.array([c not in seen for c in cessions], bool)).replace(code="missing_rate"),
            )
        )
        seen.update(cessions)
    return parts


def _unworkable(company: str, previews: list[Closed]) -> dict[Period, ExceptionRows]:
    """What each treaty's terms on the account lack, once, under the first period that needs it."""
    found, seen = {}, set[tuple[str, str]]()
    for one in previews:
        period, rows = one.company_period.context.period, []
        for hold in one.worked.holds:
            new = tuple(fault for fault in hold.faults if (hold.treaty, fault[0]) not in seen)
            seen.update((hold.treaty, why) for why, _ in new)
            rows += [
                {"company": company, "treaty": hold.treaty, "reinsurer": "", "share_key": BLANK}
                | {"policy_id": "", "policy_key": BLANK, "code": "missing_figure" if is_figure else "unworkable"}
                | {"message": f"The close of {period} cannot work out {told}.", "coverage_id": "", "benefit": ""}
                for told, is_figure in faults_of(hold._replace(faults=new))
            ]
        if rows:
            found[period] = ExceptionRows.from_rows(rows)
    return found


def _listed(connection: Connection, due: CompanyPeriod, held: Exceptions) -> Columns:
    names = names_of(connection, due.context.programme.company, held.policy_key, due.context.now)
    return ExceptionRows.of(parties(due.context.programme, held.share_key), held, names)
