"""Who carries the risk, and the net amount at risk."""

from collections import namedtuple
from fractions import Fraction
from math import inf

from tests.model.arithmetic import add_months, apportion, cents, percent, rounded
from tests.model.terms import fits

# One reinsurer's part of a policy on one day.
Cession = namedtuple("Cession", "treaty reinsurer year face ceded at_risk")


class Placement:
    """What was settled for a policy at its issue, from which any face is split."""

    def __init__(self, policy, earlier, terms):
        self.policy, self.terms = policy, terms
        day = policy.issued
        others = [other for other in earlier if other.policy.in_force_on(day)]
        faces = [other.policy.face_on(day) for other in others]
        splits = [other.split(face) for other, face in zip(others, faces, strict=True)]
        kept = sum(faces) - sum(sum(split.values()) for split in splits)

        retention = cents(next(row["amount"] for row in terms.retention if fits(row, policy)))
        self.room = max(0, retention - kept)
        self.insured_elsewhere = sum(faces) + cents(policy.row.get("other_insurance"))
        self.automatic = [
            treaty
            for treaty in terms.treaties
            if treaty.cover["method"] != "facultative"
            and fits(treaty.cover, policy)
            and treaty.code not in policy.facultative
            and not self.is_jumbo(treaty, policy.original_face)
        ]
        self.capacity = {
            treaty.code: max(0, _limit(treaty, retention) - sum(split.get(treaty.code, 0) for split in splits))
            for treaty in self.automatic
        }
        self._cessions = {}

    def is_jumbo(self, treaty, face):
        return "jumbo_limit" in treaty.cover and face + self.insured_elsewhere > cents(treaty.cover["jumbo_limit"])

    def split(self, face):
        """What each treaty takes of a face."""
        original = self.policy.original_face
        taken = {
            code: min(amount, rounded(Fraction(amount * face, original)))
            for code, amount in self.policy.facultative.items()
        }
        for treaty in self.automatic:
            kept = max(0, face - sum(taken.values()))
            if treaty.cover["method"] == "surplus":
                amount = max(0, kept - self.room)
            else:
                amount = rounded(kept * percent(treaty.cover["quota_pct"]))
            amount = min(amount, self.capacity[treaty.code])
            if self.is_jumbo(treaty, face):
                amount = min(amount, self.split(original)[treaty.code])
            taken[treaty.code] = amount if amount >= cents(treaty.cover.get("minimum_cession")) else 0
        return taken

    def cessions_on(self, day, coinsured_only=False):
        """The policy's cessions on a day, as if its cover had not ended."""
        when = (self.policy.year_on(day), self.policy.face_on(day), coinsured_only)
        if when not in self._cessions:
            self._cessions[when] = list(self._cede(*when))
        return self._cessions[when]

    def _cede(self, year, face, coinsured_only):
        taken = self.split(face)
        for treaty in self.terms.treaties:
            for reinsurer, ceded in apportion(taken.get(treaty.code, 0), treaty.shares).items():
                if not ceded or (coinsured_only and not treaty.coinsured):
                    continue
                method = treaty.premium.get("nar", "pro_rata")
                if treaty.coinsured or method == "level" or year <= treaty.premium.get("ignore_reserve_years", 0):
                    at_risk = ceded
                else:
                    spread_over = face if method == "pro_rata" else sum(taken.values())
                    at_risk = rounded(ceded * max(0, 1 - Fraction(self.reserve(year, face), spread_over)))
                yield Cession(treaty, reinsurer, year, face, ceded, at_risk)

    def reserve(self, year, face):
        policy = self.policy
        if policy.plan["kind"] == "universal_life":
            return policy.latest("account_value", add_months(policy.issued, 12 * (year - 1)), 0)
        if "reserves" not in policy.plan:
            return 0
        table = self.terms.tables[policy.plan["reserves"]]
        return max(0, face * table.rate(policy.sex, policy.risk_class, policy.issue_age, year) / 1000)


def _limit(treaty, retention):
    binding = cents(treaty.cover["binding_limit"]) if "binding_limit" in treaty.cover else inf
    by_lines = rounded(treaty.cover["lines"] * retention) if "lines" in treaty.cover else inf
    return min(binding, by_lines)


def place(policies, terms):
    """Place one life's policies, which come in order of issue."""
    placements = []
    for policy in policies:
        placements.append(Placement(policy, placements, terms))
    return placements
