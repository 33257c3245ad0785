"""Profit commission with all its further terms, and the sliding scale, from all that is finally known."""

from collections import Counter
from fractions import Fraction

from tests.model.arithmetic import apportion, cents, first_day, last_day, percent, quarter_of, rounded
from tests.model.profit import ALLOWANCES, CLAIMS, PREMIUMS


class Experience:
    """`owed` is the position less the opening position."""

    def __init__(self, owed, first, code, reinsurer, without=()):
        self.amounts = Counter()
        for (treaty, whose, policy, item, day), amount in owed.items():
            if (treaty, whose) == (code, reinsurer) and policy not in without:
                self.amounts[max(first, quarter_of(day)), item] += amount

    def total(self, items, end, quarters):
        return sum(self.amounts[quarter, item] for quarter in range(end - quarters + 1, end + 1) for item in items)


def _periods(final, terms):
    length = 1 if terms.get("period") == "quarter" else 4
    return [(end, length) for end in final.quarters if end % length == length - 1]


def sliding(final, file, experience):
    """By the last quarter of each period."""
    lines = Counter()
    for end, length in _periods(final, file["sliding_scale"]) if "sliding_scale" in file else ():
        premiums = experience.total(PREMIUMS, end, length)
        if premiums > 0:
            ratio = Fraction(-100 * experience.total(CLAIMS, end, length), premiums)
            points = [(one["loss_ratio_pct"], one["allowance_pct"]) for one in file["sliding_scale"]["points"]]
            low, high = max(one for one in points if one[0] <= ratio or one == points[0]), points[-1]
            high = next((one for one in points if one[0] > ratio), high)
            rate = low[1] if low == high else low[1] + (high[1] - low[1]) * (ratio - low[0]) / (high[0] - low[0])
            provisional = -experience.total({"allowance", "flat_extra_allowance"}, end, length)
            lines[end] = provisional - rounded(premiums * percent(rate))
    return lines


def _too_large(placed, code, terms):
    def first_ceded(one):
        days = [one.policy.issued, *one.policy.events["face_change"]]
        return next(filter(None, (one.split(one.policy.face_on(day)).get(code) for day in days)), 0)

    largest = cents(terms.get("largest_cession", 10**12))
    return {one.policy.id for life in placed for one in life if first_ceded(one) > largest}


def _new_cessions(final, code, reinsurer, end, length, without):
    new = [one for life in final.now for one in life if end - length < quarter_of(one.policy.issued) <= end]
    taken = [one for one in new if one.policy.id not in without and one.policy.in_force_on(one.policy.issued)]
    return sum(
        (c.treaty.code, c.reinsurer) == (code, reinsurer) for one in taken for c in one.cessions_on(one.policy.issued)
    )


def _margin(terms, premiums, own, pool, length):
    yearly = sum(one.ceded for one in own) * Fraction(terms.get("margin_per_1000", 0)) / 1000
    yearly += len(own) * cents(terms.get("margin_per_cession"))
    cuts = [band["reduction_pct"] for band in terms.get("margin_bands", ()) if pool > cents(band["above"])]
    margin = premiums * percent(terms.get("margin_pct", 0)) + yearly * length / 4
    return rounded(margin * (1 - percent(cuts[-1] if cuts else 0)))


def _refund(terms, profit, premiums):
    """The first rate on all the profit, and each tier's step up on what is above its level."""
    refund, rate = profit * percent(terms["refund_pct"]), terms["refund_pct"]
    for tier in terms.get("refund_tiers", ()):
        above = max(0, profit - rounded(max(0, premiums) * percent(tier["above_pct"])))
        refund, rate = refund + above * percent(tier["refund_pct"] - rate), tier["refund_pct"]
    return rounded(refund)


def refunds(final, treaty, file, reinsurer, owed):
    """By the last quarter of each period."""
    terms, code, lines = file["profit_commission"], treaty.code, {}
    without = _too_large(final.now, code, terms)
    experience = Experience(owed, final.first, code, reinsurer, without)
    slid = sliding(final, file, experience)

    def held(quarter, left_out):
        return final.reserves(code, quarter, left_out)[reinsurer] if terms.get("reserves") == "policy" else 0

    reserve, deficit = (
        apportion(cents(terms.get(key)), treaty.shares)[reinsurer] for key in ("opening_reserve", "opening_deficit")
    )
    reserve += held(final.first - 1, _too_large(final.opening, code, terms))
    deficits = None
    for end, length in _periods(final, terms):
        closed = file["cover"].get("issued_to")
        if terms.get("ends_with_new_business") and closed and closed < first_day(end - length + 1):
            break
        deficits = {end - length: deficit} if deficits is None else deficits
        pool = [one for placement, one in final.in_force(code, end) if placement.policy.id not in without]
        own = [one for one in pool if one.reinsurer == reinsurer]
        premiums, year = experience.total(PREMIUMS, end, length), experience.total(PREMIUMS, end, 4)
        result = reserve + premiums + experience.total(CLAIMS | ALLOWANCES, end, length)
        result += sum(slid[end - back] for back in range(length))
        reserve = held(end, without)
        reserve += sum(rounded(year * percent(terms.get(key, 0))) for key in ("reserve_pct", "unreported_pct"))
        result -= reserve + _margin(terms, premiums, own, sum(one.ceded for one in pool), length)
        left = max(0, result)
        deficits = {when: owing for when, owing in deficits.items() if end - when <= 4 * terms.get("carry_years", 99)}
        for when, owing in sorted(deficits.items()):
            grown = owing + rounded(owing * percent(terms.get("interest_pct", 0)) * length / 4)
            deficits[when], left = max(0, grown - left), max(0, left - grown)
        deficits[end] = max(0, -result)
        enough = len(own) >= terms.get("minimum_in_force", 0)
        if enough and _new_cessions(final, code, reinsurer, end, length, without) >= terms.get("minimum_new", 0):
            lines[end] = -_refund(terms, left, premiums)
    return lines


def profit_lines(final, treaty, file, owed):
    for reinsurer in treaty.shares:
        slid = sliding(final, file, Experience(owed, final.first, treaty.code, reinsurer))
        refunded = refunds(final, treaty, file, reinsurer, owed) if "profit_commission" in file else {}
        for item, lines in (("sliding_allowance", slid), ("profit_commission", refunded)):
            yield from ((reinsurer, item, last_day(end), amount) for end, amount in lines.items())
