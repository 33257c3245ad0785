"""Closing a quarter for every company, where one company's trouble does not stop the others."""

from dataclasses import dataclass, field
from datetime import date

from treatybook.books.close.period import Closed, Watcher, close_through, preview, refuse_unless_ended
from treatybook.books.query.listings import account_rows
from treatybook.core.columns import Columns
from treatybook.core.periods import quarter_name, quarter_of
from treatybook.core.problems import Problem, Refused
from treatybook.store.database import Database
from treatybook.store.terms import company_keys

_FURTHEST_PREVIEW = 40


@dataclass
class Closing:
    closed: list[Closed] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    untouched: list[str] = field(default_factory=list)  # companies with no quarter open up to the one asked for

    def accounts(self) -> Columns:
        names = ("quarter", "company", "treaty", "reinsurer", "item", "amount_cents", "currency")
        none = Columns.empty(*names).plus(**{name: "" for name in names if name != "amount_cents"})
        tables = (
            (one.company_period, one.tables["statement_line"], one.tables["ledger_treaty_line"]) for one in self.closed
        )
        return Columns.stack([none, *(account_rows(*parts) for parts in tables)])


def close_companies(
    database: Database,
    quarter: int,
    company: str | None = None,
    dry_run: bool = False,
    hold_errors: bool = False,
    watch: Watcher | None = None,
) -> Closing:
    today = date.today()
    if not dry_run:
        refuse_unless_ended(quarter, today)
    elif quarter > quarter_of(today) + _FURTHEST_PREVIEW:
        raise Refused(f"{quarter_name(quarter)} is more than ten years ahead", "Check the year.")
    with database.reading() as connection:
        companies = company_keys(connection, company)
    closing = Closing()
    for code, key in companies.items():
        before = len(closing.closed)
        try:
            for closed in (
                preview(database, key, quarter, hold_errors, watch)
                if dry_run
                else close_through(database, key, quarter, hold_errors)
            ):
                closing.closed.append(closed)
        except Refused as refusal:
            closing.problems += refusal.problems
        else:
            closing.untouched += [code] * (len(closing.closed) == before)
    return closing
