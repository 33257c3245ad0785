"""One reinsurer's running account: statements against cash, what is still open, and for how long it was overdue."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from treatybook.core.column_sets import Months, Texts
from treatybook.core.columns import Array, texts
from treatybook.core.periods import LATEST, NEVER, Calendar, Period, as_date, parse_period
from treatybook.rules.accounts.records import Payments
from treatybook.rules.closed import (
    AccountAmounts,
    ClaimPositions,
)
from treatybook.terms.clauses.benefits import OWED
from treatybook.terms.clauses.settlement import Settlement
from treatybook.terms.programme import Programme

# Each age, and the most days overdue that it holds.
AGES = {"not_due": 0, "overdue_1_30": 30, "overdue_31_60": 60, "overdue_61_90": 90, "overdue_over_90": NEVER}

# By the statement that asked for too much and the one that takes it back. What is billed again has the other sign.
TakenBack = Counter[tuple[Period, Period]]


@dataclass
class OpenItem:
    """What is left of a statement; or, with no `statement`, of cash that none has taken up."""

    statement: Period | None
    due_day: int
    amount_cents: int
    grace_days: int = 0
    earlier_days: int = 0  # up to the end of the grace, that bear interest too if it is paid later
    bears_interest: bool = True


@dataclass
class Overstated:
    """What statements have asked for and should not have. It bears no interest, and is met only when all else is.

    Both parties go by it until it is taken back, so what has met it is not owed back before that statement falls due.
    """

    amount_cents: int = 0
    met_cents: int = 0

    def take_up(self, item: OpenItem) -> None:
        """What has met it so far gives way to any true debt."""
        met = _part_of(self.amount_cents, self.met_cents - item.amount_cents)
        item.amount_cents += met - self.met_cents
        self.met_cents = met


def _part_of(whole: int, part: int) -> int:
    """As much of the part as lies between 0 and the whole."""
    return sorted((0, part, whole))[1]


class Overdue(NamedTuple):
    """A part of a statement stood unpaid for some days, the last of which is `until`."""

    statement: Period
    amount_cents: int
    days: int
    until: int


@dataclass
class RunningAccount:
    """Amounts are signed as in the ledger, so cash from the company opens a negative item."""

    day: int = -NEVER
    items: list[OpenItem] = field(default_factory=list)  # oldest first, and all of one sign
    advances: Counter[Period] = field(default_factory=Counter)  # cash held for statements yet to come
    overdue: list[Overdue] = field(default_factory=list)
    taken_back: TakenBack = field(default_factory=TakenBack)
    overstated: Overstated = field(default_factory=Overstated)
    spared: Counter[Period] = field(default_factory=Counter)  # the part of each statement that bears no interest

    def run_to(self, day: int) -> None:
        for item in self.items:
            grace_ends = item.due_day + item.grace_days
            days = day - max(self.day, grace_ends)
            if item.statement is not None and item.bears_interest and days > 0:
                days += item.earlier_days if self.day <= grace_ends else 0
                self.overdue.append(Overdue(item.statement, item.amount_cents, days, day))
        self.day = day

    def render(self, statement: Period, net: int, terms: Settlement) -> None:
        """Cash held for a whole quarter meets each of its months, and the last month takes whatever is left."""
        new = OpenItem(statement, NEVER, self._truly_owed(statement, net))
        for named in sorted(one for one in self.advances if statement in one):
            held = OpenItem(None, NEVER, -self.advances.pop(named))
            if named.ends_by(statement):
                new.amount_cents += held.amount_cents
            else:
                _offset(held, [new])
                self.advances[named] = -held.amount_cents
        self._add(_falling_due(statement, new.amount_cents, terms))

    def _truly_owed(self, statement: Period, net: int) -> int:
        """The lesser of what it asked for and what it should have, so the account is never turned round."""
        excess = sum(cents for (stated, by), cents in self.taken_back.items() if stated <= statement < by)
        before = self.overstated
        kept = _part_of(before.amount_cents, excess)
        met = _part_of(kept, before.met_cents)
        # What this statement takes back was never counted, except as far as it was met.
        net += (before.amount_cents - kept) - (before.met_cents - met)
        # What an earlier statement failed to ask for is no reason to spare this one.
        earlier = sum(cents for (stated, by), cents in self.taken_back.items() if stated < statement <= by)
        wrong = _part_of(excess - earlier, excess - kept)
        # A refund that it lacked would have met older debts too.
        older = sum(item.amount_cents for item in self.items if item.statement and item.amount_cents * wrong > 0)
        spared = _part_of(net + older, wrong)
        self.spared[statement] = _part_of(net, wrong)
        self.overstated = Overstated(kept + spared, met)
        return net - spared

    def pay(self, amount: int, named: Period | None, awaited: bool) -> None:
        """Against the named period's statements. The rest is held if one is awaited, or else goes to the oldest."""
        cash = OpenItem(None, NEVER, -amount)
        _offset(cash, [item for item in self.items if named and item.statement and item.statement in named])
        if named and awaited:
            self.advances[named] -= cash.amount_cents
            self.items = [item for item in self.items if item.amount_cents]
        else:
            self._add(cash)

    def _add(self, new: OpenItem) -> None:
        _offset(new, self.items)
        for item in (*self.items, new):
            # A credit that was never owed does not pay a debt that was already overdue.
            if item.due_day >= self.day:
                self.overstated.take_up(item)
        self.items = [item for item in (*self.items, new) if item.amount_cents]

    def aged(self) -> dict[str, int]:
        """The balance by age, and under `on_account` the cash that no statement has taken up."""
        ages = dict.fromkeys(AGES, 0) | {"on_account": -sum(self.advances.values())}
        for item in self.items:
            age = next(name for name, most in AGES.items() if self.day - item.due_day <= most)
            ages["on_account" if item.statement is None else age] += item.amount_cents
        return ages


