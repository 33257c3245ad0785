"""Premiums, allowances and refunds."""

from datetime import timedelta
from fractions import Fraction
from math import inf

from tests.model.amendments import starts
from tests.model.arithmetic import add_months, cents, completed_months, percent, rounded, scheduled
from tests.model.charges import charged, part_of
from tests.model.forms import counted_from
from tests.model.rates import yrt_rates

INSTALMENTS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12, "none": 1}


def instalments_a_year(treaty):
    return INSTALMENTS[treaty.premium.get("mode", "annual")]


def instalment(placement, cession, day, m=None):
    """The items of one instalment on one cession."""
    policy, treaty, year = placement.policy, cession.treaty, cession.year
    m = m or instalments_a_year(treaty)
    paying = not treaty.coinsured or day < policy.premiums_end
    premium = substandard = flat_extra = 0
    if paying and treaty.has_rates:
        standard, rated = yrt_rates(placement, treaty, year, day)
        premium = rounded(Fraction(cession.at_risk * standard, 1000 * m))
        substandard = rounded(Fraction(cession.at_risk * (rated - standard), 1000 * m))
    elif paying:
        premium = rounded(Fraction(cents(policy.row["annual_premium"]) * cession.ceded, policy.original_face * m))
    extra_years = inf if policy.flat_extra_years is None else policy.flat_extra_years
    if paying and year <= extra_years:
        per_1000 = Fraction(policy.offers.get(treaty.code, {}).get("flat_extra", policy.flat_extra_on(day)))
        formula = treaty.premium.get("flat_extra_on")
        charged_on = part_of(formula, placement, cession, day) if formula else cession.ceded
        flat_extra = rounded(charged_on * per_1000 / 1000 / m)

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


def _days_to_bill(placement, treaty, until, more_days, due_as):
    """(day, whether the instalment may differ) for every due date, and every day on which anything could change."""
    policy = placement.policy
    changes = {
        policy.issued,
        policy.ends,
        policy.premiums_end,
        *policy.faces,
        *more_days,
        *(day for day, _, _ in placement.taken_back),
    }
    changes |= {day for kind in ("rating_change", "class_change", "flat_extra_change") for day in policy.events[kind]}
    changes |= {starts(amendment, policy) for amendment in treaty.amendments if "applies_to" in amendment}
    changes |= {day for other in placement.terms.treaties for day in (other.starts, placement.ends[other.code])}
    recaptures = [other.file.get("recapture", {}) for other in placement.terms.treaties]
    changes |= {part["effective"] for clause in recaptures for part in clause.get("parts", ())}
    day = anniversary = due_as.issued
    while day <= min(until, policy.ends):
        yield day, day in changes or day == anniversary or (day.month, day.day) == (1, 1)
        due = _period(due_as, treaty.for_policy(policy, day), day)[1]
        anniversary = due_as.origin.anniversary_from(day + timedelta(days=1))
        day = min(due, anniversary, *(change for change in changes if change > day))


def instalments(placement, treaty, until, price, more_days=(), due_as=None):
    """(reinsurer, item, day, amount). `price` gives a day's cessions, each with the items of its instalment.

    Each day gives back what is left of the instalment in hand and pays for what is left of the one that now applies.
    On a due date that is none of the one and all of the other; on a day when nothing changed, the two cancel.
    The due dates are the policy's, or those of the rider `due_as`.
    """
    policy, due_as, priced, period = placement.policy, due_as or placement.policy, [], None
    for day, may_differ in _days_to_bill(placement, treaty, until, more_days, due_as):
        yield from _rest_of(period, priced, day, -1)
        priced = price(day) if may_differ else priced
        period = _period(due_as, treaty.for_policy(policy, day), day)
        yield from _rest_of(period, priced, day, 1)


def premium_lines(placement, treaty, until):
    """(reinsurer, item, day, amount) for all that one treaty is owed on a policy, from issue to a day."""
    policy = placement.policy

    def covered(day):
        return placement.under(treaty.code, day) if day <= until and policy.in_force_on(day) else []

    def items(cession, day):
        own = charged(placement, cession, "instalment", day, instalments_a_year(cession.treaty))
        return own if cession.treaty.premium.get("mode") == "none" else own | instalment(placement, cession, day)

    def priced(day):
        return [(one, items(one, day)) for one in covered(day)]

    yield from instalments(placement, treaty, until, priced)
    for one in covered(policy.issued):
        for item, amount in charged(placement, one, "issue", policy.issued).items():
            yield one.reinsurer, item, policy.issued, amount
    for years in range(policy.origin.year_on(until)):
        for one in covered(day := add_months(policy.origin.issued, 12 * years)):
            fee = cents(one.treaty.premium.get("policy_fee")) * (one.treaty.premium.get("mode") != "none")
            fees = {"policy_fee": rounded(fee * one.treaty.shares[one.reinsurer])}
            for item, amount in (fees | charged(placement, one, "year", day)).items():
                yield one.reinsurer, item, day, amount


def _rest_of(period, priced, day, sign):
    if priced and day < period[1]:
        left = Fraction((period[1] - day).days, (period[1] - period[0]).days) if day > period[0] else 1
        for cession, items in priced:
            for item, whole in items.items():
                if whole:
                    yield cession.reinsurer, item, day, sign * rounded(whole * left)
