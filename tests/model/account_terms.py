"""The terms of the account as a whole, worked once from all that is finally known.

Timing plays no part here, so agreeing with these totals shows that late news makes no difference to them.
"""

from collections import Counter, defaultdict
from datetime import date
from fractions import Fraction

from tests.model.arithmetic import add_months, apportion, cents, first_day, last_day, percent, rounded
from tests.model.policies import lives
from tests.model.risk import place


class Final:
    """One company at its last close. `opening` and `now` hold each life's placements."""

    def __init__(self, records, terms, first, last):
        self.terms, self.first, self.last = terms, first, last
        self.opening, self.now = (
            [place(life, terms) for life in lives(records, terms, last_day(quarter))] for quarter in (first - 1, last)
        )
        self.quarters, self.years = range(first, last + 1), range(first // 4, last // 4 + 1)

    def in_force(self, code, quarter):
        """(placement, cession) under a treaty at a quarter's end."""
        day = last_day(quarter)
        for placement in (one for life in (self.opening if quarter < self.first else self.now) for one in life):
            if placement.policy.in_force_on(day):
                ours = [one for one in placement.cessions_on(day) if one.treaty.code == code]
                yield from ((placement, cession) for cession in ours)

    def reserves(self, code, quarter, without=()):
        totals, day = Counter(), last_day(quarter)
        for placement, cession in self.in_force(code, quarter):
            if placement.policy.id not in without:
                totals[cession.reinsurer] += rounded(cession.ceded * _reserve(placement, cession, day) / cession.face)
        return totals


def _reserve(placement, cession, day):
    policy, year = placement.policy, cession.year
    if policy.plan["kind"] == "universal_life":
        return Fraction(policy.latest("account_value", day, 0))
    began, ends = (add_months(policy.issued, 12 * years) for years in (year - 1, year))
    earlier, later = placement.reserve(year - 1, cession.face) if year > 1 else 0, placement.reserve(year, cession.face)
    return earlier + (later - earlier) * Fraction((day - began).days + 1, (ends - began).days)


def deposit_lines(final, code, file):
    """(reinsurer, item, day, amount), as all the functions here give."""
    terms = file.get("modco") or file["funds_withheld"]
    for quarter in final.quarters:
        before, after = final.reserves(code, quarter - 1), final.reserves(code, quarter)
        for reinsurer in {*before, *after}:
            held = percent(terms.get("reserve_pct", 100))
            opening, closing = rounded(before[reinsurer] * held), rounded(after[reinsurer] * held)
            interest, day = rounded(opening * percent(terms["interest_pct"]) / 4), last_day(quarter)
            if "modco" in file:
                yield reinsurer, "modco_adjustment", day, -(closing - opening - interest)
            else:
                yield reinsurer, "funds_withheld", day, opening - closing
                yield reinsurer, "funds_withheld_interest", day, interest


def _capped(amount, terms, key):
    return min(amount, cents(terms[key])) if key in terms else amount


def _deaths(placed, terms):
    """(day, retained claims, the claim rows) for each life with a paid claim."""
    for life in placed:
        paid = [one for one in life if one.policy.cause == "death" and one.policy.status == "paid"]
        total = 0
        for one in paid:
            day, claim = one.policy.death, one.policy.claim
            face = one.policy.face_on(day)
            amount = min(face, cents(claim["amount_paid"])) if "amount_paid" in claim else face
            shared = sum(rounded(Fraction(amount * cession.at_risk, face)) for cession in one.cessions_on(day))
            total += max(0, amount - shared)
        if paid:
            yield day, _capped(total, terms, "max_per_life"), [one.policy.claim for one in paid]


def _retained(life, day):
    in_force = [one for one in life if one.policy.in_force_on(day)]
    ceded = [sum(cession.at_risk for cession in one.cessions_on(day)) for one in in_force]
    return {one.policy: max(0, one.policy.face_on(day) - part) for one, part in zip(in_force, ceded, strict=True)}


def _expected(final, terms, year):
    table, total = final.terms.tables[terms["mortality"]], 0
    quarters = [quarter for quarter in final.quarters if quarter // 4 == year]
    for day in map(first_day, quarters):
        for retained in (_retained(life, day) for life in final.now):
            whole = sum(retained.values())
            for policy, amount in retained.items():
                rate = table.rate(policy.sex, policy.risk_class, policy.issue_age, policy.year_on(day))
                rate = min(1000, rate * percent(terms["mortality_pct"]) * (1 + Fraction(policy.table_rating, 4)))
                total += amount and rounded(amount * rate * _capped(whole, terms, "max_per_life") / whole / 4000)
    return rounded(Fraction(total * 4, len(quarters)))


def _pooled(file, item, day, whole, before=0, sign=1):
    shares = {one["code"]: percent(one["share_pct"]) for one in file["reinsurers"]}
    now, earlier = apportion(whole, shares), apportion(before, shares)
    return [(code, item, day, sign * (now[code] - earlier[code])) for code in shares]


def stop_loss_lines(final, file):
    terms = file["stop_loss"]
    for year in final.years:
        start, end, deposit = date(year, 1, 1), date(year, 12, 31), cents(terms["premium"])
        if start >= first_day(final.first):
            yield from _pooled(file, "stop_loss_premium", start, deposit)

        def recovery(placed, until, attachment, start=start):
            claims = sum(amount for day, amount, _ in _deaths(placed, terms) if start <= day <= until)
            return _capped(max(0, claims - attachment), terms, "limit")

        attachment = cents(terms["attachment"])
        if "mortality" not in terms:
            before = recovery(final.opening, end, attachment)
            for day in (last_day(quarter) for quarter in final.quarters if quarter // 4 == year):
                whole = recovery(final.now, day, attachment)
                yield from _pooled(file, "stop_loss_recovery", day, whole, before, -1)
                before = whole
        elif end <= last_day(final.last):
            expected = _expected(final, terms, year)
            premium = max(deposit, rounded(expected * percent(terms["premium_pct"])))
            attachment = max(attachment, rounded(expected * percent(terms["attachment_pct"])))
            yield from _pooled(file, "stop_loss_premium", end, premium, deposit)
            yield from _pooled(file, "stop_loss_recovery", end, recovery(final.now, end, attachment), sign=-1)


def catastrophe_lines(final, file):
    terms = file["catastrophe"]

    def events(placed):
        found = defaultdict(list)
        for day, amount, claims in _deaths(placed, terms):
            named = sorted(claim["event_id"] for claim in claims if "event_id" in claim)
            if named and day.year in final.years and not any(claim.get("cause") == "war" for claim in claims):
                found[named[0]].append((day, amount))
        return found

    def recovery(dead):
        excess = max(0, sum(amount for _, amount in dead) - cents(terms["deductible"]))
        return _capped(excess, terms, "limit") if len(dead) >= terms["minimum_lives"] else 0

    now, opening = events(final.now), events(final.opening)
    for event in {*now, *opening}:
        day = min(now[event] or opening[event])[0]
        yield from _pooled(file, "catastrophe_recovery", day, recovery(now[event]), recovery(opening[event]), -1)
    for day in (first_day(quarter) for quarter in final.quarters if quarter % 4 == 0):
        covered = sum(_capped(sum(_retained(life, day).values()), terms, "max_per_life") for life in final.now)
        yield from _pooled(file, "catastrophe_premium", day, rounded(covered * terms["premium_per_1000"] / 1000))
