"""Refilling the retention when kept cover ends or shrinks."""

from datetime import timedelta


def freeing_days(policy):
    days = {day for day in policy.faces if policy.issued < day < policy.ends}
    ended = policy.cause in ("lapse", "surrender", "expiry") and policy.issued < policy.ends != policy.converted
    return days | {policy.ends} if ended else days


def freed_by(placement, day):
    return placement.kept_on(day - timedelta(days=1)) - placement.kept_on(day)


def refill(source, free, day, placed):
    """`placed` holds the policies issued before the day, oldest first."""
    policy = source.policy
    others = [one for one in placed if one is not source and one.policy.life_ids & policy.life_ids]
    for other in sorted(others, key=lambda one: one.policy.origin.table_rating != policy.origin.table_rating):
        for treaty in reversed(source.terms.treaties):
            if treaty.cover.get("refill_retention") and other.policy.in_force_on(day):
                free -= other.take_back(treaty, day, min(free, other.retention - other.kept_on_life(placed, day)))
