"""One reinsurer's running account: statements against cash, what is still open, and for how long it was overdue."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from treatybook.core.columns import BLANK, Columns
from treatybook.core.periods import NEVER, last_day
from treatybook.terms.settlement import Settlement

# Each age, and the most days overdue that it holds.
AGES = {"not_due": 0, "overdue_1_30": 30, "overdue_31_60": 60, "overdue_61_90": 90, "overdue_over_90": NEVER}


@dataclass
class OpenItem:
    """What is left of a statement; or, with no `quarter`, of cash that no statement has taken up."""

    quarter: int | None
    due_day: int
    amount_cents: int


class Overdue(NamedTuple):
    """A part of a statement stood unpaid for some days, the last of which is `until`."""

    quarter: int
    amount_cents: int
    days: int
    until: int


@dataclass
class RunningAccount:
    """Amounts are signed as in the ledger, so cash from the company opens a negative item."""

    day: int = -NEVER
    items: list[OpenItem] = field(default_factory=list)  # oldest first, and all of one sign
    advances: Counter[int] = field(default_factory=Counter)  # cash held for statements yet to come, by quarter
    overdue: list[Overdue] = field(default_factory=list)

    def run_to(self, day: int) -> None:
        for item in self.items:
            days = day - max(self.day, item.due_day)
            if item.quarter is not None and days > 0:
                self.overdue.append(Overdue(item.quarter, item.amount_cents, days, day))
        self.day = day

    def render(self, quarter: int, net: int, due_day: int) -> None:
        self._set_off(OpenItem(quarter, due_day, net - self.advances.pop(quarter, 0)))

    def pay(self, amount: int, quarter: int, awaited: bool) -> None:
        if awaited:
            self.advances[quarter] += amount
        else:
            named = [item for item in self.items if item.quarter == quarter]
            self._set_off(OpenItem(None, NEVER, -amount), named)

    def _set_off(self, new: OpenItem, first: list[OpenItem] | None = None) -> None:
        for item in [*(first or ()), *self.items]:
            if item.amount_cents * new.amount_cents < 0:
                part = min(item.amount_cents, -new.amount_cents, key=abs)
                item.amount_cents -= part
                new.amount_cents += part
        self.items = [item for item in (*self.items, new) if item.amount_cents]

    def aged(self) -> dict[str, int]:
        """The balance by age, and under `on_account` the cash that no statement has taken up."""
        ages = dict.fromkeys(AGES, 0) | {"on_account": -sum(self.advances.values())}
        for item in self.items:
            age = next(name for name, most in AGES.items() if self.day - item.due_day <= most)
            ages["on_account" if item.quarter is None else age] += item.amount_cents
        return ages


def running_account(terms: Settlement, nets: Mapping[int, int], payments: Columns, until: int) -> RunningAccount:
    """At the end of a day. `nets` are the statements by quarter; payments have `payment_day` and `for_quarter`."""
    account = RunningAccount()
    for day, is_statement, quarter, amount in sorted(_events(nets, payments), key=lambda event: event[:2]):
        if day > until:
            break
        account.run_to(day)
        if is_statement:
            account.render(quarter, amount, day + terms.due_days)
        else:
            account.pay(amount, quarter, awaited=quarter != BLANK and (quarter not in nets or day <= last_day(quarter)))
    account.run_to(until)
    return account


def _events(nets: Mapping[int, int], payments: Columns) -> Iterator[tuple[int, bool, int, int]]:
    for row in payments.sorted_by("payment_id").rows():
        yield row["payment_day"], False, row["for_quarter"], row["amount_cents"]
    yield from ((last_day(quarter), True, quarter, net) for quarter, net in nets.items())


def statement_nets(lines: Columns, share_key: int, quarters: range) -> dict[int, int]:
    """From any lines with `share_key`, `quarter` and `amount_cents`."""
    own = lines.take(lines.share_key == share_key)
    return {quarter: int(own.amount_cents[own.quarter == quarter].sum()) for quarter in quarters}