def _falling_due(statement: Period, cents: int, terms: Settlement) -> OpenItem:
    """On the terms of the side that owes it."""
    days, second_half = terms.days_to_pay(cents), (statement.last_day - statement.first_day) // 2 + 1
    grace_days = -days if terms.interest_on == "all" else terms.grace_days
    earlier_days = {"due_date": 0, "period_end": days, "mid_period": second_half + days}[terms.interest_from]
    due_day = statement.last_day + days
    return OpenItem(statement, due_day, cents, grace_days, earlier_days + grace_days, terms.bears_interest(cents))


def _offset(new: OpenItem, items: list[OpenItem]) -> None:
    for item in items:
        if item.amount_cents * new.amount_cents < 0:
            part = min(item.amount_cents, -new.amount_cents, key=abs)
            item.amount_cents -= part
            new.amount_cents += part


def running_account(
    terms_on: Callable[[int], Settlement],
    calendar: Calendar,
    nets: Mapping[Period, int],
    payments: Payments,
    until: int,
    taken_back: TakenBack | None = None,
) -> RunningAccount:
    """At the end of a day. `calendar` is that of the statements, and `nets` are those that have been drawn up.

    Each statement is under the terms of its last day. With what is `taken_back`, it is the account that bears interest.
    """
    account = RunningAccount()
    for (stated, by), cents in (taken_back or {}).items():
        if terms_on(stated.last_day).corrections == "with_interest":
            account.taken_back[stated, by] = cents
    for day, is_statement, period, amount in sorted(_events(calendar, nets, payments), key=lambda event: event[:2]):
        if day > until:
            break
        account.run_to(day)
        if is_statement and period:
            account.render(period, amount, terms_on(day))
        else:
            last = period and calendar.period_of(period.last_month)
            account.pay(amount, period, awaited=last is not None and (last not in nets or day <= last.last_day))
    account.run_to(until)
    return account


def _events(
    calendar: Calendar, nets: Mapping[Period, int], payments: Payments
) -> Iterator[tuple[int, bool, Period | None, int]]:
    for row in payments.sorted_by("payment_id").rows():
        named = LATEST if row["claim_id"] else None
        if row["for_period"]:
            # Cash for a month goes to the quarter's statement, where there is none for the month.
            named = parse_period(row["for_period"])
            named = max(named, calendar.period_of(named.last_month))
        yield row["payment_day"], False, named, row["amount_cents"]
    yield from ((period.last_day, True, period, net) for period, net in nets.items())


def statement_nets(lines: AccountAmounts, share_key: int, statements: Sequence[Period]) -> dict[Period, int]:
    own = lines.take(lines.share_key == share_key).totals(["month"], ["amount_cents"])
    by_month = dict(zip(own.month.tolist(), own.amount_cents.tolist(), strict=True))
    return {period: period.total(by_month) for period in statements}


def settlement_of(programme: Programme, share_key: int, day: int) -> Settlement:
    treaty = programme.terms_of(programme.shares[share_key].treaty)
    return treaty.on(as_date(day)).settlement if treaty else Settlement()


def statement_calendar(programme: Programme, share_key: int) -> Calendar:
    treaty, books = programme.terms_of(programme.shares[share_key].treaty), programme.company.calendar
    return treaty.statement_calendar(books) if treaty else books


class StatedClaims(ClaimPositions):
    statement: Texts  # the name of the statement that shows it
    ends: Months  # and that statement's last month


def owes_benefit(status: Array, at_risk: Array, recovered: Array, outstanding: Array) -> Array:
    """A paid claim still does while it is pending again. One that was denied has all that is at risk outstanding."""
    owes: Array = np.isin(status, OWED) | ((status == "pending") & (recovered > 0) & (outstanding != at_risk))
    return owes


def first_recoveries(programme: Programme, positions: ClaimPositions, closed_to: Period) -> StatedClaims:
    """From the closes' claim positions, the name of the `statement` that first recovered each share's claim."""
    statements = [
        statement_calendar(programme, key).period_of(month)
        for key, month in zip(positions.share_key.tolist(), positions.month.tolist(), strict=True)
    ]
    ends = np.array([statement.last_month for statement in statements], np.int64)
    shown = StatedClaims.of(positions, statement=texts(statement.name for statement in statements), ends=ends)
    # A statement of three months shows each claim as it stood in the last, with all that they posted.
    shown, key = shown.take(ends <= closed_to.last_month).sorted_by("month"), ("share_key", "policy_key", "ends")
    stated = shown.last_of(*key).replace(posted_cents=shown.totals(key, ["posted_cents"]).posted_cents)
    is_owed = owes_benefit(stated.status, stated.at_risk_cents, stated.recovered_cents, stated.outstanding_cents)
    recovered = stated.take(is_owed & (stated.posted_cents > 0))
    return recovered.sorted_by("ends").totals(("share_key", "claim_id"), ())
