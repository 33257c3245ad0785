"""Refilling the retention when kept cover ends or shrinks."""

from datetime import timedelta

from tests.model.sharing import group_of, portions_of


def freeing_days(policy):
    days = {day for day in policy.faces if policy.issued < day < policy.ends}
    ended = (
        policy.cause in ("lapse", "surrender", "expiry", "base's term", "base's death") and policy.issued < policy.ends
    )
    return (days | {policy.ends} if ended else days) - {heir.issued for heir in policy.heirs if heir.is_taken}


def freed_by(placement, day):
    return placement.kept_on(day - timedelta(days=1)) - placement.kept_on(day)


def _refilling(placement):
    """The treaties that have the clause, by group, last in priority first."""
    groups = {}
    for treaty in placement.terms.treaties:
        if placement.covers[treaty.code].get("refill_retention"):
            groups.setdefault(group_of(treaty, placement)[0], []).append(treaty)
    return reversed(groups.values())


def refill(source, free, day, placed):
    """`placed` holds the policies issued before the day, oldest first."""
    policy = source.policy

    def is_alike(other):
        carrying = [other.covers[code] for code, amount in other.ceded_on(day).items() if amount]
        is_oldest_first = any(cover.get("refill_order") == "oldest" for cover in carrying)
        return is_oldest_first or other.policy.origin.table_rating == policy.origin.table_rating

    others = [one for one in placed if one is not source and one.policy.life_ids & policy.life_ids]
    others = [one for one in others if one.policy.benefit == policy.benefit and one.policy.in_force_on(day)]
    for other in sorted(others, key=is_alike, reverse=True):
        for treaties in _refilling(other):
            most = min(free, other.retention - other.kept_on_life(placed, day))
            portions = portions_of(other, treaties[-1], day, most)
            free -= sum(other.take_back(treaty, day, portions[treaty]) for treaty in treaties)
