"""Two stop loss or catastrophe covers that pay for the same deaths. Layers that are stacked do not."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from treatybook.core.text import counted, money
from treatybook.rules.accounts.account import COVERS_OVERLAP, Account, Totals
from treatybook.rules.accounts.net_of import paying_events
from treatybook.rules.accounts.retained import RetainedClaims
from treatybook.rules.accounts.stop_loss import years_paid
from treatybook.rules.history.context import CloseContext
from treatybook.terms.base import cents
from treatybook.terms.treaty import Treaty


class _Recovery(NamedTuple):
    treaty: Treaty
    what: str
    lives: frozenset[int]
    above: int  # its attachment or deductible
    cents: int
    net_of: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.treaty.code} pays {money(self.cents)} for {self.what}"


def overlaps(context: CloseContext, totals: Totals) -> Iterator[tuple[str, str, str]]:
    """Each is an exception on both treaties' accounts."""
    covers = [one for one in context.programme.treaties if one.stop_loss or one.catastrophe]
    paid = [one for treaty in covers for one in _recoveries(Account(context, treaty, totals))] if covers[1:] else []
    for first, second in combinations(sorted(paid, key=lambda one: one.treaty.basis), 2):
        if (both := len(first.lives & second.lives)) and (remedy := _remedy(first, second)):
            message = f"{first}, and {second}. Both count {counted(both, 'death')}. {remedy}"
            yield from ((one.treaty.code, COVERS_OVERLAP, message) for one in (first, second))


def _remedy(first: _Recovery, second: _Recovery) -> str:
    """Empty if they do not overlap. Of two kinds, the catastrophe is first."""
    if first.treaty.basis != second.treaty.basis:
        remedy = f'If the stop loss pays only what is left, give it net_of = ["{first.treaty.code}"].'
        return "" if first.treaty.code in second.net_of else remedy
    is_stacked = min(first.above + first.cents, second.above + second.cents) <= max(first.above, second.above)
    return "" if is_stacked else "If they are layers, the higher must start where the lower ends."


def _recoveries(account: Account) -> Iterator[_Recovery]:
    treaty = account.treaty
    for event in paying_events(account, [treaty.code]):
        lives, above = _costing(event.deaths.lives), cents(event.terms.deductible)
        yield _Recovery(treaty, f"event {event.name}", lives, above, event.recovery)
    for year, terms, deaths, working in years_paid(account) if treaty.stop_loss else ():
        above, recovery = working.amount("attachment"), working.amount("recovery")
        yield _Recovery(treaty, str(year), _costing(deaths), above, recovery, terms.net_of)


def _costing(lives: RetainedClaims) -> frozenset[int]:
    return frozenset(lives.life[lives.retained_cents > 0].tolist())
