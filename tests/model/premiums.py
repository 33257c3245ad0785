"""Premiums, allowances and refunds."""

from datetime import timedelta
from fractions import Fraction
from math import inf

from tests.model.amendments import starts
from tests.model.arithmetic import add_months, cents, completed_months, percent, rounded, scheduled
from tests.model.forms import counted_from, rating_factor, set_back
from tests.model.joint import frasier
from tests.model.policies import table_number

INSTALMENTS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "none": 1}


def instalments_a_year(treaty):
    return INSTALMENTS[treaty.premium.get("mode", "annual")]


def _life_rates(life, risk_class, rating, premium, year, terms):
    if not life.insurable:
        return 1000, 1000
    name = premium["rates"]
    if isinstance(name, dict):
        name = name.get(f"{life.sex}/{risk_class}") or name[life.sex]
    issue_age = set_back(premium, life.sex, life.issue_age(premium.get("age_basis", terms.age_basis)))
    rate = terms.tables[name].rate(life.sex, risk_class, issue_age, year)
    if "class_pct" in premium:
        rate *= percent(scheduled(premium["class_pct"][risk_class], year))
    rate *= percent(scheduled(premium.get("year_pct", 100), year))
    return min(1000, rate), min(1000, rate * rating_factor(premium, rating, year))


def yrt_rates(policy, treaty, year, day, terms):
    """The standard and the rated rate per 1,000."""
    offer, premium, (first, *second) = policy.offers.get(treaty.code, {}), treaty.premium, policy.origin.lives
    rating = table_number(offer["table_rating"]) if "table_rating" in offer else policy.rating_on(day)
    lives = [(first, policy.class_on(day), rating), *((life, life.risk_class, life.rating) for life in second)]
    if not second:
        return _life_rates(*lives[0], premium, year, terms)
    each = ([_life_rates(*life, premium, t, terms)[1] for t in range(1, year + 1)] for life in lives)
    rate = max(frasier(*each), premium.get("joint_floor_per_1000", 0))
    return rate, rate


def instalment(policy, cession, day, terms, m=None):
    """The items of one instalment on one cession."""
    treaty, year = cession.treaty, cession.year
    m = m or instalments_a_year(treaty)
    paying = not treaty.coinsured or day < policy.premiums_end
    premium = substandard = flat_extra = 0
    if not treaty.coinsured:
        standard, rated = yrt_rates(policy, treaty, year, day, terms)
        premium = rounded(Fraction(cession.at_risk * standard, 1000 * m))
        substandard = rounded(Fraction(cession.at_risk * (rated - standard), 1000 * m))
    elif paying:
        premium = rounded(Fraction(cents(policy.row["annual_premium"]) * cession.ceded, policy.original_face * m))
    extra_years = inf if policy.flat_extra_years is None else policy.flat_extra_years
    if paying and year <= extra_years:
        per_1000 = Fraction(policy.offers.get(treaty.code, {}).get("flat_extra", policy.flat_extra))
        flat_extra = rounded(cession.ceded * per_1000 / 1000 / m)

    def allowed(key, amount):
        return -rounded(amount * percent(scheduled(treaty.allowances.get(key, 0), year)))

    temporary = extra_years <= treaty.allowances.get("temporary_years", 5)
    return {
        "premium": premium,
        "substandard": substandard,
        "flat_extra": flat_extra,
        "allowance": allowed("premium_pct", premium + substandard),
        "flat_extra_allowance": allowed("temporary_extra_pct" if temporary else "permanent_extra_pct", flat_extra),
        "premium_tax": allowed("premium_tax_pct", premium + substandard + flat_extra),
    }


def _period(policy, treaty, day):
    """The first day of the instalment period that holds a day, and of the next."""
    start, step = counted_from(policy, treaty), 12 // instalments_a_year(treaty)
    months = completed_months(start, day) // step * step
    return add_months(start, months), add_months(start, months + step)


def _days_to_bill(placement, treaty, until):
    """(day, whether the instalment may differ) for every due date, and every day on which anything could change."""
    policy = placement.policy
    changes = {
        policy.issued,
        policy.ends,
        policy.premiums_end,
        *policy.faces,
        *(day for day, _, _ in placement.taken_back),
    }
    changes |= {day for kind in ("rating_change", "class_change") for day in policy.events[kind]}
    changes |= {starts(amendment, policy) for amendment in treaty.amendments if "applies_to" in amendment}
    changes |= {day for other in placement.terms.treaties for day in (other.starts, other.ends)}
    day = anniversary = policy.issued
    while day <= min(until, policy.ends):
        yield day, day in changes or day == anniversary or (day.month, day.day) == (1, 1)
        due = _period(policy, treaty.for_policy(policy, day), day)[1]
        anniversary = policy.origin.anniversary_from(day + timedelta(days=1))
        day = min(due, anniversary, *(change for change in changes if change > day))


def premium_lines(placement, treaty, until):
    """(reinsurer, item, day, amount) for all that one treaty is owed on a policy, from issue to a day.

    Each day gives back what is left of the instalment in hand and pays for what is left of the one that now applies.
    On a due date that is none of the one and all of the other; on a day when nothing changed, the two cancel.
    """
    policy, priced, period = placement.policy, [], None
    for day, may_differ in _days_to_bill(placement, treaty, until):
        yield from _rest_of(period, priced, day, -1)
        if may_differ:
            covered = placement.under(treaty.code, day) if policy.in_force_on(day) else []
            ours = [cession for cession in covered if cession.treaty.premium.get("mode") != "none"]
            priced = [(cession, instalment(policy, cession, day, placement.terms)) for cession in ours]
        period = _period(policy, treaty.for_policy(policy, day), day)
        yield from _rest_of(period, priced, day, 1)
        for one, _ in priced if day in (policy.origin.issued, policy.origin.anniversary_from(day)) else ():
            fee = cents(one.treaty.premium.get("policy_fee"))
            yield one.reinsurer, "policy_fee", day, rounded(fee * one.treaty.shares[one.reinsurer])


def _rest_of(period, priced, day, sign):
    if priced and day < period[1]:
        left = Fraction((period[1] - day).days, (period[1] - period[0]).days) if day > period[0] else 1
        for cession, items in priced:
            for item, whole in items.items():
                if whole:
                    yield cession.reinsurer, item, day, sign * rounded(whole * left)
