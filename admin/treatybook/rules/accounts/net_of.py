"""Taking what catastrophe covers recover off the claims that a stop loss counts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from treatybook.core.money import round_cents
from treatybook.rules.accounts.account import Account
from treatybook.rules.accounts.catastrophe import Event, events
from treatybook.rules.accounts.retained import RetainedClaims, by_life, capped
from treatybook.terms.base import cents


def paying_events(account: Account, codes: Iterable[str], opening: bool = False) -> Iterator[Event]:
    """Of some of the company's catastrophe treaties."""
    for treaty in filter(None, map(account.programme.treaty, codes)):
        both = events(Account(account.context, treaty, account.totals)) if treaty.catastrophe else ()
        yield from (pair[opening] for pair in both if pair[opening].recovery)


def net_claims(lives: RetainedClaims, paying: Sequence[Event], max_per_life: Decimal | None) -> int:
    """The total of some lives' retained claims, each less its part of any recovery and then held to the most.

    A recovery is spread over an event's lives as they count in it, and over each one's claims alike. So what falls on
    accidental death cover, which a stop loss does not count, does not come off.
    """
    parts = defaultdict[int, Fraction](Fraction)
    for event in paying:
        counted, whole = event.deaths.lives, by_life(event.deaths.claims, None)
        paid = Fraction(event.recovery, int(counted.retained_cents.sum()))
        columns = counted.life, counted.retained_cents, whole.retained_cents
        for life, counts_for, retained in zip(*(one.tolist() for one in columns), strict=True):
            parts[life] += paid * Fraction(counts_for, retained or 1)
    shares = np.isin(lives.life, list(parts))
    left = [one["retained_cents"] * max(1 - parts[one["life"]], Fraction(0)) for one in lives.take(shares).rows()]
    net = sum((one if max_per_life is None else min(one, cents(max_per_life)) for one in left), Fraction(0))
    return int(capped(lives.retained_cents[~shares], max_per_life).sum()) + round_cents(net)
