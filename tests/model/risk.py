"""Who carries the risk, and the net amount at risk."""

from collections import namedtuple
from datetime import date
from fractions import Fraction
from functools import cache, cached_property
from math import inf

from tests.model.arithmetic import DAY, apportion, cents, rounded
from tests.model.conversions import Part
from tests.model.forms import benefit, year_of
from tests.model.formulas import as_date
from tests.model.increases import Figures, changing_days, face_before, inherit, retest
from tests.model.offers import share_out, unadvised
from tests.model.policy_names import in_pricing
from tests.model.recapture import agreed_parts, recapture, turns
from tests.model.refill import freed_by, freeing_days, refill
from tests.model.sharing import AUTOMATIC, group_of, wanted

# One reinsurer's part of a policy on one day. `treaty` has the amendments that apply to it that day.
Cession = namedtuple("Cession", "treaty reinsurer year face assured ceded at_risk")
# What stood on the life as a policy was issued. A conversion that takes its place has the same.
Others = namedtuple("Others", "kept insured insured_anywhere carried not_at_risk")
LATEST = date.max - DAY


class Placement:
    """What was settled for a policy at its issue, from which any face is split."""

    def __init__(self, policy, earlier, terms):
        self.policy, self.terms = policy, terms
        self.covers = {treaty.code: treaty.cover_for(policy) for treaty in terms.treaties}
        self.taken_back = []  # (day, treaty's code, amount)
        self.cessions_on = cache(self._cessions_on)
        self.parent = next((one for one in earlier if one.policy is policy.parent), None)
        self.retention, self._splits = policy.retention, {}
        self.tested, self.raised = {}, policy.retention  # The figures left by each day's test of a change of face.
        if policy.continues and self.parent.raised > self.parent.retention:
            self.raised = max(self.raised, self.parent.raised)
        self.due = changing_days(policy)
        self.portions = {}  # Of a recapture, by the date elected and the treaty.
        self.placed, self.passed = dict(policy.facultative), []  # (day, treaty's code, amount), to conversions
        self.differences, self.first_split, self.is_released = {}, {}, False
        self.part, self.parts = Part(self) if policy.is_part else None, []  # It may be one, and have some.
        if self.part:
            self.others = self.part.others()
        elif policy.continues:
            self.others, self.taken_back = self.parent.others, list(self.parent.taken_back)
        else:
            self.others = self.count_others(earlier, policy.issued)
        self.room, self.carried = max(0, self.retention - self.others.kept), self.others.carried
        self.capacity = {
            code: max(0, self.limit(cover, self.names) - self.carried[code]) for code, cover in self.covers.items()
        }
        self.ends = {treaty.code: min(treaty.ends, self._until(treaty)) for treaty in terms.treaties}
        self.automatic = [
            treaty
            for treaty in terms.treaties
            if self.covers[treaty.code]["method"] in AUTOMATIC
            and policy.fits(self.covers[treaty.code])
            and treaty.code not in policy.facultative
            and not self.is_jumbo(treaty, policy.original_face)
        ]
        if self.part:
            self.part.bind()
        face, self.unadvised = policy.original_face, {}
        self.first_split = self.split(face)
        weights = {one.code: self.covers[one.code].get("unadvised_weight", 1) for one in unadvised(policy, terms)}
        left = max(0, face - sum(self.split(face, policy.issued).values()) - self.room)
        self.unadvised = share_out(left, weights, self.capacity)
        if self.part:
            self.part.even_out()

    def count_others(self, placed, day, in_turn=False):
        """What new cover is tested against. Changes of face that come `in_turn` do not see those still due that day."""

        def face(one, on):
            counted = one.policy.face_on(on) * one.policy.counts_on(on)
            return min(counted, face_before(one, on)) if in_turn and on in one.due else counted

        def ceded(one, on):
            return one.ceded_on(on, face(one, on)) if face(one, on) else {}

        def total(measure):
            alike = [one for one in placed if one is not self and one.policy.benefit == self.policy.benefit]
            return max(
                sum(measure(one) for one in alike if life in one.policy.life_ids) for life in self.policy.life_ids
            )

        insured = total(lambda one: face(one, day))
        kept = total(lambda one: face(one, day) - sum(ceded(one, day).values()))
        carried = {
            treaty.code: total(lambda one, treaty=treaty: ceded(one, max(day, treaty.starts)).get(treaty.code, 0))
            for treaty in self.terms.treaties
        }

        def not_at_risk(code):
            on = max(day, next(treaty.starts for treaty in self.terms.treaties if treaty.code == code))

            def theirs(one):
                return [each for each in one._cessions_on(on) if each.treaty.code == code] if face(one, on) else []

            ceded = total(lambda one: sum(each.ceded for each in theirs(one)))
            return ceded - total(lambda one: sum(each.at_risk for each in theirs(one)))

        return Others(kept, insured, insured + cents(self.policy.row.get("other_insurance")), carried, not_at_risk)

    @cached_property
    def names(self):
        """What a limit can read, as at issue."""
        return self.names_with(self.others)

    def names_with(self, others):
        money = {"available_retention": max(0, self.retention - others.kept), "insured_on_life": others.insured}
        on_life = {"CEDED_ON_LIFE": others.carried.get, "NOT_AT_RISK_ON_LIFE": others.not_at_risk}
        return self.policy.names.plus(money, function=lambda _, word, code: Fraction(on_life[word](code.value), 100))

    def figures_on(self, day):
        made = [on for on in self.tested if on <= day]
        return self.tested[max(made)] if made else Figures(self.room, self.capacity, is_tested=False)

    def _on_life(self, placed, day, measure):
        """A total over the coverages of this benefit in force on the life; of two lives, the greater."""
        in_force = [one for one in placed if one.policy.in_force_on(day) and one.policy.benefit == self.policy.benefit]
        return max(
            sum(measure(one) for one in in_force if life in one.policy.life_ids) for life in self.policy.life_ids
        )

    def kept_on_life(self, placed, day):
        return self._on_life(placed, day, lambda one: one.kept_on(day))

    def limit(self, cover, names):
        binding = names.amount(cover["binding_limit"]) if "binding_limit" in cover else inf
        return min(binding, rounded(cover["lines"] * self.retention) if "lines" in cover else inf)

    def _until(self, treaty):
        until, policy = self.covers[treaty.code].get("until"), self.policy
        return as_date(policy.names.plus(premiums_end=policy.premiums_end).work(until)) if until else date.max

    def is_jumbo(self, treaty, face):
        cover = self.covers[treaty.code]
        return "jumbo_limit" in cover and face + self.others.insured_anywhere > self.names.amount(cover["jumbo_limit"])

    def _unless_too_small(self, amount, treaty):
        return amount if amount >= self.names.amount(self.covers[treaty.code].get("minimum_cession")) else 0

    def split(self, face, day=LATEST, figures=None):
        """What each treaty takes of a face, before anything is taken back; by default, after any takeover."""
        changes = (date.min, *self.ends.values(), *(treaty.starts for treaty in self.terms.treaties))
        changed = max(on for on in changes if on <= day)
        figures = figures or self.figures_on(day)
        passed = sum(on < day < LATEST for on, _, _ in self.passed)
        if (
            key := (
                face,
                changed,
                repr(figures),
                passed,
                self._paid_up_ratio(day, face),
                len(self.differences),
                bool(self.first_split),
                *self.unadvised,
            )
        ) not in self._splits:
            self._splits[key] = self._split(face, day, figures)
        return dict(self._splits[key])

    def _paid_up_ratio(self, day, face):
        return self.policy.paid_up_ratio(day, face) if day < LATEST else 1

    def _split(self, face, day, figures):
        issued = self.policy.origin.issued
        begun = [
            treaty
            for treaty in self.terms.treaties
            if treaty.starts <= day and max(issued, treaty.starts) < self.ends[treaty.code]
        ]
        taken = self._facultative(begun, face, day, figures)
        for treaty in (treaty for treaty in self.automatic if treaty in begun):
            kept = self._kept_before(treaty, face, taken, day)
            amount = wanted(self, treaty, face, kept, taken, figures, self._paid_up_ratio(day, face))
            amount = min(amount, figures.capacity[treaty.code], self.left_for(treaty, face, taken, day))
            if not figures.is_tested and self.is_jumbo(treaty, face):
                amount = min(amount, self.first_split.get(treaty.code, inf))
            taken[treaty.code] = self._unless_too_small(amount, treaty)
        differing = [treaty for treaty in begun if self.differences.get(treaty.code)]
        for treaty in sorted(differing, key=lambda treaty: self.differences[treaty.code] > 0):
            own, scale = taken[treaty.code], min(1, Fraction(face, self.policy.original_face))
            most = min(own + self.left_for(treaty, face, taken, day), figures.capacity[treaty.code])
            taken[treaty.code] = max(0, min(rounded(own + self.differences[treaty.code] * scale), most))
        for treaty in (treaty for treaty in self.terms.treaties if treaty.code in self.unadvised):
            above = max(0, self.left_for(treaty, face, taken, day) - figures.room)
            taken[treaty.code] = min(self.unadvised[treaty.code], above, figures.capacity[treaty.code])
        return taken

    def _facultative(self, begun, face, day, figures):
        original, placed, taken = self.policy.original_face, {}, {}
        for treaty in begun:
            if amount := self.placed.get(treaty.code):
                is_capped = treaty.cover["method"] == "facultative_obligatory"
                placed[treaty] = min(amount, self.capacity[treaty.code]) if is_capped else amount
        for treaty, amount in placed.items():
            is_first = self.covers[treaty.code].get("decreases") == "reinsurance_first"
            falls_with = sum(placed.values()) if is_first else original
            now = max(0, rounded(amount - Fraction((original - face) * amount, falls_with or 1)))
            amount -= sum(gone for on, code, gone in self.passed if code == treaty.code and on < day < LATEST)
            taken[treaty.code] = min(amount, now, self.left_for(treaty, face, taken, day))
            if treaty.cover["method"] == "facultative_obligatory":
                taken[treaty.code] = min(taken[treaty.code], figures.capacity[treaty.code])
        return taken

    def _kept_before(self, treaty, face, taken, day):
        """What was left when the turn came of a treaty, or of the first of those that stand beside it."""
        first = group_of(treaty, self)[0]
        earlier = {one.code for one in self.automatic if one.order < first.order} | self.policy.facultative.keys()
        return self.left_for(treaty, face, {code: taken[code] for code in earlier & taken.keys()}, day)

    def left_for(self, treaty, face, taken, day=LATEST):
        """The least that the others have left at any time since a treaty started, so a termination gives it nothing."""
        until = min(day, self.ends[treaty.code] - DAY)
        days = {until, *(ends - DAY for ends in self.ends.values() if treaty.starts < ends <= until)}
        held = [(one.starts, self.ends[one.code], taken.get(one.code, 0)) for one in self.terms.treaties]
        return face - max(sum(amount for starts, ends, amount in held if starts <= on < ends) for on in days)

    def ceded_on(self, day, face=None):
        """Each treaty's amount on a day, as if cover had not ended."""
        face = self.policy.face_on(day) if face is None else face
        return self.less(self.split(face, day), day, agreed_parts(self, face, day))

    def begun_by(self, day):
        return {treaty.code for treaty in self.terms.treaties if treaty.starts <= day}

    def less(self, taken, day, parts):
        """What is left of a split on a day, once those agreed parts and all else that was taken back are gone."""
        for treaty in self.terms.treaties:
            back = sum(amount for on, code, amount in self.taken_back if on <= day and code == treaty.code)
            if back := back + parts.get(treaty.code, 0):
                taken[treaty.code] = self._unless_too_small(taken.get(treaty.code, 0) - back, treaty)
            if self.ends[treaty.code] <= day:
                taken.pop(treaty.code, None)
        return taken

    @property
    def turning_days(self):
        """Those on which a treaty may come to have a part of the policy."""
        days = {self.policy.issued, *self.policy.faces, *(one.starts for one in self.terms.treaties)}
        return sorted(day for day in days if day >= self.policy.issued)

    def first_ceded(self, code):
        return next(filter(None, (self.ceded_on(day).get(code) for day in self.turning_days)), 0)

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
            if "at_risk" in treaty.premium:
                whole = in_pricing(self, treaty, day, valued_on).work(treaty.premium["at_risk"])
                part = Fraction(max(0, whole) * 100, taken[treaty.code])
            else:
                part = self._part_at_risk(treaty, began, face, sum(taken.values()), day)
            for reinsurer, ceded in apportion(taken[treaty.code], treaty.shares).items():
                if ceded:
                    amounts = face, policy.death_benefit(day, began), ceded, rounded(ceded * part)
                    cessions.append(Cession(treaty, reinsurer, year, *amounts))
        return cessions

    def _part_at_risk(self, treaty, began, face, all_ceded, day):
        """`began` is the first day of the reinsurance year, or the issue date if that is later."""
        policy, method = self.policy, treaty.premium.get("nar", "pro_rata")
        year = policy.year_on(began)
        assured = benefit(policy, year, self.terms)
        if treaty.coinsured or method == "level":
            return assured
        if method == "schedule":
            return policy.looked_up(self.terms.tables[treaty.premium["run_off"]], year) / 1000
        ignored = year <= treaty.premium.get("ignore_reserve_years", 0)
        reserve = (0 if ignored else self.reserve(year, face, began, day)) + face * (1 - assured)
        return max(0, 1 - Fraction(reserve, face if method == "pro_rata" else all_ceded))

    def reserve(self, year, face, began=None, day=None):
        policy = self.policy
        if policy.plan.get("death_benefit") == "face_plus_account":
            return 0
        if policy.plan["kind"] == "universal_life":
            return policy.latest("account_value", began, 0)
        table = policy.reserve_table(day or began)
        return max(0, face * policy.looked_up(self.terms.tables[table], year) / 1000) if table else 0


