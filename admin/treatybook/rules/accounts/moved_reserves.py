"""The policy reserves that come or go with business that changes hands. They are never profit or loss."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from treatybook.core.column_sets import Cents, ColumnSet, Days, Flags, Integers
from treatybook.core.columns import BLANK, match
from treatybook.core.corrections import Correction
from treatybook.core.money import round_cents
from treatybook.core.periods import DAWN
from treatybook.core.treaty_periods import TreatyPeriod
from treatybook.rules.accounts.measures import BatchCessions
from treatybook.rules.accounts.policy_reserves import Valuation, Valued
from treatybook.rules.ceding.moves import Moves, moves
from treatybook.rules.ceding.portfolio import CESSION, Portfolio
from treatybook.rules.version import corrected
from treatybook.terms.treaty import Treaty


class MovedReserves(ColumnSet):
    """What a reinsurer took on and gave up as a day started. Late news of a day before the accounts has DAWN."""

    share_key: Integers
    day: Days
    takes_part: Flags  # in profit commission
    taken_on_cents: Cents
    given_up_cents: Cents


class Moved(NamedTuple):
    """In one period. `for_days_left` is the net of the two, each for the part of the period that was still to run."""

    taken_on: int
    given_up: int
    for_days_left: int


@corrected(Correction.transferred_reserves)
def transfers(seen: Portfolio, treaty: Treaty, until: int) -> Moves:
    return moves(seen, treaty, until)


def moved_reserves(batch: BatchCessions, treaty: Treaty) -> MovedReserves:
    """Those of the opening position count as settled, so they need no cell that it lacked too."""
    context = batch.context
    now = _valued(batch.now, treaty, context.last_day)
    settled = _valued(batch.opening, treaty, context.accounts_from - 1)
    unknown = settled.take(settled.missing_rate.astype(bool))
    now, settled = (one.take(match(one, unknown, *CESSION, "day") == BLANK) for one in (now, settled))
    batch.note_missing(batch.now, now)
    earlier = _by_day(settled)
    undone = earlier.replace(taken_on_cents=-earlier.taken_on_cents, given_up_cents=-earlier.given_up_cents)
    both = MovedReserves.stacked([_by_day(now.take(~now.missing_rate.astype(bool))), undone])
    both = both.replace(day=np.where(both.day < context.accounts_from, DAWN, both.day))
    return both.totals(("share_key", "day", "takes_part"), ("taken_on_cents", "given_up_cents"))


def _valued(seen: Portfolio, treaty: Treaty, until: int) -> Valued:
    """Each cession's change of reserve, valued at the end of the day before its move."""
    moved = transfers(seen, treaty, until)
    if not len(moved):
        return Valued.none()
    valuation = Valuation(seen, treaty, moved)
    valued = valuation.of(valuation.spans, moved.to_day - 1)
    return valued.replace(reserve_cents=valued.reserve_cents * moved.sign).totals((*CESSION, "day"), ["reserve_cents"])


def _by_day(valued: Valued) -> MovedReserves:
    change = valued.reserve_cents
    return MovedReserves.of(
        valued, day=valued.day + 1, taken_on_cents=np.maximum(change, 0), given_up_cents=np.maximum(-change, 0)
    )


def moved_in(moved: MovedReserves, period: TreatyPeriod, accounts_from: int) -> Moved:
    """A last period takes in its termination, and the first all that is late news of earlier days."""
    since = period.first_day if period.first_day > accounts_from else DAWN
    moved = moved.take((since <= moved.day) & (moved.day <= period.takes_to))
    dated, ends = moved.take(moved.day >= period.first_day), period.last_day + 1
    changes = zip((dated.taken_on_cents - dated.given_up_cents).tolist(), dated.day.tolist(), strict=True)
    weighted = Fraction(sum(cents * (ends - day) for cents, day in changes), ends - period.first_day)
    return Moved(int(moved.taken_on_cents.sum()), int(moved.given_up_cents.sum()), round_cents(weighted))
