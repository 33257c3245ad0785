"""A policy as its booked records show it, and when its cover ends."""

from collections import defaultdict
from datetime import date, timedelta
from fractions import Fraction
from functools import cache, cached_property

from tests.model.arithmetic import DAY, add_months, age, cents, completed_months, rounded, table_number
from tests.model.endings import ending
from tests.model.forms import benefit
from tests.model.joint import deaths, households
from tests.model.offers import accepted
from tests.model.policy_names import at_issue
from tests.model.records import claim_of, coverage_of, original_of

_OF_LIFE = ("life_id", "sex", "birth_date")  # A rider that gives none of these has its base's.


class Insured:
    """The first or the second life of a policy."""

    def __init__(self, row, number):
        def cell(column, otherwise=None):
            return row.get(column + ("_2" if number == 2 else ""), otherwise)

        self.id = cell("life_id") or (number, coverage_of(row))
        self.sex, self.risk_class = cell("sex"), cell("risk_class", "")
        self.rating = table_number(cell("table_rating", "0"))
        self.insurable = row.get("uninsurable") != str(number)
        self._born, self._stated_age, self._issued = cell("birth_date"), cell("issue_age"), row["issue_date"]

    def issue_age(self, basis):
        if not self._born:
            return int(self._stated_age)
        return age(date.fromisoformat(self._born), date.fromisoformat(self._issued), basis)


