"""Random lives: what really happened to each, with dates crowded on to the days where rules meet."""

from datetime import date, timedelta

from tests.histories.claims import with_sequels
from tests.histories.terms import CLASSES, PLANS, some
from tests.model.arithmetic import add_months

FACES = [20_000, 55_000, 100_000, 205_000, 250_000, 400_000, 500_000, 750_000, 1_000_000, 2_000_000]
OWN_DATE = {
    "policies": "issue_date",
    "transactions": "effective_date",
    "claims": "status_date",
    "offers": "status_date",
}


def days(number):
    return timedelta(days=number)


def money(rng, most):
    return f"{rng.uniform(0.01, most):.2f}"


def face(rng):
    return rng.choice(FACES) if rng.random() < 0.75 else f"{rng.uniform(20_000, 1_500_000):.2f}"


def plan_fits(policy):
    """Cover to age 62 cannot be issued at 62."""
    born = policy.get("birth_date")
    return policy["plan"] != "T62" or (born is not None and policy["issue_date"].year - born.year < 61)


class Life:
    """`records` lists (kind, row), each policy before what is said of it.

    In a `settled` life nothing from `start` onward changes what was owed before `start`.
    """

    def __init__(self, rng, name, company, treaties, start, end, settled):
        self.rng, self.start, self.end, self.settled = rng, start, end, settled
        self.company = company["company"]["code"]
        self.grace = company["company"].get("grace_days", 31)
        self.reinsurers = [one["code"] for treaty in treaties for one in treaty["reinsurers"]]
        self.records, self.landmarks = [], []
        count = rng.choice([1, 1, 2, 3, 4])
        born = rng.choice([date(1964, 2, 29), date(1975, 8, 31), *[date(1962, 1, 1) + days(rng.randrange(11_000))] * 4])
        person = {"life_id": name, "birth_date": born, "sex": rng.choice("MF")}
        if count == 1 and rng.random() < 0.4:
            person = {"issue_age": rng.randint(20, 60), "sex": person["sex"]}

        self.person, self.policies = person, []
        policies = self.policies
        # As text, 10 comes before 9, and 07 is not 7.
        for number in rng.sample(["07", "7", "9", "10", "a", "B"], count):
            policies.append(self._issue(f"{name}-{number}", person, treaties))
            self._run(policies[-1])
        if rng.random() < 0.35:
            self._die(policies)

    def _add(self, kind, policy_id, **row):
        self.records.append((kind, {"company": self.company, "policy_id": policy_id, **row}))
        return self.records[-1][1]

    def _between(self, low, high):
        return low + days(self.rng.randint(0, max(0, (high - low).days)))

    def _day(self, policy, low):
        """A day from `low` on: often a due date, an anniversary, a quarter's edge or the day of another event."""
        rng, issued = self.rng, policy["issue_date"]
        low = max(low, issued)
        day = self._between(low, self.end)
        months = (day.year - issued.year) * 12 + day.month - issued.month
        day = rng.choice(
            [
                day,
                day,
                add_months(issued, months),
                add_months(issued, months // 12 * 12) + days(rng.choice([0, 0, 0, -1, 1])),
                date(day.year, (day.month - 1) // 3 * 3 + 1, 1) - days(rng.randint(0, 1)),
                rng.choice(self.landmarks),
            ]
        )
        self.landmarks.append(max(low, day))
        return self.landmarks[-1]

    def _issue(self, policy_id, person, treaties):
        rng = self.rng
        issued = self._between(*rng.choice([(self.start - days(2_600), self.start), (self.start, self.end - days(90))]))
        month_start = issued.replace(day=1)
        leap_day = date(rng.choice([2016, 2020, 2024]), 2, 29)
        issued = rng.choice([issued, issued, month_start, month_start - days(1), leap_day, *self.landmarks[-3:]])
        self.landmarks.append(issued)
        policy = self._add(
            "policies",
            policy_id,
            **person,
            plan=rng.choice(sorted(PLANS)),
            issue_date=issued,
            face_amount=face(rng),
            risk_class=rng.choice(CLASSES),
            **some(rng, 0.25, table_rating=rng.choice([2, 4, 16, "B", "H"]), other_insurance=rng.choice(FACES)),
        )
        amount = float(policy["face_amount"])
        policy["annual_premium"] = money(rng, amount / 3)
        if not plan_fits(policy):
            policy["plan"] = "T15"
        if rng.random() < 0.3:
            policy["flat_extra"] = rng.choice(["2.50", "5", "7.125"])
            policy |= some(rng, 0.7, flat_extra_years=rng.choice([1, 3, 5, 6]))
        for treaty, chance in ((treaties[0], 0.2), (rng.choice(treaties[1:]), 0.08)):
            if rng.random() < chance:
                self._add("facultative", policy_id, treaty=treaty["treaty"]["code"], amount=money(rng, amount * 0.45))
        return policy

    def _happen(self, policy, kind, day, amount="", **more):
        key = (policy["policy_id"], kind, day)
        if all((row["policy_id"], row.get("type"), row.get("effective_date")) != key for _, row in self.records):
            self._add("transactions", policy["policy_id"], type=kind, effective_date=day, amount=amount, **more)

    def _run(self, policy):
        rng, issued, amount = self.rng, policy["issue_date"], float(policy["face_amount"])

        def any_day():
            return self._day(policy, rng.choice([issued, self.start, self.start]))

        for _ in range(rng.choice([0, 0, 1, 1, 3])):
            self._happen(policy, "face_change", any_day(), face(rng))
        for _ in range(rng.randint(1, 4) if policy["plan"] == "UL" else 0):
            self._happen(policy, "account_value", any_day(), money(rng, amount * 1.1))
        for _ in range(rng.randint(0, 2) if policy["plan"] in ("WL", "E6") else 0):
            self._happen(policy, "dividend", any_day(), money(rng, amount / 50))
        for _ in range(rng.choice([0, 0, 0, 1, 1, 2])):
            lapsed = self._day(policy, self.start) if self.settled else any_day()
            self._happen(policy, "lapse", lapsed)
            if rng.random() < 0.5:
                self._happen(policy, "reinstatement", rng.choice([lapsed, self._day(policy, lapsed)]))
        if rng.random() < (0.3 if policy["plan"] in ("WL", "E6") else 0.1):
            # A reinstatement that follows a surrender is refused.
            restored = [
                row["effective_date"] + days(1) for _, row in self.records if row.get("type") == "reinstatement"
            ]
            self._happen(policy, "surrender", max([any_day(), *restored]), rng.choice(["", money(rng, amount / 2)]))
        if rng.random() < 0.07 and self._may_unwind(policy):
            self._happen(policy, "not_taken", issued + days(rng.choice([0, 20, 100])))

    def _may_unwind(self, policy):
        return not self.settled or policy["issue_date"] >= self.start

    def _die(self, policies):
        rng = self.rng
        earliest = self.start if self.settled or rng.random() < 0.75 else self.start - days(300)
        died = self._day(policies[0], earliest)
        for policy in policies:
            lapsed = died - days(rng.choice([0, 1, self.grace, self.grace + 1]))
            if rng.random() < 0.3 and lapsed >= max(policy["issue_date"], earliest):
                self._happen(policy, "lapse", lapsed)
            if policy["issue_date"] <= died and (policy is policies[0] or rng.random() < 0.7):
                self._claim(policy, died + days(rng.choice([0, 0, 0, 0, 3])))

    def _claim(self, policy, died):
        rng, day, rows = self.rng, died, []
        outcomes = ["paid", "paid", "paid", "denied", "pending", *["rescinded"] * self._may_unwind(policy)]
        for status in [*rng.choice([[], ["pending"], ["pending", "denied"]]), rng.choice(outcomes)]:
            day += days(rng.choice([0, 10, 70, 150]))
            outlay = some(rng, 0.5, expenses=money(rng, 5_000)) if status != "pending" else {}
            if status == "paid":
                paid = money(rng, float(policy["face_amount"]) * 1.3)
                outlay |= some(rng, 0.5, amount_paid=paid, interest=money(rng, 9_000))
            claim = {"claim_id": f"C{policy['policy_id']}", "date_of_death": died, "status": status, "status_date": day}
            rows.append(claim | outlay)
            day += days(1)
        for row in with_sequels(rows, float(policy["face_amount"]), self.reinsurers):
            self._add("claims", policy["policy_id"], **row)
