"""Closing quarters, and previewing them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod, company_period, first_open_quarter
from treatybook.books.close.seal import Seal
from treatybook.books.close.unpriced import unpriced_problems
from treatybook.books.close.working import work_out
from treatybook.books.query.namesakes import namesakes, noted
from treatybook.core.columns import BLANK, Columns
from treatybook.core.periods import as_date, last_day, quarter_name, quarter_of
from treatybook.core.problems import Refused
from treatybook.store.bulk import insert
from treatybook.store.database import Database
from treatybook.store.exceptions import write_exceptions
from treatybook.store.register import write_register
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp, user_name

# A book with placeholders for names would otherwise list every policy.
_DUPLICATES_LISTED = 1000

# Shown a previewed quarter's ledger lines on cessions, a batch at a time.
Watcher = Callable[[Connection, CompanyPeriod, Columns], None]


@dataclass(frozen=True)
class Closed:
    """A quarter that was closed or previewed. `tables` holds the rows of the close's smaller tables, by name."""

    company_period: CompanyPeriod
    tables: dict[str, Columns]
    lines: int
    unpriced: Columns

    @property
    def held(self) -> int:
        return len(self.tables["held_cession"])


def refuse_unless_ended(quarter: int, today: date) -> None:
    if quarter >= quarter_of(today):
        message = f"{quarter_name(quarter)} runs until {as_date(last_day(quarter))}, so it cannot be closed yet"
        raise Refused(message, "Preview it with --dry-run.")


def close_through(database: Database, company_key: int, quarter: int, hold_errors: bool = False) -> Iterator[Closed]:
    """Close a company's open quarters up to this one, a transaction for each, yielding each once it is committed."""
    while True:
        with database.writing(company_key) as connection:
            # Asked under the lock, since another process may just have closed it.
            due = first_open_quarter(connection, company_key)
            if due > quarter:
                return
            closed = _work(connection, company_period(connection, company_key, due), hold_errors, post=True)
        yield closed


def preview(
    database: Database, company_key: int, quarter: int, hold_errors: bool = False, watch: Watcher | None = None
) -> list[Closed]:
    """What `close_through` would post. Nothing is kept."""
    with database.reading() as connection:
        due = first_open_quarter(connection, company_key)
        if due >= quarter:
            return [
                _work(connection, company_period(connection, company_key, one), hold_errors, False, watch)
                for one in range(due, quarter + 1)
            ]
    # Each quarter builds on the one before, so all but the last are really posted, and then undone.
    with database.writing(company_key) as connection:
        previews = [
            _work(connection, company_period(connection, company_key, one), hold_errors, one < quarter, watch)
            for one in range(first_open_quarter(connection, company_key), quarter + 1)
        ]
        connection.rollback()
    return previews


def _work(
    connection: Connection, due: CompanyPeriod, hold_errors: bool, post: bool, watch: Watcher | None = None
) -> Closed:
    context = due.context
    key = {"company_key": due.company_key, "quarter": context.quarter}
    seal = Seal(due.previous.seal if due.previous else "", context.programme.company.code, context.quarter)

    def sink(lines: Columns, entries: Columns, _: int) -> None:
        seal.add(lines)
        if watch:
            watch(connection, due, lines)
        if post:
            write_register(connection, entries)
            insert(connection, "ledger_line", lines, **key)

    try:
        tables = work_out(connection, due, sink)
    except OverflowError:
        what = f"{context.programme.company.code} {quarter_name(context.quarter)}"
        raise Refused(f"{what} has an amount too large to be real", "Check that its rates are per 1,000.") from None
    unpriced = tables.pop("unpriced")
    if len(unpriced) and not hold_errors:
        raise Refused(unpriced_problems(connection, due, unpriced))
    listed = [tables["exception"], _possible_duplicates(connection, due, tables.pop("new_policies"))]
    tables["exception"] = Columns.stack(listed).sorted_by("policy_key", "code", "share_key")
    digest = seal.finish(tables["ledger_treaty_line"])
    if post:
        for name, rows in tables.items():
            if name != "exception":
                insert(connection, name, rows, **key)
        write_exceptions(connection, due.company_key, context.quarter, tables["exception"])
        stamp = {"closed_at": timestamp(), "closed_by": user_name()}
        known = {
            "source_mark": context.now.last_source,
            "terms_digest": due.terms_digest,
            "lines": seal.lines,
            "seal": digest,
        }
        connection.execute(table("closed_quarter").insert().values(**key, **stamp, **known))
    return Closed(due, tables, seal.lines, unpriced)


def _possible_duplicates(connection: Connection, due: CompanyPeriod, new_policies: Columns) -> Columns:
    keys = np.intersect1d(noted(connection, due.company_key), new_policies.policy_key, assume_unique=True)
    found = namesakes(connection, due.company_key, due.context.now.last_source, keys[:_DUPLICATES_LISTED])
    if len(keys) > _DUPLICATES_LISTED:
        rest = (
            f"Up to {len(keys) - _DUPLICATES_LISTED:,} more are not listed here. `treatybook exceptions` has them all."
        )
        found = Columns.stack([found, Columns(policy_key=np.array([BLANK]), message=rest)])
    return found.plus(share_key=BLANK, code="possible_duplicate_life", standing=False)