class Policy:
    """One coverage. A rider has a `base`."""

    def __init__(self, row, terms, facultative, offers, transactions, claim_rows):
        self.row, self.terms, self.id = row, terms, coverage_of(row)
        self.base, self.riders = None, []
        self.plan = terms.plans[row["plan"]]
        self.benefit = self.plan["kind"] if self.plan["kind"] in ("waiver", "accidental_death") else "life"
        self.issued = date.fromisoformat(row["issue_date"])
        self.lives = [Insured(row, number) for number in ((1, 2) if "sex_2" in row else (1,))]
        self.life_ids = {life.id for life in self.lives}
        self.sex, self.risk_class = self.lives[0].sex, self.lives[0].risk_class
        self.issue_age = max(life.issue_age(terms.age_basis) for life in self.lives if life.insurable)
        self.table_rating = max(life.rating for life in self.lives if life.insurable)
        youngest = min(life.issue_age(terms.age_basis) for life in self.lives)
        self.years = self.plan["to_age"] - youngest if "to_age" in self.plan else self.plan.get("years")
        self.original_face = cents(row.get("face_amount"))
        self.flat_extra = Fraction(row.get("flat_extra", 0))
        self.flat_extra_years = int(row["flat_extra_years"]) if "flat_extra_years" in row else None
        self.offers, self.was_offered = accepted(offers, facultative), bool(offers or facultative)
        self.facultative = {one["treaty"]: cents(one["amount"]) for one in (*facultative, *self.offers.values())}
        self.events, self.values, self.faces = defaultdict(dict), defaultdict(dict), {}  # By type, then by day.
        for one in sorted(transactions, key=lambda one: one["effective_date"]):
            kind, day = one["type"], date.fromisoformat(one["effective_date"])
            self.events[kind][day], self.values[kind][day] = cents(one.get("amount")), one.get("value")
            if kind in ("face_change", "paid_up") and "amount" in one:
                self.faces[day] = cents(one["amount"])
        self.extended_to = [date.fromisoformat(day) for day in self.values["paid_up"].values() if day]
        self.flat_extras = {day: Fraction(amount, 100) for day, amount in self.events["flat_extra_change"].items()}
        self.claim = claim_of(claim_rows)
        self.status = self.claim["status"] if self.claim else None
        self.decided = self.claim["decided"] if self.claim else {}  # As it was then, though it may be pending again.
        self.is_paid = self.decided.get("status") == "paid"
        self.death, self.ends, self.cause = None, date.max, None
        # A converted policy is reinsured as the first of its line was.
        self.origin, self.parent, self.rated_class, self.converted = self, None, self.risk_class, None
        self.heirs, self.is_placed = [], bool(self.facultative)

    def convert_from(self, old):
        self.origin, self.parent, self.rated_class = old.origin, old, old.class_on(self.issued)
        if not self.facultative:
            scale = min(1, Fraction(self.original_face, old.original_face or 1))
            self.facultative = {code: rounded(amount * scale) for code, amount in old.facultative.items()}
            self.offers, self.was_offered = old.offers, self.was_offered or old.was_offered
        old.heirs.append(self)
        if self.is_taken and not self.is_partial:
            old.converted = min(old.converted or date.max, self.issued)

    @property
    def is_partial(self):
        return self.issued in self.parent.events["face_change"]

    @property
    def siblings(self):
        """That day's conversions of its original that were taken, itself among them."""
        return [one for one in self.parent.heirs if one.issued == self.issued and one.is_taken]

    @property
    def is_shared(self):
        return self.is_partial or len(self.siblings) > 1

    @property
    def is_part(self):
        if not self.continues or self.is_placed:
            return False
        face, old = self.original_face, self.parent
        takes_less = face < old.original_face and face <= old.face_on(self.issued - DAY)
        return self.is_shared or old.is_part or takes_less

    @property
    def rest(self):
        elder = sum(one.original_face for one in self.siblings if one.is_part and one.id < self.id)
        return elder + self.parent.face_on(self.issued) * self.is_partial

    @property
    def moved(self):
        return max(0, min(self.original_face, self.parent.face_on(self.issued - DAY) - self.rest))

    @property
    def continues(self):
        """Whether it takes up another's cover on the day that ends."""
        if self.parent is None or self.parent.ends < self.issued or (self.is_shared and self.is_placed):
            return False
        return self.parent.ends == self.issued or self.is_partial or not self.is_taken

    @property
    def is_taken(self):
        return not self.events["not_taken"] and not (self.base or self).events["not_taken"]

    @property
    def premiums_end(self):
        years = self.plan.get("premium_years")
        return min([add_months(self.issued, 12 * years) if years else date.max, *self.events["paid_up"]])

    @property
    def is_claim(self):
        """Accidental death cover is never pending by itself."""
        return self.cause == "death" and (self.benefit == "life" or self.claim is not None)

    @cached_property
    def retention(self):
        return self.terms.retention_of(self)

    @cached_property
    def names(self):
        return at_issue(self)

    def fits(self, conditions, issued=None):
        origin = self.origin
        issued = issued or origin.issued
        ages, tables = conditions.get("ages", (0, 999)), conditions.get("tables", (0, 16))
        return (
            conditions.get("issued_from", issued) <= issued <= conditions.get("issued_to", issued)
            and ages[0] <= origin.issue_age <= ages[1]
            and tables[0] <= origin.table_rating <= tables[1]
            and origin.row["plan"] in conditions.get("plans", [origin.row["plan"]])
            and self.benefit in conditions.get("benefits", ["life"])
            and ("when" not in conditions or self.names.plus(issue_date=issued).work(conditions["when"]))
        )

    def year_on(self, day):
        return max(0, completed_months(self.issued, day)) // 12 + 1

    def anniversary_from(self, day):
        """The first anniversary on or after a day."""
        return _anniversary_from(self.issued, day)

    def looked_up(self, table, year):
        return table.rate(self.sex, self.risk_class, self.issue_age, year)

    def reserve_table(self, day):
        """A paid-up policy has its own, unless it is on extended term or had no more premiums to stop."""
        made = {on: expires for on, expires in self.values["paid_up"].items() if on <= day}
        years = self.plan.get("premium_years")
        stopped = any(not years or on < add_months(self.issued, 12 * years) for on in made)
        own = self.plan.get("paid_up_reserves") if stopped and not any(made.values()) else None
        return own or self.plan.get("reserves")

    def latest(self, kind, day, otherwise):
        return _latest(self.events[kind], day, otherwise)

    def face_on(self, day):
        return _latest(self.faces, day, self.original_face)

    def paid_up_ratio(self, day, face):
        """On the day itself, the face of the day before is still split as it was."""
        made = min(
            (on for on, to in self.values["paid_up"].items() if not to and self.events["paid_up"][on]), default=None
        )
        if made is None or day < made or (day == made and face == self.face_on(made - DAY)):
            return 1
        return min(1, Fraction(self.events["paid_up"][made], self.face_on(made - DAY)))

    def hold_to_what_is_left(self):
        """One that does not take up its original's cover has what the earlier conversions left of each placement."""
        if self.is_placed:
            return
        old, elder = self.parent, [one for one in self.parent.heirs if (one.issued, one.id) < (self.issued, self.id)]
        scale = min(1, Fraction(self.original_face, old.original_face or 1))
        self.facultative = {code: rounded(amount * scale) for code, amount in old.facultative.items()}
        for code, amount in list(self.facultative.items()) * (not self.continues):
            used = sum(one.facultative.get(code, 0) for one in elder if one.is_taken and not one.is_placed)
            self.facultative[code] = min(amount, old.facultative[code] - used)
            if amount and self.facultative[code] <= 0:
                del self.facultative[code]

    def death_benefit(self, day, began):
        """`began` is the first day of the year that holds the day."""
        given = [on for on in self.events["death_benefit"] if on <= began]
        if given and not any(given[-1] < on <= day for on in self.faces):
            return self.events["death_benefit"][given[-1]]
        return self.sum_assured(day, began)

    def sum_assured(self, day, began):
        return rounded(self.face_on(day) * benefit(self, self.year_on(began), self.terms))

    def class_on(self, day):
        return _latest(self.values["class_change"], day, self.rated_class)

    def flat_extra_on(self, day):
        return _latest(self.flat_extras, day, self.flat_extra)

    def rating_on(self, day):
        return table_number(_latest(self.values["rating_change"], day, str(self.lives[0].rating)))

    @property
    def number(self):
        return _latest(self.values["renumber"], date.max, self.id[0])

    def counts_on(self, day):
        """Whether cover that starts on a day finds it in force, as it does if the life dies that day."""
        return self.in_force_on(day) or (self.ends == day and self.cause == "death")

    def in_force_on(self, day):
        return self.issued <= day < self.ends


