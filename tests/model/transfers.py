"""Reserves that go with business when it changes hands."""

from collections import namedtuple
from fractions import Fraction

from tests.model.amendments import starts
from tests.model.arithmetic import DAY, apportion, rounded
from tests.model.known import reserve_on
from tests.model.recapture import agreed_parts

# `sign` is -1 for what the opening position had already settled.
Move = namedtuple("Move", "reinsurer policy day amount sign")


def _days(placement, treaty):
    days = {day for other in placement.terms.treaties for day in (other.starts, placement.ends[other.code])}
    days |= {starts(one, placement.policy) for one in treaty.amendments if "applies_to" in one}
    days |= {part["effective"] for part in treaty.file.get("recapture", {}).get("parts", ())}
    return days | {day for day, _, _ in placement.taken_back}


def _once_moved(placement, treaty, day):
    """The treaty's amount after the day's moves, and before its change of face."""
    was, now = (placement.ceded_on(on).get(treaty.code, 0) for on in (day - DAY, day))
    face, new_face = (placement.policy.face_on(on) for on in (day - DAY, day))
    if face == new_face or day in (treaty.starts, placement.ends[treaty.code]):
        return rounded(Fraction(now * face, new_face or 1))
    agreed, earlier = (agreed_parts(placement, new_face, day, by).get(treaty.code, 0) for by in (day, day - DAY))
    taken_back = sum(max(0, amount) for on, code, amount in placement.taken_back if (on, code) == (day, treaty.code))
    return max(0, was - taken_back - (agreed - earlier))


def _moves(placed, treaty, until, sign):
    for placement in (one for life in placed for one in life):
        policy = placement.policy
        for day in (day for day in _days(placement, treaty) if policy.issued < day <= min(policy.ends, until)):
            eve = day - DAY
            before = apportion(placement.ceded_on(eve).get(treaty.code, 0), treaty.for_policy(policy, eve).shares)
            after = apportion(_once_moved(placement, treaty, day), treaty.for_policy(policy, day).shares)
            for whose in {*before, *after}:
                if (old := before.get(whose, 0)) != (new := after.get(whose, 0)):
                    change = reserve_on(placement, new, eve) - reserve_on(placement, old, eve)
                    yield Move(whose, policy.id, day, change, sign)


def moves(known, treaty):
    if treaty.code not in known.moves:
        settled = _moves(known.opening, treaty, known.start - DAY, -1)
        known.moves[treaty.code] = [*_moves(known.now, treaty, known.until, 1), *settled]
    return known.moves[treaty.code]


def moved(known, treaty, reinsurer, first, last):
    """Those of a stretch of days. What is dated before the accounts counts at their start."""
    theirs = (one for one in moves(known, treaty) if reinsurer in (None, one.reinsurer))
    return [one for one in theirs if first <= max(one.day, known.start) <= last]


def net(some):
    return sum(one.amount * one.sign for one in some)
