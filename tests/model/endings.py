"""When a coverage ends, and why."""

from datetime import date, timedelta

from tests.model.arithmetic import add_months

# Of several endings on one day, the first here is the cause.
_ORDER = ("expiry", "never in force", "surrender", "conversion", "base's term", "lapse", "death", "base's death")


def _lapses(policy):
    """The days of those that are neither undone nor within the days of grace."""

    def is_undone(coverage, day):
        deaths = [one.death for one in (policy, policy.base) if one and one.death]
        return any(day <= later <= min(deaths, default=date.max) for later in coverage.events["reinstatement"])

    def in_grace(coverage, day):
        return coverage.death and day <= coverage.death <= day + timedelta(days=policy.terms.grace_days)

    days = [day for day in policy.events["lapse"] if not is_undone(policy, day)]
    if base := policy.base:
        days = [day for day in days if not (day in base.events["lapse"] and is_undone(base, day))]
        days += [day for day in base.events["lapse"] if not is_undone(base, day) and not in_grace(base, day)]
    return [day for day in days if not in_grace(policy, day)]


def _expiry(policy):
    by_plan = [add_months(policy.issued, 12 * policy.years)] if policy.years else []
    return min(by_plan + policy.extended_to, default=None)


def ending(policy):
    """The day and the cause. Every coverage must have its `death` by now."""
    whole = [policy, policy.base] if policy.base else [policy]
    endings = [(_expiry(policy), "expiry"), (policy.converted, "conversion"), (policy.death, "death")]
    is_cancelled = any(one.events["not_taken"] or one.status == "rescinded" for one in whole)
    if is_cancelled or (policy.death or date.max) < policy.issued:
        endings.append((policy.issued, "never in force"))
    endings += [(day, "surrender") for one in whole for day in one.events["surrender"]]
    endings += [(day, "lapse") for day in _lapses(policy)]
    if base := policy.base:
        died_first = (base.death or date.max) < base.issued
        endings += [(_expiry(base), "base's term"), (base.converted, "base's term")]
        endings.append((base.death, "base's term" if died_first else "base's death"))
    dated = [(max(day, policy.issued), cause) for day, cause in endings if day]
    return min(dated, key=lambda one: (one[0], _ORDER.index(one[1])), default=(date.max, None))
