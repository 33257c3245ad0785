"""Rates per 1,000 under YRT, from keys or from formulas."""

from tests.model.arithmetic import percent, scheduled
from tests.model.forms import rating_factor, set_back
from tests.model.joint import frasier
from tests.model.policy_names import in_pricing, of_life, rated_lives


def _keyed_rate(life, risk_class, premium, year, terms):
    name = premium["rates"]
    if isinstance(name, dict):
        name = name.get(f"{life.sex}/{risk_class}") or name[life.sex]
    issue_age = set_back(premium, life.sex, life.issue_age(premium.get("age_basis", terms.age_basis)))
    rate = terms.tables[name].rate(life.sex, risk_class, issue_age, year)
    if "class_pct" in premium:
        rate *= percent(scheduled(premium["class_pct"][risk_class], year))
    return rate * percent(scheduled(premium.get("year_pct", 100), year))


def _life_rates(rated_life, names, premium, year, terms):
    life, risk_class, rating = rated_life
    if not life.insurable:
        return 1000, 1000
    names = names and of_life(names, terms, premium, rated_life, year, is_rate=True)
    rate = names.work(premium["rate"]) if "rate" in premium else _keyed_rate(life, risk_class, premium, year, terms)
    standard = min(1000, rate)
    if "rated" in premium and year <= premium.get("rating_years", year):
        return standard, min(1000, names.plus(rate=standard).work(premium["rated"]))
    return standard, min(1000, rate * rating_factor(premium, rating, year))


def yrt_rates(placement, treaty, year, day):
    """The standard and the rated rate."""
    premium, terms, lives = treaty.premium, placement.terms, rated_lives(placement.policy, treaty, day)
    names = in_pricing(placement, treaty, day) if {"rate", "rated"} & premium.keys() else None
    if len(lives) == 1:
        return _life_rates(lives[0], names, premium, year, terms)
    each = ([_life_rates(life, names, premium, t, terms)[1] for t in range(1, year + 1)] for life in lives)
    rate = max(frasier(*each), premium.get("joint_floor_per_1000", 0))
    return rate, rate
