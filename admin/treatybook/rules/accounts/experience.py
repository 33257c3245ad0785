"""What a reinsurer has been paid and charged on its cessions, by the month that each amount belongs to."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.dates import months_of
from treatybook.core.items import Family, Items
from treatybook.core.periods import Calendar
from treatybook.rules.accounts.account import Account, Outstanding
from treatybook.rules.closed import (
    ItemTotals,
)


@dataclass(frozen=True)
class Postings:
    """Whatever is dated before the first month counts as dated in it."""

    calendar: Calendar
    items: Items
    posted: ItemTotals
    outstanding: Outstanding  # the opening position's negated

    def income(self, share_key: int, items: Iterable[int], as_accounted: bool = False) -> Counter[int]:
        amounts: Counter[int] = Counter()
        posted = self.posted.take((self.posted.share_key == share_key) & np.isin(self.posted.item, list(items)))
        months = months_accounted(self.calendar, posted) if as_accounted else posted.effective_month
        for month, amount in zip(months.tolist(), posted.amount_cents.tolist(), strict=True):
            amounts[max(month, self.calendar.first_month)] += amount
        return amounts

    def outgo(self, share_key: int, items: Iterable[int], as_accounted: bool = False) -> Counter[int]:
        return Counter({month: -amount for month, amount in self.income(share_key, items, as_accounted).items()})

    def claims(self, share_key: int) -> Counter[int]:
        claims = self.outgo(share_key, self.items.numbers(Family.benefits))
        pending = self.outstanding.take(self.outstanding.share_key == share_key)
        for died, amount in zip(months_of(pending.day).tolist(), pending.outstanding_cents.tolist(), strict=True):
            claims[max(died, self.calendar.first_month)] += amount
        return claims


def months_accounted(calendar: Calendar, posted: ItemTotals) -> Array:
    """The month of the close that posted each total. A quarter's close accounts for each of its months in turn."""
    closes, which = np.unique(posted.month, return_inverse=True)
    firsts = np.array([calendar.period_of(month).first_month for month in closes.tolist()], np.int64)
    months: Array = np.maximum(posted.effective_month, firsts[which])
    return months


def postings(account: Account) -> Postings:
    totals = account.totals
    opening = totals.opening_outstanding.replace(outstanding_cents=-totals.opening_outstanding.outstanding_cents)
    outstanding = Outstanding.stacked([totals.outstanding, opening])
    return Postings(account.calendar, account.programme.items, totals.posted, outstanding)
