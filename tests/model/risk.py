"""Who carries the risk, and the net amount at risk."""

from collections import namedtuple
from datetime import date
from fractions import Fraction
from functools import cache
from math import inf

from tests.model.arithmetic import DAY, apportion, cents, percent, rounded
from tests.model.forms import benefit, year_of
from tests.model.offers import share_out, unadvised
from tests.model.recapture import recapture, turns
from tests.model.refill import freed_by, freeing_days, refill

# One reinsurer's part of a policy on one day. `treaty` has the amendments that apply to it that day.
Cession = namedtuple("Cession", "treaty reinsurer year face assured ceded at_risk")
LATEST = date.max - DAY


class Placement:
    """What was settled for a policy at its issue, from which any face is split."""

    def __init__(self, policy, earlier, terms):
        self.policy, self.terms = policy, terms
        self.taken_back = []  # (day, treaty's code, amount)
        self.cessions_on = cache(self._cessions_on)
        day = policy.issued
        self.retention = terms.retention_of(policy)
        self.room = max(0, self.retention - self.kept_on_life(earlier, day))
        insured = self._on_life(earlier, day, lambda other: other.policy.face_on(day))
        self.insured_elsewhere = insured + cents(policy.row.get("other_insurance"))
        self.capacity = {treaty.code: self._capacity(treaty, earlier) for treaty in terms.treaties}
        if policy.continues:
            old = next(one for one in earlier if one.policy is policy.parent)
            self.room, self.capacity, self.insured_elsewhere = old.room, old.capacity, old.insured_elsewhere
            self.taken_back = list(old.taken_back)
        self.automatic = [
            treaty
            for treaty in terms.treaties
            if treaty.cover["method"] in ("surplus", "quota_share")
            and policy.fits(treaty.cover)
            and treaty.code not in policy.facultative
            and not self.is_jumbo(treaty, policy.original_face)
        ]
        face, self.unadvised = policy.original_face, {}
        self.first_split = self.split(face)
        weights = {treaty.code: treaty.cover.get("unadvised_weight", 1) for treaty in unadvised(policy, terms)}
        left = max(0, face - sum(self.split(face, day).values()) - self.room)
        self.unadvised = share_out(left, weights, self.capacity)

    def _on_life(self, placed, day, measure):
        """A total over the policies in force on the life; of two lives, the greater."""
        in_force = [one for one in placed if one.policy.in_force_on(day)]
        return max(
            sum(measure(one) for one in in_force if life in one.policy.life_ids) for life in self.policy.life_ids
        )

    def kept_on_life(self, placed, day):
        return self._on_life(placed, day, lambda one: one.kept_on(day))

    def _capacity(self, treaty, earlier):
        day = max(self.policy.issued, treaty.starts)
        carried = self._on_life(earlier, day, lambda other: other.ceded_on(day).get(treaty.code, 0))
        return max(0, _limit(treaty, self.retention) - carried)

    def is_jumbo(self, treaty, face):
        return "jumbo_limit" in treaty.cover and face + self.insured_elsewhere > cents(treaty.cover["jumbo_limit"])

    def split(self, face, day=LATEST):
        """What each treaty takes of a face, before anything is taken back; by default, after any takeover."""
        original = self.policy.original_face
        issued = self.policy.origin.issued
        begun = {treaty.code for treaty in self.terms.treaties if treaty.starts <= day and issued < treaty.ends}
        taken = {}
        for treaty in self.terms.treaties:
            if treaty.code in begun and (amount := self.policy.facultative.get(treaty.code)):
                if treaty.cover["method"] == "facultative_obligatory":
                    amount = min(amount, self.capacity[treaty.code])
                taken[treaty.code] = min(
                    amount, rounded(Fraction(amount * face, original)), self.left_for(treaty, face, taken, day)
                )
        for treaty in (treaty for treaty in self.automatic if treaty.code in begun):
            kept = self.left_for(treaty, face, taken, day)
            if treaty.cover["method"] == "surplus":
                amount = max(0, kept - self.room)
            else:
                amount = rounded(kept * percent(treaty.cover["quota_pct"]))
            amount = min(amount, self.capacity[treaty.code])
            if self.is_jumbo(treaty, face):
                amount = min(amount, self.split(original)[treaty.code])
            taken[treaty.code] = _unless_too_small(amount, treaty)
        for treaty in (treaty for treaty in self.terms.treaties if treaty.code in self.unadvised):
            above = max(0, self.left_for(treaty, face, taken, day) - self.room)
            taken[treaty.code] = min(self.unadvised[treaty.code], above)
        return taken

    def left_for(self, treaty, face, taken, day=LATEST):
        """The least that the others have left at any time since a treaty started, so a termination gives it nothing."""
        treaties, until = self.terms.treaties, min(day, treaty.ends - DAY)
        days = {until, *(other.ends - DAY for other in treaties if treaty.starts < other.ends <= until)}
        return face - max(sum(taken.get(one.code, 0) for one in treaties if one.starts <= on < one.ends) for on in days)

    def ceded_on(self, day):
        """Each treaty's amount on a day, as if cover had not ended."""
        taken = self.split(self.policy.face_on(day), day)
        for treaty in self.terms.treaties:
            if back := sum(amount for on, code, amount in self.taken_back if on <= day and code == treaty.code):
                taken[treaty.code] = _unless_too_small(taken.get(treaty.code, 0) - back, treaty)
            if treaty.ends <= day:
                taken.pop(treaty.code, None)
        return taken

    def first_ceded(self, code):
        days = sorted({self.policy.issued, *self.policy.faces, *(one.starts for one in self.terms.treaties)})
        return next(filter(None, (self.ceded_on(day).get(code) for day in days if day >= self.policy.issued)), 0)

    def under(self, code, day):
        return [one for one in self.cessions_on(day) if one.treaty.code == code]

    def kept_on(self, day):
        return self.policy.face_on(day) - sum(self.ceded_on(day).values()) if self.policy.in_force_on(day) else 0

    def take_back(self, treaty, day, most):
        amount = max(0, min(most, self.ceded_on(day).get(treaty.code, 0)))
        if amount:
            self.taken_back.append((day, treaty.code, amount))
        return amount

    def _cessions_on(self, day, coinsured_only=False, valued_on=None):
        """The policy's cessions on a day, as if its cover had not ended."""
        policy, taken, cessions = self.policy, self.ceded_on(day), []
        face = policy.face_on(day)
        for treaty in self.terms.treaties:
            if not taken.get(treaty.code) or (coinsured_only and not treaty.coinsured):
                continue
            treaty = treaty.for_policy(policy, day)
            year, began = year_of(policy, treaty, valued_on or day)
            assured = benefit(policy, policy.year_on(began), self.terms)
            part = self._part_at_risk(treaty, began, face, assured, sum(taken.values()))
            for reinsurer, ceded in apportion(taken[treaty.code], treaty.shares).items():
                if ceded:
                    amounts = face, rounded(face * assured), ceded, rounded(ceded * part)
                    cessions.append(Cession(treaty, reinsurer, year, *amounts))
        return cessions

    def _part_at_risk(self, treaty, began, face, assured, all_ceded):
        """`began` is the first day of the reinsurance year, or the issue date if that is later."""
        policy, method = self.policy, treaty.premium.get("nar", "pro_rata")
        year = policy.year_on(began)
        if treaty.coinsured or method == "level":
            return assured
        if method == "schedule":
            return policy.looked_up(self.terms.tables[treaty.premium["run_off"]], year) / 1000
        ignored = year <= treaty.premium.get("ignore_reserve_years", 0)
        reserve = (0 if ignored else self.reserve(year, face, began)) + face * (1 - assured)
        return max(0, 1 - Fraction(reserve, face if method == "pro_rata" else all_ceded))

    def reserve(self, year, face, began=None):
        policy = self.policy
        if policy.plan.get("death_benefit") == "face_plus_account":
            return 0
        if policy.plan["kind"] == "universal_life":
            return policy.latest("account_value", began, 0)
        if "reserves" not in policy.plan:
            return 0
        return max(0, face * policy.looked_up(self.terms.tables[policy.plan["reserves"]], year) / 1000)


