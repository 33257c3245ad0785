"""Random lives with joint policies, conversions, policy changes and offers."""

from decimal import Decimal
from random import Random

from tests.histories.lives import Life, days, face, money
from tests.histories.terms import CLASSES, some

RENUMBERED = "-new"
_RATINGS = [0, 2, 6, "C"]


class FurtherLife(Life):
    def __init__(self, rng, name, company, treaties, start, end, settled):
        self.treaties = treaties
        super().__init__(rng, name, company, treaties, start, end, settled)
        if "life_id" not in self.person:
            return
        old = rng.choice(self.policies)
        for suffix in "cd":
            if rng.random() < 0.35:
                new = self._convert(old, f"{name}-{suffix}")
                old = old if self._divide(old, new) else new
        if rng.random() < 0.35:
            self._join(f"{name}-j", Life(rng, f"{name}p", company, treaties, start, end, settled))

    def _news_day(self, policy):
        return self._day(policy, self.rng.choice([policy["issue_date"], self.start]))

    def _issue(self, policy_id, person, treaties):
        rng, policy = self.rng, super()._issue(policy_id, person, treaties)
        if rng.random() < 0.25:
            policy["plan"] = rng.choice(["DT", "FI", "UB"])
        return policy

    def _run(self, policy):
        super()._run(policy)
        rng, number = self.rng, policy["policy_id"]
        changes = {
            "paid_up": {"amount": rng.choice(["", money(rng, float(policy["face_amount"]))])},
            "rating_change": {"value": rng.choice(_RATINGS)},
            "class_change": {"value": rng.choice(CLASSES)},
            "renumber": {"value": number + RENUMBERED},
        }
        taken = {row.get("effective_date") for _, row in self.records if row.get("type") == "face_change"}
        for kind, cells in some(rng, 0.15, **changes).items():
            if (day := self._news_day(policy)) not in taken:
                if kind == "paid_up" and day.day % 2:
                    cells["value"] = day + days(day.day * 20)
                self._happen(policy, kind, day, **cells)
        if policy["plan"] == "UB":
            self._happen(policy, "account_value", self._news_day(policy), money(rng, 20_000))
        if rng.random() < 0.2:
            self._offer(policy)

    def _offer(self, policy):
        rng, day = self.rng, policy["issue_date"] - days(20)
        treaty = rng.choice([self.treaties[0], self.treaties[-1]])["treaty"]["code"]
        for status in ["offered", *rng.choice([["accepted"], ["quoted", "accepted"], ["accepted", "withdrawn"], []])]:
            day += days(rng.choice([1, 15, 120]))
            own = some(rng, 0.5, table_rating=rng.choice(_RATINGS), flat_extra=rng.choice(["0", "3.75"]))
            amount = money(rng, float(policy["face_amount"]) * 0.1)
            self._add(
                "offers", policy["policy_id"], treaty=treaty, status=status, status_date=day, amount=amount, **own
            )

    def _convert(self, old, policy_id):
        rng, issued = self.rng, self._day(old, self.rng.choice([self.start, old["issue_date"]]))
        if issued <= old["issue_date"] or (self.settled and issued < self.start):
            return old
        kept = {column: old[column] for column in ("life_id", "birth_date", "sex")}
        new = self._add(
            "policies",
            policy_id,
            **kept,
            converted_from=old["policy_id"],
            plan=rng.choice(["WL", "UL", "E6", "DT"]),
            issue_date=issued,
            face_amount=rng.choice([old["face_amount"], old["face_amount"], face(rng)]),
            risk_class=rng.choice(CLASSES),
            annual_premium=money(rng, 20_000),
            **some(rng, 0.3, table_rating=2, flat_extra="4", flat_extra_years=6),
        )
        self._run(new)
        if rng.random() < 0.2:
            self._die([new])
        return new

    def _divide(self, old, new):
        """Some conversions take only a part, and the next is then of the original again, that day or another.

        It draws on a generator of its own, so that the rest of the history stays as it is.
        """
        rng, day = Random(f"{new['policy_id']} {new['issue_date']}"), new["issue_date"]
        own = [row for _, row in self.records if row["policy_id"] == old["policy_id"]]
        faces = {
            row["effective_date"]: row["amount"]
            for row in own
            if row.get("type") in ("face_change", "paid_up") and row["amount"]
        }
        if new is old or day in faces or rng.random() < 0.35:
            return False
        had = Decimal(str(faces[max(earlier)] if (earlier := [on for on in faces if on < day]) else old["face_amount"]))
        kept = round(had * rng.choice([5, 40, 60, 97]) / 100, 2)
        placed = [
            Decimal(row["amount"])
            for kind, row in self.records
            if kind == "offers" and row["policy_id"] == new["policy_id"]
        ]
        if rng.random() < 0.8 and had - kept > max(placed, default=0):
            new["face_amount"] = f"{had - kept:.2f}"
        if rng.random() < 0.85:
            self._happen(old, "face_change", day, f"{kept:.2f}")
        return True

    def _join(self, policy_id, partner):
        rng = self.rng
        self.records += partner.records
        second = {f"{column}_2": cell for column, cell in partner.person.items()}
        policy = self._issue(policy_id, self.person | second, self.treaties)
        policy |= {"risk_class_2": rng.choice(CLASSES)} | some(
            rng, 0.3, table_rating_2=5, uninsurable=rng.randint(1, 2)
        )
        self._run(policy)
        if rng.random() < 0.5:
            self._happen(policy, "first_death", self._day(policy, self.start), value=rng.randint(1, 2))
        if rng.random() < 0.3:
            self._die([policy])
