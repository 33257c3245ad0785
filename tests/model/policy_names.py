"""What a formula can read of one policy. `money` is in cents here, and a formula reads it in currency units."""

from datetime import date
from fractions import Fraction

from tests.model.arithmetic import cents, rounded, table_number
from tests.model.forms import set_back, year_of
from tests.model.formulas import parsed, worked

_FIELD_TYPES = {"text": str, "number": Fraction, "date": lambda cell: date.fromisoformat(str(cell))}


class Names:
    """A value may be a function of no arguments, if it costs something or may not exist."""

    def __init__(self, others, money, function=None):
        self.others, self.money, self.function = others, money, function

    def plus(self, money=(), function=None, **others):
        return Names(self.others | others, self.money | dict(money), function or self.function)

    def __getitem__(self, word):
        value = self.money[word] if word in self.money else self.others[word]
        value = value() if callable(value) else value
        return Fraction(value, 100) if word in self.money else value

    def work(self, formula):
        node = parsed(formula) if isinstance(formula, str) else formula
        return worked(node, self.__getitem__, lambda *call: self.function(self, *call))

    def amount(self, key):
        """In cents, of a key that is an amount or a formula."""
        return rounded(self.work(key) * 100) if isinstance(key, str) else cents(key)


def at_issue(policy):
    row, origin, terms = policy.row, policy.origin, policy.terms
    fields = {name: _FIELD_TYPES[one["type"]](row.get(name, one.get("default"))) for name, one in terms.fields.items()}
    others = {
        "plan": origin.row["plan"],
        "issue_age": origin.issue_age,
        "issue_date": origin.issued,
        "table_rating": origin.table_rating,
        "benefit": policy.benefit,
        "sex": policy.sex,
        "risk_class": policy.rated_class,
        "flat_extra": policy.flat_extra,
        "flat_extra_years": 999 if policy.flat_extra_years is None else policy.flat_extra_years,
        "is_joint": len(policy.lives) == 2,
        "is_conversion": policy.parent is not None,
        "conversion_date": policy.issued,
        "is_rider": "coverage_id" in row,
        "was_offered": policy.was_offered,
    }
    money = {
        "original_face": policy.original_face,
        "annual_premium": cents(row.get("annual_premium")),
        "other_insurance": cents(row.get("other_insurance")),
        "retention": lambda: policy.retention,
    }
    return Names(others | fields, money)


def rated_lives(policy, treaty, day):
    """(life, its class, its rating) for the one or two lives that a cession is priced on."""
    offer, (first, *second) = policy.offers.get(treaty.code, {}), policy.origin.lives
    rating = table_number(offer["table_rating"]) if "table_rating" in offer else policy.rating_on(day)
    return [(first, policy.class_on(day), rating), *((life, life.risk_class, life.rating) for life in second)]


def of_life(names, terms, premium, rated_life, year, is_rate=False):
    """The names that differ between two lives, and between their years. Only a rate has its age set back."""
    life, risk_class, rating = rated_life
    age = life.issue_age(premium.get("age_basis", terms.age_basis))

    def table(names, _, which, *cell):
        usual = set_back(premium, life.sex, age) if is_rate else age, year
        at_age, in_year = (*(int(names.work(one)) for one in cell), *usual[len(cell) :])
        return terms.tables[which.value].rate(life.sex, risk_class, at_age, in_year)

    ages = {"issue_age": age, "policy_year": year, "attained_age": age + year - 1}
    return names.plus(function=table, sex=life.sex, risk_class=risk_class, table_rating=rating, **ages)


def in_pricing(placement, treaty, day, valued_on=None):
    """Of the treaty as a whole, on one day."""
    policy, taken = placement.policy, placement.ceded_on(day)
    face, all_ceded, (year, began) = policy.face_on(day), sum(taken.values()), year_of(policy, treaty, valued_on or day)
    money = {
        "face": face,
        "ceded": taken[treaty.code],
        "original_ceded": lambda: placement.first_ceded(treaty.code),
        "all_ceded": all_ceded,
        "retained": face - all_ceded,
        "reserve": lambda: placement.reserve(policy.year_on(began), face, began, day),
        "account_value": lambda: policy.latest("account_value", began, 0),
        "death_benefit": lambda: policy.death_benefit(day, began),
    }
    names = placement.names.plus(
        money,
        plan=policy.row["plan"],
        flat_extra=Fraction(policy.offers.get(treaty.code, {}).get("flat_extra", policy.flat_extra_on(day))),
        is_facultative=treaty.code in policy.facultative,
        is_paying=day < policy.premiums_end,
    )
    return of_life(names, placement.terms, treaty.premium, rated_lives(policy, treaty, day)[0], year)