def _unless_too_small(amount, treaty):
    return amount if amount >= cents(treaty.cover.get("minimum_cession")) else 0


def _limit(treaty, retention):
    binding = cents(treaty.cover["binding_limit"]) if "binding_limit" in treaty.cover else inf
    by_lines = rounded(treaty.cover["lines"] * retention) if "lines" in treaty.cover else inf
    return min(binding, by_lines)


def place(policies, terms):
    """Place one life's policies, which come in order of issue. A day has conversions, refills, recaptures, issues."""
    placed, elections = {}, list(turns(policies, terms))
    freeing = [(day, policy) for policy in policies for day in freeing_days(policy)]

    def issue(day, continuing):
        for policy in policies:
            if policy.issued == day and policy.continues == continuing:
                placed[policy] = Placement(policy, list(placed.values()), terms)

    for day in sorted({*(policy.issued for policy in policies), *(event[0] for event in elections + freeing)}):
        issue(day, continuing=True)
        earlier = list(placed.values())
        freed = {placed[policy]: freed_by(placed[policy], day) for on, policy in freeing if on == day}
        for source, free in freed.items():
            refill(source, free, day, earlier)
        for on, treaty, elected, policy in elections:
            if on == day and policy in placed:
                recapture(placed[policy], treaty, elected, day, earlier)
        issue(day, continuing=False)
    return list(placed.values())
