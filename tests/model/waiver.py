"""Waiver of premium, which follows the cessions of the base coverage."""

from fractions import Fraction

from tests.model.arithmetic import cents, percent, rounded, scheduled
from tests.model.forms import year_of
from tests.model.premiums import instalments, instalments_a_year


def _disabilities(base):
    """By day, the waiver that is claimed on and the yearly amount waived, or None from a recovery."""
    waivers = sorted((one for one in base.riders if one.benefit == "waiver"), key=lambda one: (one.issued, one.id))
    records = [
        (day, kind, number, named, amount)
        for number, named in enumerate([base, *sorted(waivers, key=lambda one: one.id)])
        for kind in ("disability", "recovery")
        for day, amount in named.events[kind].items()
    ]
    by_day, claim = {}, None
    for day, kind, _, named, amount in sorted(records):
        in_force = [one for one in waivers if one.in_force_on(day) and named in (base, one)]
        if kind == "recovery":
            claim = None
        elif claim:
            claim = claim[0], amount or claim[1]
        elif in_force and day < base.premiums_end:
            claim = in_force[0], amount or cents(base.row.get("annual_premium"))
        by_day[day] = claim
    return by_day


def waiver_lines(rider, placement, treaty, until):
    """(reinsurer, item, day, amount). The placement is the base's."""
    base, disabilities = rider.base, _disabilities(rider.base)

    def claim_on(day):
        return [None, *(claim for on, claim in disabilities.items() if on <= day)][-1]

    def parts(day):
        ours = placement.under(treaty.code, day) if base.in_force_on(day) and day < base.premiums_end else []
        taken = (one for one in ours if "waiver" in one.treaty.file)
        return [(one, Fraction(one.ceded, one.face * instalments_a_year(one.treaty))) for one in taken]

    def premiums(day):
        if not rider.in_force_on(day) or day >= rider.premiums_end or claim_on(day):
            return []
        return [(one, _premium(rider, one.treaty, part, day)) for one, part in parts(day)]

    def claims(day):
        claimed_on, waived = claim_on(day) or (None, 0)
        return [(one, {"waiver_claim": -rounded(waived * part)}) for one, part in parts(day) if claimed_on is rider]

    days = {rider.issued, rider.ends, rider.premiums_end, *disabilities}
    yield from instalments(placement, treaty, until, premiums, days, due_as=rider)
    yield from instalments(placement, treaty, until, claims, days)


def _premium(rider, treaty, part, day):
    premium = rounded(cents(rider.row["annual_premium"]) * part) * (treaty.premium.get("mode") != "none")
    allowed = scheduled(treaty.file["waiver"].get("allowance_pct", 0), year_of(rider, treaty, day)[0])
    return {"waiver_premium": premium, "waiver_allowance": -rounded(premium * percent(allowed))}
