"""The other forms of risk premium: calendar years, decreasing benefits and ratings."""

from datetime import date
from fractions import Fraction

from tests.model.arithmetic import add_months, completed_months, percent


def counted_from(policy, treaty):
    """The day from which a cession's years and instalments are counted."""
    issued = policy.origin.issued
    return date(issued.year, 1, 1) if treaty.premium.get("renewal") == "calendar_year" else issued


def year_of(policy, treaty, day):
    """The reinsurance year that holds a day, and its first day, or the issue date if that is later."""
    start = counted_from(policy, treaty)
    year = max(0, completed_months(start, day)) // 12 + 1
    return year, max(policy.issued, add_months(start, 12 * (year - 1)))


def benefit(policy, year, terms):
    """B, the sum assured in a policy year as a part of the face."""
    if "benefit" in policy.plan:
        return policy.looked_up(terms.tables[policy.plan["benefit"]], year) / 1000
    if "family_income_interest_pct" not in policy.plan:
        return 1
    discount = 1 / (1 + percent(policy.plan["family_income_interest_pct"]))

    def annuity(years):
        return sum((discount**paid for paid in range(years)), Fraction(0))

    return annuity(policy.years - year + 1) / annuity(policy.years)


def rating_factor(premium, rating, year):
    if not rating or year > premium.get("rating_years", year):
        return 1
    if "table_factors_pct" in premium:
        return percent(premium["table_factors_pct"][rating - 1])
    return 1 + rating * percent(premium.get("per_table_pct", 25))


def set_back(premium, sex, issue_age):
    return max(0, issue_age - premium.get("setback_years", {}).get(sex, 0))
