"""A policy as its booked records show it, and when its cover ends."""

from collections import defaultdict
from datetime import date, timedelta
from fractions import Fraction

from tests.model.arithmetic import add_months, age, cents, completed_months


class Policy:
    def __init__(self, row, terms, facultative, transactions, claim_rows):
        self.row = row
        self.id = row["policy_id"]
        self.plan = terms.plans[row["plan"]]
        self.issued = date.fromisoformat(row["issue_date"])
        self.issue_age = self.age_on_basis(terms.age_basis)
        self.sex = row["sex"]
        self.risk_class = row.get("risk_class", "")
        self.original_face = cents(row["face_amount"])
        rating = row.get("table_rating", "0")
        self.table_rating = int(rating) if rating.isdigit() else ord(rating) - ord("A") + 1
        self.flat_extra = Fraction(row.get("flat_extra", 0))
        self.flat_extra_years = int(row["flat_extra_years"]) if "flat_extra_years" in row else None
        self.facultative = {one["treaty"]: cents(one["amount"]) for one in facultative}
        self.events = defaultdict(dict)  # By type, then by day: the amount.
        for one in sorted(transactions, key=lambda one: one["effective_date"]):
            self.events[one["type"]][date.fromisoformat(one["effective_date"])] = cents(one.get("amount"))
        self.claim = max(claim_rows, key=lambda one: one["status_date"], default=None)
        self.status = self.claim["status"] if self.claim else None
        self.death, self.ends, self.cause = None, date.max, None

    def age_on_basis(self, basis):
        if "birth_date" not in self.row:
            return int(self.row["issue_age"])
        return age(date.fromisoformat(self.row["birth_date"]), self.issued, basis)

    def year_on(self, day):
        return max(0, completed_months(self.issued, day)) // 12 + 1

    def latest(self, kind, day, otherwise):
        amounts = [amount for dated, amount in self.events[kind].items() if dated <= day]
        return amounts[-1] if amounts else otherwise

    def face_on(self, day):
        return self.latest("face_change", day, self.original_face)

    def in_force_on(self, day):
        return self.issued <= day < self.ends

    def end_cover(self, death, grace_days):
        """Find the earliest ending; of several on one day, the first found is the cause."""
        endings = []
        if "years" in self.plan or "to_age" in self.plan:
            years = self.plan["years"] if "years" in self.plan else self.plan["to_age"] - self.issue_age
            endings.append((add_months(self.issued, 12 * years), "expiry"))
        if self.events["not_taken"] or self.status == "rescinded" or (death and death < self.issued):
            endings.append((self.issued, "never in force"))
        endings += [(day, "surrender") for day in self.events["surrender"]]
        for day in self.events["lapse"]:
            reinstated = any(later >= day for later in self.events["reinstatement"])
            in_grace = death and day <= death <= day + timedelta(days=grace_days)
            if not reinstated and not in_grace:
                endings.append((day, "lapse"))
        if death and death >= self.issued:
            endings.append((death, "death"))
        self.death = death
        self.ends, self.cause = min(endings, key=lambda ending: ending[0], default=(date.max, None))


def lives(records, terms, quarter):
    """Each life's policies in order of issue, from the records booked by the end of a quarter."""
    about = [records.by_policy(kind, quarter) for kind in ("facultative", "transactions", "claims")]
    by_life = defaultdict(list)
    for row in records.booked("policies", quarter):
        life = row.get("life_id") or ("its own life", row["policy_id"])
        by_life[life].append(Policy(row, terms, *(rows[row["policy_id"]] for rows in about)))
    for policies in by_life.values():
        deaths = [date.fromisoformat(policy.claim["date_of_death"]) for policy in policies if policy.claim]
        for policy in policies:
            policy.end_cover(min(deaths, default=None), terms.grace_days)
        yield sorted(policies, key=lambda policy: (policy.issued, policy.id))
