"""Joint last survivor: lives tied together by their policies, and the Frasier rate."""

from collections import defaultdict
from datetime import date
from fractions import Fraction


def households(policies):
    """The policies in groups that share no life with one another."""
    groups = []
    for policy in policies:
        tied = [group for group in groups if any(one.life_ids & policy.life_ids for one in group)]
        groups = [group for group in groups if group not in tied]
        groups.append([*(one for group in tied for one in group), policy])
    return groups


def deaths(policies):
    """The day on which each life died, for each policy whose lives are all known to be dead."""
    known = defaultdict(list)
    for policy in policies:
        for life in policy.life_ids if policy.claim else ():
            known[life].append(date.fromisoformat(policy.claim["date_of_death"]))
        for day, which in policy.values["first_death"].items():
            known[policy.lives[int(which) - 1].id].append(day)
    dead = [policy for policy in policies if policy.life_ids <= known.keys()]
    return {policy: {life.id: min(known[life.id]) for life in policy.lives} for policy in dead}


def frasier(first, second):
    """The rate per 1,000 for the last of the years for which each life's rates are given."""
    p1 = p2 = before = now = Fraction(1)
    for rate_1, rate_2 in zip(first, second, strict=True):
        p1, p2 = p1 * (1 - Fraction(rate_1, 1000)), p2 * (1 - Fraction(rate_2, 1000))
        before, now = now, p1 + p2 - p1 * p2
    return 1000 * (1 - now / before) if before else 1000
