"""Premiums, allowances and refunds."""

from fractions import Fraction
from functools import cache
from itertools import count
from math import inf

from tests.model.arithmetic import add_months, cents, percent, rounded, scheduled

INSTALMENTS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}


def instalments_a_year(treaty):
    return INSTALMENTS[treaty.premium.get("mode", "annual")]


def yrt_rates(policy, treaty, year, terms):
    """The standard and the rated rate per 1,000."""
    premium = treaty.premium
    name = premium["rates"]
    if isinstance(name, dict):
        name = name.get(f"{policy.sex}/{policy.risk_class}") or name[policy.sex]
    issue_age = policy.age_on_basis(premium.get("age_basis", terms.age_basis))
    rate = terms.tables[name].rate(policy.sex, policy.risk_class, issue_age, year)
    if "class_pct" in premium:
        rate *= percent(scheduled(premium["class_pct"][policy.risk_class], year))
    rate *= percent(scheduled(premium.get("year_pct", 100), year))
    loading = policy.table_rating * percent(premium.get("per_table_pct", 25))
    return min(1000, rate), min(1000, rate * (1 + loading))


def instalment(policy, cession, terms):
    """The items of one instalment on one cession."""
    treaty, year = cession.treaty, cession.year
    m = instalments_a_year(treaty)
    paying = not treaty.coinsured or year <= policy.plan.get("premium_years", inf)
    premium = substandard = flat_extra = 0
    if not treaty.coinsured:
        standard, rated = yrt_rates(policy, treaty, year, terms)
        premium = rounded(Fraction(cession.at_risk * standard, 1000 * m))
        substandard = rounded(Fraction(cession.at_risk * (rated - standard), 1000 * m))
    elif paying:
        premium = rounded(Fraction(cents(policy.row["annual_premium"]) * cession.ceded, policy.original_face * m))
    extra_years = inf if policy.flat_extra_years is None else policy.flat_extra_years
    if paying and year <= extra_years:
        flat_extra = rounded(cession.ceded * policy.flat_extra / 1000 / m)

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


def premium_lines(placement, treaty, until):
    """(reinsurer, item, day, amount) for all that one treaty is owed on a policy, from issue to a day."""
    policy = placement.policy
    priced = cache(lambda cession: instalment(policy, cession, placement.terms))

    def cessions(day):
        covered = placement.cessions_on(day) if policy.in_force_on(day) else []
        return [cession for cession in covered if cession.treaty is treaty]

    def items(day):
        return [(one.reinsurer, item, amount) for one in cessions(day) for item, amount in priced(one).items()]

    step = 12 // instalments_a_year(treaty)
    changes = sorted({*policy.events["face_change"], policy.ends})
    for months in count(0, step):
        due, next_due = add_months(policy.issued, months), add_months(policy.issued, months + step)
        if due > until or not policy.in_force_on(due):
            return
        old = items(due)
        yield from ((reinsurer, item, due, amount) for reinsurer, item, amount in old)
        if months % 12 == 0:
            fee = cents(treaty.premium.get("policy_fee"))
            for one in cessions(due):
                yield one.reinsurer, "policy_fee", due, rounded(fee * treaty.shares[one.reinsurer])
        for day in changes:
            if due < day < next_due and day <= until:
                left = Fraction((next_due - day).days, (next_due - due).days)
                new = items(day)
                yield from ((reinsurer, item, day, rounded(amount * left)) for reinsurer, item, amount in new)
                yield from ((reinsurer, item, day, -rounded(amount * left)) for reinsurer, item, amount in old)
                old = new