def place(policies, terms):
    """Place one life's policies, which come in order of issue. A day has conversions, changes of face, refills,
    recaptures and issues, in that order.
    """
    policies = [policy for policy in policies if policy.benefit != "waiver"]
    placed, elections = {}, list(turns(policies, terms))
    freeing = [(day, policy) for policy in policies for day in freeing_days(policy)]

    def issue(day, continuing):
        for policy in policies:
            if policy.issued == day and policy.continues == continuing:
                placed[policy] = Placement(policy, list(placed.values()), terms)

    changing = (day for policy in policies for day in changing_days(policy))
    for day in sorted(
        {*(policy.issued for policy in policies), *changing, *(event[0] for event in elections + freeing)}
    ):
        issue(day, continuing=True)
        earlier = list(placed.values())
        for one in (one for one in earlier if day in one.due and day == one.policy.issued and not one.part):
            inherit(one, day)
        for one in (one for one in earlier if day in one.due):
            retest(one, day, one.count_others(earlier, day, in_turn=True))
            one.due.remove(day)
        freed = {placed[policy]: freed_by(placed[policy], day) for on, policy in freeing if on == day}
        for source, free in freed.items():
            refill(source, free, day, earlier)
        for on, treaty, elected, policy in elections:
            if on == day and policy in placed:
                due = [one for one in terms.treaties if (day, one, elected, policy) in elections]
                recapture(placed[policy], treaty, elected, day, earlier, due)
        issue(day, continuing=False)
    return list(placed.values())