@cache
def _anniversary_from(issued, day):
    return add_months(issued, 12 * (max(0, completed_months(issued, day - timedelta(days=1))) // 12 + 1))


def _latest(by_day, day, otherwise):
    found = [value for dated, value in by_day.items() if dated <= day]
    return found[-1] if found else otherwise


def lives(records, terms, until):
    """Each life's coverages in order of issue, with those of any life that shares a joint policy with it."""
    about = [records.by_policy(kind, until) for kind in ("facultative", "offers", "transactions", "claims")]
    policies = {}
    for row in sorted(records.booked("policies", until), key=lambda row: ("coverage_id" in row, row["issue_date"])):
        key, base = coverage_of(row), policies.get((row["policy_id"], ""))
        if "coverage_id" in row and not base:
            continue
        if "sex" not in row:
            row = row | {column: cell for column, cell in base.row.items() if column.startswith(_OF_LIFE)}
        policy = policies[key] = Policy(row, terms, *(rows[key] for rows in about))
        if base:
            policy.base = base
            base.riders.append(policy)
        if original := policies.get(original_of(row)):
            policy.convert_from(original)
    groups = households(policies.values())
    for policy, death in (one for household in groups for one in deaths(household).items()):
        policy.died, policy.last_to_die = death, max(death, key=death.get)
        policy.death = death[policy.last_to_die]
    for policy in policies.values():
        policy.ends, policy.cause = ending(policy)
    for policy in sorted((one for one in policies.values() if one.parent), key=lambda one: (one.issued, one.id)):
        policy.hold_to_what_is_left()
    return [sorted(one, key=lambda policy: (policy.issued, not policy.continues, policy.id)) for one in groups]
