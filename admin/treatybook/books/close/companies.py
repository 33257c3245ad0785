"""Closing a period for every company, where one company's trouble does not stop the others."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from treatybook.books.close.context import first_open_period
from treatybook.books.close.period import (
    Closed,
    Watcher,
    close_through,
    preview,
    refuse_if_far_ahead,
    refuse_unless_ended,
)
from treatybook.books.query.listing_rows import AccountRows
from treatybook.books.query.listings import account_rows
from treatybook.core.periods import Period
from treatybook.core.problems import Problem, Refused
from treatybook.store.database import Database
from treatybook.store.terms import company_keys, last_source_key, read_company


@dataclass
class Closing:
    closed: list[Closed] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    # The companies that have no open period ending by the one asked for, each with the first that is open.
    untouched: dict[str, Period] = field(default_factory=dict)

    def accounts(self) -> AccountRows:
        return AccountRows.stacked(
            account_rows(context.programme, context.period, one.worked.statement_lines, one.worked.treaty_lines)
            for one in self.closed
            for context in [one.company_period.context]
        )


def close_companies(
    database: Database,
    period: Period,
    company: str | None = None,
    dry_run: bool = False,
    hold_errors: bool = False,
    watch: Watcher | None = None,
    allow_open_items: bool = False,
    expected: Mapping[Period, str] | None = None,
) -> Closing:
    today = date.today()
    if not dry_run:
        refuse_unless_ended(period, today)
    refuse_if_far_ahead(period, today)
    with database.reading() as connection:
        companies = company_keys(connection, company)
        calendars = [read_company(connection, key, last_source_key(connection)).calendar for key in companies.values()]
    if calendars and not any(calendar.period_of(period.last_month) in period for calendar in calendars):
        message = f"{period} has no accounts of its own, since those of {', '.join(companies)} are by quarter"
        raise Refused(message, "Name a quarter, or give the company monthly_from and load it with --amend.")
    closing = Closing()
    for code, key in companies.items():
        before = len(closing.closed)
        try:
            for closed in (
                preview(database, key, period, hold_errors, watch)
                if dry_run
                else close_through(database, key, period, hold_errors, allow_open_items, expected)
            ):
                closing.closed.append(closed)
        except Refused as refusal:
            closing.problems += refusal.problems
        else:
            if len(closing.closed) == before:
                with database.reading() as connection:
                    closing.untouched[code] = first_open_period(connection, key)
    return closing
