"""Profit commission and the sliding scale. Lines are (reinsurer, item, day, amount)."""

from datetime import date
from fractions import Fraction
from functools import partial

from tests.model.arithmetic import DAY, add_months, apportion, cents, percent, rounded
from tests.model.known import ceded_at_issue
from tests.model.periods import MONTHS, months_between, periods
from tests.model.transfers import moved, net

PREMIUMS = {"premium", "substandard", "flat_extra", "policy_fee"}
ALLOWANCES = {"allowance", "flat_extra_allowance", "premium_tax", "ceding_commission"}
CLAIMS = {"claim", "claim_interest", "claim_expense", "outstanding", "surrender", "dividend", "maturity"}
_FAMILIES = {
    "premiums": PREMIUMS | {"waiver_premium"},
    "allowances": ALLOWANCES | {"waiver_allowance"},
    "benefits": CLAIMS | {"waiver_claim"},
}


def on_cessions(treaty, family):
    """The family's items, with the treaty's own charges."""
    return _FAMILIES[family] | treaty.charges_of(family)


def sliding_allowances(known, treaty, without=()):
    """(reinsurer, period, amount) for each period that is settled."""
    terms = treaty.file.get("sliding_scale")
    for period in periods(treaty.file, terms, known.start, known.until) if terms else ():
        scale = treaty.on(period.first).file["sliding_scale"]["points"]
        points = [(one["loss_ratio_pct"], one["allowance_pct"]) for one in scale]
        for reinsurer in treaty.reinsurers if period.is_settled(known.until) else ():
            total = partial(
                known.total, treaty.code, first=period.first, last=period.takes_to, whose=reinsurer, without=without
            )
            if (premiums := total(on_cessions(treaty, "premiums"))) > 0:
                loss_ratio = Fraction(-100 * total(on_cessions(treaty, "benefits")), premiums)
                final = rounded(premiums * percent(_on_scale(points, loss_ratio)))
                yield reinsurer, period, -total({"allowance", "flat_extra_allowance"}) - final


def sliding_lines(known, treaty):
    return [
        (whose, "sliding_allowance", one.posted_on, amount) for whose, one, amount in sliding_allowances(known, treaty)
    ]


def _on_scale(points, ratio):
    low = max(one for one in points if one[0] <= ratio or one == points[0])
    high = next((one for one in points if one[0] > ratio), points[-1])
    return low[1] if low == high else low[1] + (high[1] - low[1]) * (ratio - low[0]) / (high[0] - low[0])


def _too_large(placed, code, terms):
    if "largest_cession" not in terms:
        return set()
    largest = cents(terms["largest_cession"])
    large = [one.policy for life in placed for one in life if one.first_ceded(code) > largest]
    return {one.id for policy in large for one in (policy, *policy.riders) if one is policy or one.benefit == "waiver"}


def _margin(terms, premiums, own, pool, months):
    yearly = sum(one.ceded for one in own) * Fraction(terms.get("margin_per_1000", 0)) / 1000
    yearly += len(own) * cents(terms.get("margin_per_cession"))
    in_force = sum(one.ceded for one in pool)
    cuts = [band["reduction_pct"] for band in terms.get("margin_bands", ()) if in_force > cents(band["above"])]
    margin = premiums * percent(terms.get("margin_pct", 0)) + yearly * months / 12
    return rounded(margin * (1 - percent(cuts[-1] if cuts else 0)))


def _refund(terms, profit, premiums):
    """The first rate on all the profit, and each tier's step up on what is above its level."""
    refund, rate = profit * percent(terms["refund_pct"]), terms["refund_pct"]
    for tier in terms.get("refund_tiers", ()):
        above = max(0, profit - rounded(max(0, premiums) * percent(tier["above_pct"])))
        refund, rate = refund + above * percent(tier["refund_pct"] - rate), tier["refund_pct"]
    return rounded(refund)


def _name(period, length):
    first, last = period.first, period.planned_last
    if first.day == 1 and (first.month - 1) % length == 0 and months_between(first, last) == length:
        number = (first.month - 1) // length + 1
        return f"{first.year}" + {1: f"-{number:02}", 3: f"Q{number}", 6: f"H{number}", 12: ""}[length]
    return f"{first:%Y-%m}/{last:%Y-%m}" if first.day == 1 else f"{first}/{last}"


