"""Reading a closed period once, for all that is written from it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from treatybook.books.close.batching import overlapped
from treatybook.books.query.listings import ClosedPeriod
from treatybook.books.query.settlement import cash_booked, records_cash, settlement_section
from treatybook.core.columns import Columns
from treatybook.reports.cost import Mix
from treatybook.reports.ties import Totals, tie_out

LONG_LISTINGS = ("ledger", "inforce", "movements")
SHORT_LISTINGS = ("accounts", "profit_commission", "deficits", "exhibit", "claims", "exceptions")
CASH_LISTINGS = {"settlement": settlement_section, "payments": cash_booked}


@dataclass(frozen=True)
class TiedPeriod:
    """A closed period that ties out: its short listings by name, and what the long ones came to."""

    closed: ClosedPeriod
    listings: dict[str, Columns]
    totals: Totals
    mix: Mix
    records_cash: bool

    @property
    def share_keys(self) -> list[int]:
        """Every account that has something to state, in order of treaty and reinsurer."""
        keys = {key for name in ("accounts", "exhibit", "payments") for key in self.listings[name].share_key.tolist()}
        return sorted(keys, key=self.closed.programme.shares.__getitem__)


def read_period(closed: ClosedPeriod, *sinks: Callable[[str, Columns], None]) -> TiedPeriod:
    """Each sink is given every piece of the long listings, in order and under the listing's name.

    That is on a second thread, while the next piece is read, so a sink must not use the connection.
    """
    totals, mix = Totals(), Mix()

    def use(name: str, rows: Columns) -> None:
        for sink in (totals.add, *sinks):
            sink(name, rows)
        if name == "inforce":
            mix.add(rows)

    list(overlapped(partial(use, name, rows) for name in LONG_LISTINGS for rows in getattr(closed, name)()))
    listings = {name: getattr(closed, name)() for name in SHORT_LISTINGS}
    listings |= {name: read(closed.connection, closed.company_period) for name, read in CASH_LISTINGS.items()}
    tie_out(closed, totals, listings["accounts"], listings["exhibit"])
    return TiedPeriod(closed, listings, totals, mix, records_cash(closed.connection, closed.company_period))
