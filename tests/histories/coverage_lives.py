"""Random lives whose policies have riders, the company's own fields, and death benefits that vary."""

from datetime import date

from tests.histories.further_lives import FurtherLife
from tests.histories.lives import Life, days, money
from tests.histories.terms import some

_RIDER = "+"  # While a life is being made, a rider is a policy numbered as its base, this, and its coverage.


def fields(rng):
    examined = date(2018, 1, 1) + days(rng.randrange(2_500))
    given = some(rng, 0.5, residence=rng.choice(["CA", "MX"]), examined=examined)
    return given | {"target": rng.choice(["1000.005", money(rng, 3_000)])}


class CoverageLife(FurtherLife):
    def __init__(self, rng, name, company, treaties, start, end, settled):
        super().__init__(rng, name, company, treaties, start, end, settled)
        own = [row for row in self._rows("policies") if row.get("life_id") == name]
        for base in own:
            for coverage, plan in some(rng, 0.25, R="RT", I=base["plan"], A="AD").items():
                self._rider(base, coverage, plan, self.person)
            for coverage in rng.choice(["", "", "", "W", "W", "W", "WV"]):
                self._waiver(base, coverage)
            self._convert_riders(base)
        if own and rng.random() < 0.35:
            spouse = Life(rng, f"{name}s", company, treaties, start, end, settled)
            if "life_id" in spouse.person:
                self.records += spouse.records
                self._rider(rng.choice(own), "S", "RT", spouse.person)
        for kind, row in self.records:
            row["policy_id"], _, coverage = row["policy_id"].partition(_RIDER)
            row |= ({"coverage_id": coverage} if coverage else {}) | (fields(rng) if kind == "policies" else {})

    def _rows(self, kind):
        return [row for one, row in self.records if one == kind]

    def _run(self, policy):
        super()._run(policy)
        if "flat_extra" in policy and self.rng.random() < 0.4:
            self._happen(policy, "flat_extra_change", self._news_day(policy), self.rng.choice(["0", "1.25", "9"]))
        for _ in range(self.rng.choice([0, 1, 2] if policy["plan"] in ("UL", "UB", "WL", "DT") else [0])):
            amount = float(policy["face_amount"]) * self.rng.uniform(1, 1.6)
            self._happen(policy, "death_benefit", self._day(policy, self.start - days(500)), f"{amount:.2f}")

    def _happen(self, policy, kind, day, amount="", **more):
        if _RIDER not in policy["policy_id"] or kind != "renumber":
            super()._happen(policy, kind, day, amount, **more)

    def _added_on(self, base):
        return self.rng.choice([base["issue_date"], self._news_day(base)])

    def _rider(self, base, coverage, plan, person):
        rng, rider = self.rng, self._issue(base["policy_id"] + _RIDER + coverage, person, self.treaties)
        rider |= {"plan": "T15" if plan == "T62" else plan, "issue_date": self._added_on(base)}
        if rng.random() < 0.6:
            self._run(rider)
        for row in self._rows("transactions"):
            is_ending = row["policy_id"] == base["policy_id"] and row["type"] in ("lapse", "surrender")
            if is_ending and row["effective_date"] >= rider["issue_date"] and rng.random() < 0.3:
                self._happen(rider, "lapse", row["effective_date"])
        on_life = {row["policy_id"] for row in self._rows("policies") if row.get("life_id") == person["life_id"]}
        deaths = [row["date_of_death"] for row in self._rows("claims") if row["policy_id"] in on_life]
        if deaths and deaths[0] >= rider["issue_date"] and rng.random() < 0.7:
            self._claim(rider, deaths[0])
        elif rng.random() < 0.1:
            self._die([rider])

    def _convert_riders(self, base):
        """A converted policy's riders may be conversions of the original's."""
        rows = {row["policy_id"]: row for row in self._rows("policies")}
        for coverage in "RIAW":
            old, new = (rows.get(f"{one}{_RIDER}{coverage}") for one in (base.get("converted_from"), base["policy_id"]))
            if old and new and old["issue_date"] < new["issue_date"]:
                new |= {"converted_from": base["converted_from"], "converted_from_coverage": coverage}

    def _waiver(self, base, coverage):
        rng, number = self.rng, base["policy_id"] + _RIDER + coverage
        cells = {"plan": rng.choice(["W5", "WP", "WP"]), "issue_date": self._added_on(base)}
        person = {} if "sex_2" not in base and rng.random() < 0.5 else self.person
        rider = self._add("policies", number, **person, **cells, annual_premium=money(rng, 2_000))
        day = max(rider["issue_date"], self.start - days(rng.choice([0, 400]) * (not self.settled)))
        for kind in ["disability", "recovery", "disability", "recovery"][: rng.choice([0, 1, 1, 2, 2, 3, 4])]:
            day = self._day(base, day)
            amount = rng.choice(["", money(rng, 9_000)]) if kind == "disability" else ""
            self._happen(rng.choice([base, rider]), kind, day, amount)
            day += days(1)
        if rng.random() < 0.25:
            self._happen(rider, rng.choice(["lapse", "paid_up"]), self._day(rider, self.start))
