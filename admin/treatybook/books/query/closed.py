"""Finding the closes that a period stands for: its own, or the months of a quarter in monthly books."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from sqlalchemy import Connection

from treatybook.books.close.context import CompanyPeriod, company_period
from treatybook.books.close.unpriced import ACCOUNT_HELD
from treatybook.books.query.cessions import InForceRows
from treatybook.books.query.listing_rows import (
    DeficitRows,
    LedgerRows,
    MovementRows,
    PeriodExceptions,
    ProfitRows,
    WorksheetRows,
)
from treatybook.books.query.listings import ClosedPeriod, Watch
from treatybook.core.codes import Movement
from treatybook.core.periods import Period
from treatybook.core.problems import Refused
from treatybook.rules.ceding.portfolio import CESSION
from treatybook.rules.closed import ClaimPositions, Deficits, ExhibitLines, HeldCessions, HeldTerms, ProfitStatements
from treatybook.rules.exceptions.void import CASH_UNDER_VOID
from treatybook.rules.pricing.lines import Lines
from treatybook.store.bulk import Rows
from treatybook.store.closes import Close, closes_of, last_close_of
from treatybook.store.terms import company_keys, last_source_key, read_company

_POSITIONS = (ProfitStatements, Deficits, HeldCessions, HeldTerms)


class MonthsTogether(ClosedPeriod):
    """A quarter of monthly books, read as though it had been closed at once.

    A row that belongs to one month still names it. A total over the quarter has an empty `month`.
    """

    def __init__(self, connection: Connection, months: list[CompanyPeriod]) -> None:
        first, last = months[0], months[-1]
        now = last.context.now._replace(period=last.context.period.within("quarter"))
        context = replace(last.context, now=now, last_source_before=first.context.last_source_before)
        super().__init__(connection, replace(last, context=context, previous=first.previous))
        self.parts = [ClosedPeriod(connection, month) for month in months]

    def stored(self, kind: type[Rows], period: Period | None = None, since: Period | None = None) -> Rows:
        if period or since:
            return super().stored(kind, period, since)
        if kind in _POSITIONS:
            return self.parts[-1].stored(kind)
        rows = super().stored(kind)
        if isinstance(rows, ExhibitLines):
            first, last = (self.parts[end].period.last_month for end in (0, -1))
            reopened = (rows.movement == Movement.opening) & (rows.month > first)
            reclosed = (rows.movement == Movement.closing) & (rows.month < last)
            return rows.take(~reopened & ~reclosed).totals(("share_key", "movement"), ("count_change", "change_cents"))
        if isinstance(rows, ClaimPositions):
            return rows.last_of(*CESSION).replace(posted_cents=rows.totals(CESSION, ["posted_cents"]).posted_cents)
        return rows

    def lines(self) -> Iterator[Lines]:
        return (rows for month in self.parts for rows in month.lines())

    def ledger(self) -> Iterator[LedgerRows]:
        return (rows for month in self.parts for rows in month.ledger())

    def movements(self) -> Iterator[MovementRows]:
        return (rows for month in self.parts for rows in month.movements())

    def inforce(self, watch: Watch | None = None) -> Iterator[InForceRows]:
        return self.parts[-1].inforce(watch)

    def profit_commission(self) -> ProfitRows:
        return self.parts[-1].profit_commission()

    def deficits(self) -> DeficitRows:
        return self.parts[-1].deficits()

    def worksheets(self) -> WorksheetRows:
        return self.parts[-1].worksheets()

    def exceptions(self) -> PeriodExceptions:
        """Each once, under the last month that listed it. Something is held only if it still is at the end."""
        *earlier, last = (month.exceptions() for month in self.parts)
        rows = PeriodExceptions.stacked(
            [*(rows.take(~np.isin(rows.code, ("held", ACCOUNT_HELD, CASH_UNDER_VOID))) for rows in earlier), last]
        )
        return rows.last_of("policy_key", "code", "share_key", "message")


def as_closed(
    connection: Connection, closes: dict[Period, Close], period: Period, read: Callable[[Period], CompanyPeriod]
) -> ClosedPeriod:
    """A period that a close ends. `read` gives what each of its closes had to go on."""
    if period in closes:
        return ClosedPeriod(connection, read(period))
    return MonthsTogether(connection, [read(month) for month in closes if month in period])


@dataclass
class Found:
    """The companies that have closed a period, in order of code, and the codes of those that are left out."""

    closed: list[ClosedPeriod] = field(default_factory=list)
    still_open: list[str] = field(default_factory=list)
    quarterly: list[str] = field(default_factory=list)  # when a month is asked for


def closed_periods(connection: Connection, period: Period, company: str | None = None) -> Found:
    """It is refused if no company has closed it."""
    found, last_source = Found(), last_source_key(connection)
    current = company_keys(connection, company)
    for code, key in company_keys(connection, company, undone_too=True).items():
        closes = closes_of(connection, key)
        if last_close_of(closes, period):
            found.closed.append(as_closed(connection, closes, period, partial(company_period, connection, key)))
            continue
        calendar = read_company(connection, key, last_source).calendar
        if code in current and calendar.first_month <= period.last_month:
            has_accounts = calendar.period_of(period.last_month) in period
            (found.still_open if has_accounts else found.quarterly).append(code)
    if found.closed:
        return found
    if found.still_open:
        message = f"{period} is not closed for {', '.join(found.still_open)}"
        raise Refused(message, f"Run `treatybook close {period}` first, or export it with --draft.")
    raise without_accounts(period, list(current), found.quarterly)


def without_accounts(period: Period, companies: list[str], quarterly: list[str]) -> Refused:
    """Why none of the companies can ever close a period."""
    if quarterly:
        message = f"{period} has no accounts of its own, since those of {', '.join(quarterly)} are by quarter"
        return Refused(message, f"Name {period.within('quarter')}.")
    if not companies:
        return Refused("These books have no company yet", "Load a company's file first.")
    return Refused(f"{period} is before accounts_from, so it has no accounts here", f"Name a later {period.noun}.")


def closed_period(connection: Connection, period: Period, company: str) -> ClosedPeriod:
    return closed_periods(connection, period, company).closed[0]
