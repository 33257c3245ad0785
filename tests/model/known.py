"""All that one close knows of a company. The terms of the account are worked from this alone.

When the news came plays no part, so books that agree with the model at every close give late news the timely totals.
"""

from collections import Counter, defaultdict
from datetime import date
from fractions import Fraction
from functools import cache

from tests.model.arithmetic import add_months, apportion, rounded


class Known:
    """It is made from two positions. `opening` and `now` keep each life's placements, and `owed` is the difference."""

    def __init__(self, terms, start, until, opening, now, figures):
        self.terms, self.start, self.until, self.figures = terms, start, until, figures
        (settled, self.opening, _), (self._owed_now, self.now, _) = opening, now
        self._policies = now[2], opening[2]
        self.owed, self._lines = Counter(), defaultdict(lambda: defaultdict(list))
        self.in_force, self.moves = cache(self._in_force), {}
        for key in {*self._owed_now, *settled}:
            self.post(*key, self._owed_now[key] - settled[key])

    def post(self, code, reinsurer, policy, item, day, amount):
        if amount:
            self.owed[code, reinsurer, policy, item, day] += amount
            self._lines[code][item].append((max(day, self.start), reinsurer, policy, day, amount))

    def items(self, code):
        return self._lines[code].keys() - {"outstanding"}

    def total(self, code, items, first, last, whose=None, without=(), since=date.min, test=None):
        """What is dated before the accounts counts at their start. `test` takes a line's policy, plan and day."""
        return sum(
            amount
            for item in items
            for counted_on, reinsurer, policy, day, amount in self._lines[code][item]
            if first <= counted_on <= last and whose in (None, reinsurer) and policy not in without
            if day >= since and (test is None or test(*self.billed_on(code, reinsurer, policy, item, day), day))
        )

    def _in_force(self, code, day):
        """(placement, its cessions) for each policy under a treaty at the end of a day."""
        placements = (one for life in (self.opening if day < self.start else self.now) for one in life)
        ours = ((one, one.under(code, day)) for one in placements if one.policy.in_force_on(day))
        return [(placement, cessions) for placement, cessions in ours if cessions]

    def billed_on(self, code, reinsurer, policy_id, item, day):
        """A line's policy as it was when the line was last owed, and that policy's latest plan."""
        now, opening = (policies.get(policy_id) for policies in self._policies)
        return now if self._owed_now[code, reinsurer, policy_id, item, day] else opening, (now or opening).row["plan"]

    def reserves(self, code, day, without=()):
        """By reinsurer."""
        totals = Counter()
        for placement, cessions in self.in_force(code, day):
            for cession in cessions if placement.policy.id not in without else ():
                totals[cession.reinsurer] += policy_reserve(placement, cession, day)
        return totals


def ceded_at_issue(placed, code):
    """(placement, its cessions) for each policy that a treaty took as it was issued."""
    taken = [one for life in placed for one in life if one.policy.in_force_on(one.policy.issued)]
    return [(one, cessions) for one in taken if (cessions := one.under(code, one.policy.issued))]


def new_policies(placed, code):
    """One coverage for each policy that the treaty first had on the day that a coverage was issued."""
    first_held = defaultdict(lambda: date.max)
    for one in (one for life in placed for one in life):
        held = (day for day in one.turning_days if one.policy.in_force_on(day) and one.under(code, day))
        first_held[one.policy.id[0]] = min(first_held[one.policy.id[0]], next(held, date.max))
    issued = (one.policy for one, _ in ceded_at_issue(placed, code))
    return {policy.id[0]: policy for policy in issued if policy.issued == first_held[policy.id[0]]}.values()


def policy_reserve(placement, cession, day):
    return reserve_on(placement, cession.ceded, day)


def reserve_on(placement, ceded, day):
    """On an amount ceded, at the end of a day."""
    policy, year, face = placement.policy, placement.policy.year_on(day), placement.policy.face_on(day)
    if policy.plan["kind"] == "universal_life":
        return rounded(Fraction(ceded * policy.latest("account_value", day, 0), face))
    began, ends = (add_months(policy.issued, 12 * years) for years in (year - 1, year))
    starts_at_nothing = year == 1 and policy.reserve_table(day) == policy.plan.get("reserves")
    earlier = 0 if starts_at_nothing else placement.reserve(max(year - 1, 1), face, day)
    later = placement.reserve(year, face, day)
    reserve = earlier + (later - earlier) * Fraction((day - began).days + 1, (ends - began).days)
    return rounded(ceded * reserve / face)


def divided(amount, shares):
    """Among a pool, by the amount's size."""
    return {code: part if amount > 0 else -part for code, part in apportion(abs(amount), shares).items()}
