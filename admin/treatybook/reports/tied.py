"""Reading a closed period once, for all that is written from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from treatybook.books.query.cessions import InForceRows
from treatybook.books.query.listing_rows import (
    AccountRows,
    DeficitRows,
    ExhibitRows,
    LedgerRows,
    MovementRows,
    PeriodClaims,
    PeriodExceptions,
    ProfitRows,
)
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.mix import Mix
from treatybook.books.query.rows import has_coverages
from treatybook.books.query.settlement import (
    PeriodPayments,
    SettlementRows,
    cash_booked,
    records_cash,
    settlement_section,
)
from treatybook.core.columns import Columns
from treatybook.core.threads import overlapped
from treatybook.reports.ties import Totals, tie_out

LONG_LISTINGS = ("ledger", "inforce", "movements")
_FLOWS = ("ledger", "movements")

Sink = Callable[[str, Columns], None]


class ShortListings(NamedTuple):
    """Each is named as its exported file is."""

    accounts: AccountRows
    profit_commission: ProfitRows
    deficits: DeficitRows
    exhibit: ExhibitRows
    claims: PeriodClaims
    exceptions: PeriodExceptions
    settlement: SettlementRows
    payments: PeriodPayments


@dataclass(frozen=True)
class TiedPeriod:
    """A closed period that ties out: its short listings, and what the long ones came to."""

    closed: ClosedPeriod
    listings: ShortListings
    totals: Totals
    mix: Mix
    records_cash: bool
    months: tuple["TiedPeriod", ...] = ()  # for a quarter of monthly books, whose `totals` and `mix` are the last's

    @property
    def has_coverages(self) -> bool:
        """Whether any of the company's listings has a rider, or a benefit other than life."""
        return any(one.totals.has_coverages for one in (self, *self.months)) or has_coverages(self.listings.claims)

    @property
    def share_keys(self) -> list[int]:
        """Every account that has something to state, in order of treaty and reinsurer."""
        stated = (self.listings.accounts, self.listings.exhibit, self.listings.payments)
        keys = {key for rows in stated for key in rows.share_key.tolist()}
        keys.update(one.taker for one in self.closed.passed)
        return sorted(keys, key=self.closed.programme.shares.__getitem__)


def read_period(closed: ClosedPeriod, *sinks: Sink) -> TiedPeriod:
    """Each sink is given every piece of the long listings, in order and under the listing's name.

    That is on a second thread, while the next piece is read, so a sink must not use the connection.
    """
    if closed.parts == [closed]:
        return _read_close(closed, sinks, LONG_LISTINGS)
    earlier = [_read_close(month, sinks, _FLOWS) for month in closed.parts[:-1]]
    months = (*earlier, _read_close(closed.parts[-1], sinks, LONG_LISTINGS))
    return replace(months[-1], closed=closed, listings=_short_listings(closed), months=months)


def _short_listings(closed: ClosedPeriod) -> ShortListings:
    return ShortListings(
        closed.accounts(),
        closed.profit_commission(),
        closed.deficits(),
        closed.exhibit(),
        closed.claims(),
        closed.exceptions(),
        settlement_section(closed),
        cash_booked(closed),
    )


def _read_close(closed: ClosedPeriod, sinks: Sequence[Sink], passed_on: Sequence[str]) -> TiedPeriod:
    totals, mix = Totals(), Mix()

    def use(name: str, rows: LedgerRows | InForceRows | MovementRows) -> None:
        totals.add(rows)
        for sink in sinks if name in passed_on else ():
            sink(name, rows)

    readers = {name: getattr(closed, name) for name in LONG_LISTINGS} | {"inforce": partial(closed.inforce, mix.add)}
    list(overlapped(partial(use, name, rows) for name, read in readers.items() for rows in read()))
    listings = _short_listings(closed)
    tie_out(closed, totals, listings.accounts, listings.exhibit)
    return TiedPeriod(closed, listings, totals, mix, records_cash(closed.connection, closed.company_period))