def statements(known, treaty, reinsurer):
    """(period, statement) for each period so far. A provisional one has only what is known before its end."""
    code, terms, eve = treaty.code, treaty.profit_commission, known.start - DAY
    without = _too_large(known.now, code, terms)
    total = partial(known.total, code, whose=reinsurer, without=without)
    lines = [line for sheet in treaty.file.get("worksheets", ()) for line in sheet["lines"]]
    premium_items, allowance_items, claim_items = (
        on_cessions(treaty, family) | {line["name"] for line in lines if line.get("family") == family}
        for family in _FAMILIES
    )

    slid = [
        (one.last, amount) for whose, one, amount in sliding_allowances(known, treaty, without) if whose == reinsurer
    ]
    issued = [one for one in ceded_at_issue(known.now, code) if one[0].policy.id not in without]

    def held(day, left_out):
        return known.reserves(code, day, left_out)[reinsurer] if terms.get("reserves") == "policy" else 0

    def opening(key):
        """Opening amounts belong to the pool of the opening position, even if another replaces it the next day."""
        return apportion(cents(terms.get(key)), treaty.on(eve).shares).get(reinsurer, 0)

    once_without = _too_large(known.opening, code, terms)
    reserve, deficits = opening("opening_reserve") + held(eve, once_without), {}
    for period in periods(treaty.file, terms, known.start, known.until):
        if period.number == 1:
            deficits[period.first] = opening("opening_deficit")  # Each is kept by the day after its period of origin.
        terms, first, last = treaty.on(period.first).profit_commission, period.first, period.last
        if terms.get("ends_with_new_business") and treaty.cover.get("issued_to", date.max) < first:
            return
        takes_to = date.max if period.is_last else last
        premiums, claims, allowances = (
            total(one, first, takes_to) for one in (premium_items, claim_items, allowance_items)
        )
        allowances += sum(amount for ended, amount in slid if first <= ended <= last)
        so_far = min(last, known.until)
        came = moved(known, treaty, reinsurer, first, so_far) if terms.get("reserves") == "policy" else []
        came = [one for one in came if one.policy not in (without if one.sign > 0 else once_without)]
        taken_on, given_up = net(one for one in came if one.amount > 0), -net(one for one in came if one.amount < 0)
        statement = {
            "period": _name(period, MONTHS[terms.get("period", "year")]),
            "status": "final" if period.is_settled(known.until) else "provisional",
            "reserve_in": reserve + taken_on,
            "premiums": premiums,
            "claims": -claims,
            "allowances": -allowances,
            "deficit_in": sum(deficits.values()),
        }
        pool = [
            one
            for placement, ours in known.in_force(code, so_far)
            if placement.policy.id not in without
            for one in ours
        ]
        own = [one for one in pool if one.reinsurer == reinsurer]
        margin = statement["margin"] = _margin(terms, premiums, own, pool, months_between(first, so_far))
        if so_far < last:
            yield period, statement
            return

        year = total(premium_items, add_months(last + DAY, -12), period.takes_to)
        unexpired = sum(rounded(year * percent(terms.get(key, 0))) for key in ("reserve_pct", "unreported_pct"))
        has_left = not own and reinsurer not in treaty.on(last).shares
        reserve = held(last, without) + (0 if period.is_last or has_left else unexpired)
        result = statement["reserve_in"] + premiums + claims + allowances - margin - reserve - given_up

        expired = [since for since in deficits if add_months(since, 12 * terms.get("carry_years", 99)) <= last]
        forgiven = sum(deficits.pop(since) for since in expired)
        rate = known.figures.interest(treaty.file, terms.get("interest_pct", 0), max(first, known.start), last)
        interest = {since: rounded(deficit * rate * period.months / 12) for since, deficit in deficits.items()}
        left = max(0, result)
        for since in sorted(deficits):
            owing = deficits[since] + interest[since]
            deficits[since], left = max(0, owing - left), max(0, left - owing)
        deficits[last + DAY] = max(0, -result)

        new = [ours for one, ours in issued if first <= one.policy.issued <= last]
        enough = len(own) >= terms.get("minimum_in_force", 0)
        enough &= sum(one.reinsurer == reinsurer for ours in new for one in ours) >= terms.get("minimum_new", 0)
        yield (
            period,
            statement
            | {
                "reserve_out": reserve + given_up,
                "result": result,
                "forgiven": forgiven,
                "interest": sum(interest.values()),
                "deficit_out": sum(deficits.values()),
                "refund": _refund(terms, left, premiums) if enough else 0,
            },
        )
