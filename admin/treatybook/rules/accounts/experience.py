"""What a reinsurer has been paid and charged on its cessions, by the quarter that each amount belongs to."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from treatybook.core.codes import BENEFIT_ITEMS, Item
from treatybook.core.columns import Columns
from treatybook.core.dates import quarters_of
from treatybook.rules.accounts.account import Account


@dataclass(frozen=True)
class Postings:
    """Whatever is dated before the first quarter counts as dated in it."""

    first: int
    posted: Columns  # `share_key`, `quarter`, `item`, `effective_quarter`, `amount_cents`
    outstanding: Columns  # `policy_key`, `share_key`, `day`, `outstanding_cents`; the opening position's negated

    def income(self, share_key: int, items: Iterable[Item], by: str = "effective_quarter") -> Counter[int]:
        amounts: Counter[int] = Counter()
        posted = self.posted.take((self.posted.share_key == share_key) & np.isin(self.posted.item, list(items)))
        for quarter, amount in zip(posted[by].tolist(), posted.amount_cents.tolist(), strict=True):
            amounts[max(quarter, self.first)] += amount
        return amounts

    def outgo(self, share_key: int, items: Iterable[Item], by: str = "effective_quarter") -> Counter[int]:
        return Counter({quarter: -amount for quarter, amount in self.income(share_key, items, by).items()})

    def claims(self, share_key: int) -> Counter[int]:
        claims = self.outgo(share_key, BENEFIT_ITEMS)
        pending = self.outstanding.take(self.outstanding.share_key == share_key)
        for died, amount in zip(quarters_of(pending.day).tolist(), pending.outstanding_cents.tolist(), strict=True):
            claims[max(died, self.first)] += amount
        return claims


def postings(account: Account) -> Postings:
    totals = account.totals
    opening = totals.opening_outstanding.plus(outstanding_cents=-totals.opening_outstanding.outstanding_cents)
    names = ("policy_key", "share_key", "day", "outstanding_cents")
    return Postings(account.first, totals.posted, Columns.stack([totals.outstanding.only(*names), opening]))
