"""What a formula in SUM or TOTAL can read of one policy. Money is in currency units here."""

from fractions import Fraction

from tests.model.arithmetic import cents
from tests.model.forms import year_of
from tests.model.formulas import to_places, worked
from tests.model.policies import table_number
from tests.model.premiums import yrt_rates


def _yearly_premium(placement, cessions, day):
    policy, treaty = placement.policy, cessions[0].treaty
    if not treaty.coinsured:
        rate = yrt_rates(policy, treaty, cessions[0].year, day, placement.terms)[1]
        return sum(one.at_risk for one in cessions) * Fraction(rate, 1000)
    part = Fraction(sum(one.ceded for one in cessions), policy.original_face)
    return cents(policy.row["annual_premium"]) * part * (day < policy.premiums_end)


def on_policy(formula, placement, cessions, period, day):
    """One row of a SUM."""
    policy, terms, (treaty, _, year, face, assured, *_) = placement.policy, placement.terms, cessions[0]
    offer, began = policy.offers.get(treaty.code, {}), year_of(policy, treaty, day)[1]
    age = policy.origin.lives[0].issue_age(treaty.premium.get("age_basis", terms.age_basis))
    all_ceded = sum(one.ceded for one in placement.cessions_on(day))
    others = {
        "period_start": period.first,
        "period_end": period.last,
        "plan": policy.row["plan"],
        "benefit": "life",
        "sex": policy.sex,
        "risk_class": policy.class_on(day),
        "issue_age": age,
        "issue_date": policy.origin.issued,
        "table_rating": table_number(offer["table_rating"]) if "table_rating" in offer else policy.rating_on(day),
        "flat_extra": Fraction(offer.get("flat_extra", policy.flat_extra)),
        "flat_extra_years": 999 if policy.flat_extra_years is None else policy.flat_extra_years,
        "is_joint": len(policy.lives) == 2,
        "is_conversion": policy.parent is not None,
        "was_offered": policy.was_offered,
        "policy_year": year,
        "attained_age": age + year - 1,
        "is_facultative": treaty.code in policy.facultative,
        "is_paying": day < policy.premiums_end,
    }
    money = {
        "original_face": lambda: policy.original_face,
        "annual_premium": lambda: cents(policy.row["annual_premium"]),
        "other_insurance": lambda: cents(policy.row.get("other_insurance")),
        "retention": lambda: placement.retention,
        "face": lambda: face,
        "ceded": lambda: sum(one.ceded for one in cessions),
        "original_ceded": lambda: placement.first_ceded(treaty.code),
        "all_ceded": lambda: all_ceded,
        "retained": lambda: face - all_ceded,
        "reserve": lambda: placement.reserve(policy.year_on(began), face, began),
        "account_value": lambda: policy.latest("account_value", began, 0),
        "death_benefit": lambda: assured,
        "at_risk": lambda: sum(one.at_risk for one in cessions),
        "premium": lambda: _yearly_premium(placement, cessions, day),
    }

    def name(word):
        return Fraction(money[word](), 100) if word in money else others[word]

    def table(_, which, *cell):
        at_age, in_year = [int(worked(one, name)) for one in cell] or (age, year)
        return terms.tables[which.value].rate(policy.sex, others["risk_class"], at_age, in_year)

    return to_places(worked(formula, name, table), 9)


def on_line(test, treaty, policy, plan, day):
    """Whether a ledger line passes the test in a TOTAL."""
    year = year_of(policy, treaty.for_policy(policy, day), day)[0]
    return worked(test, {"plan": plan, "benefit": "life", "first_year": year == 1}.get)
