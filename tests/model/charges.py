"""A treaty's own charges, and the other formulas that read a charge's names."""

from fractions import Fraction

from tests.model.arithmetic import cents, rounded
from tests.model.formulas import to_places
from tests.model.policy_names import in_pricing
from tests.model.rates import yrt_rates


def _yearly_premium(placement, pool, day):
    policy, treaty = placement.policy, pool[0].treaty
    if treaty.coinsured and day >= policy.premiums_end:
        return 0
    if treaty.has_rates:
        return sum(one.at_risk for one in pool) * Fraction(yrt_rates(placement, treaty, pool[0].year, day)[1], 1000)
    return cents(policy.row["annual_premium"]) * Fraction(sum(one.ceded for one in pool), policy.original_face)


def names_of_a_charge(placement, pool, day, valued_on=None):
    money = {"at_risk": sum(one.at_risk for one in pool), "premium": lambda: _yearly_premium(placement, pool, day)}
    return in_pricing(placement, pool[0].treaty, day, valued_on).plus(money)


def part_of(formula, placement, cession, day):
    """One cession's part of an amount for the whole treaty, in cents that are not rounded."""
    pool = placement.under(cession.treaty.code, day)
    return names_of_a_charge(placement, pool, day).work(formula) * Fraction(
        100 * cession.ceded, sum(one.ceded for one in pool)
    )


def charged(placement, cession, due, day, m=1):
    """By item, one cession's part of the charges that fall due on one occasion."""
    return {
        one["name"]: rounded(part_of(formula, placement, cession, day) / m) * (1 if one["family"] == "premiums" else -1)
        for one in cession.treaty.charges
        if one["due"] == due and (formula := f"IF({one.get('when', 'TRUE')}, {one['amount']}, 0)")
    }


def in_sum(formula, placement, pool, period, day):
    """One row of a worksheet's SUM."""
    names = names_of_a_charge(placement, pool, max(day, pool[0].treaty.starts), day)
    return to_places(names.plus(period_start=period.first, period_end=period.last).work(formula), 9)
