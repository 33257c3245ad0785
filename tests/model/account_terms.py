"""Reserves held for the reinsurers, stop loss and catastrophe. Lines are (reinsurer, item, day, amount)."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.model.arithmetic import DAY, apportion, cents, first_day, percent, quarter_of, rounded
from tests.model.periods import periods


def deposit_lines(known, treaty):
    section = "modco" if "modco" in treaty.file else "funds_withheld"

    def balances(day):
        held = percent(treaty.on(day).file[section].get("reserve_pct", 100))
        return Counter({code: rounded(reserves * held) for code, reserves in known.reserves(treaty.code, day).items()})

    for period in periods(treaty.file, treaty.file[section], known.start, known.until, usual="quarter"):
        if not period.is_settled(known.until):
            return
        before, after = balances(period.first - DAY), Counter() if period.is_last else balances(period.last)
        key = treaty.on(period.first).file[section]["interest_pct"]
        rate = known.figures.interest(treaty.file, key, period.first, period.last)
        for reinsurer in {*before, *after}:
            change, interest = (
                after[reinsurer] - before[reinsurer],
                rounded(before[reinsurer] * rate * period.months / 12),
            )
            if section == "modco":
                yield reinsurer, "modco_adjustment", period.last, -(change - interest)
            else:
                yield reinsurer, "funds_withheld", period.last, -change
                yield reinsurer, "funds_withheld_interest", period.last, interest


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


def _expected(known, terms, first, last):
    table, total = known.terms.tables[terms["mortality"]], 0
    quarters = range(quarter_of(max(first.replace(month=1, day=1), known.start)), quarter_of(last) + 1)
    for day in map(first_day, quarters):
        for retained in (_retained(life, day) for life in known.now):
            whole = sum(retained.values())
            for policy, amount in retained.items():
                rate = table.rate(policy.sex, policy.risk_class, policy.issue_age, policy.year_on(day))
                rate = min(1000, rate * percent(terms["mortality_pct"]) * (1 + Fraction(policy.table_rating, 4)))
                total += amount and rounded(amount * rate * _capped(whole, terms, "max_per_life") / whole / 4000)
    return rounded(Fraction(total * 4, len(quarters)))


def _pooled(treaty, item, day, whole, before=0, sign=1):
    now, earlier = apportion(whole, treaty.shares), apportion(before, treaty.shares)
    return [(code, item, day, sign * (now[code] - earlier[code])) for code in treaty.shares]


def _years(known, treaty):
    """(first day of cover, last day, the treaty as amended) for each calendar year."""
    for year in periods(treaty.file, {}, known.start, known.until):
        if (first := max(year.first, treaty.starts)) <= min(year.last, known.until):
            yield first, year.last, treaty.on(year.first)


def stop_loss_lines(known, whole_treaty):
    for first, last, treaty in _years(known, whole_treaty):
        terms = treaty.file["stop_loss"]
        deposit, attachment = cents(terms["premium"]), cents(terms["attachment"])
        if first >= known.start:
            yield from _pooled(treaty, "stop_loss_premium", first, deposit)

        def recovery(placed, until, attachment, first=first, terms=terms):
            claims = sum(amount for day, amount, _ in _deaths(placed, terms) if first <= day <= until)
            return _capped(max(0, claims - attachment), terms, "limit")

        if "mortality" not in terms:
            before = recovery(known.opening, last, attachment)
            for day in (one.last for one in periods(treaty.file, terms, known.start, known.until, usual="quarter")):
                if first <= day <= min(last, known.until):
                    whole = recovery(known.now, day, attachment)
                    yield from _pooled(treaty, "stop_loss_recovery", day, whole, before, -1)
                    before = whole
        elif last <= known.until:
            expected = _expected(known, terms, first, last)
            premium = max(deposit, rounded(expected * percent(terms["premium_pct"])))
            attachment = max(attachment, rounded(expected * percent(terms["attachment_pct"])))
            yield from _pooled(treaty, "stop_loss_premium", last, premium, deposit)
            yield from _pooled(treaty, "stop_loss_recovery", last, recovery(known.now, last, attachment), sign=-1)


def catastrophe_lines(known, whole_treaty):
    years = list(_years(known, whole_treaty))
    for first, last, treaty in years:
        terms = treaty.file["catastrophe"]
        now, opening = (_events(placed, terms, years[0][0], years[-1][1]) for placed in (known.now, known.opening))
        for event in {*now, *opening}:
            if first <= (day := min(now[event] or opening[event])[0]) <= last:
                whole, before = (_recovery(events[event], terms) for events in (now, opening))
                yield from _pooled(treaty, "catastrophe_recovery", day, whole, before, -1)
        if first >= known.start:
            covered = sum(_capped(sum(_retained(life, first).values()), terms, "max_per_life") for life in known.now)
            yield from _pooled(
                treaty, "catastrophe_premium", first, rounded(covered * terms["premium_per_1000"] / 1000)
            )


def _events(placed, terms, first, last):
    found = defaultdict(list)
    for day, amount, claims in _deaths(placed, terms):
        named = sorted(claim["event_id"] for claim in claims if "event_id" in claim)
        if named and first <= day <= last and not any(claim.get("cause") == "war" for claim in claims):
            found[named[0]].append((day, amount))
    return found


def _recovery(dead, terms):
    excess = max(0, sum(amount for _, amount in dead) - cents(terms["deductible"]))
    return _capped(excess, terms, "limit") if len(dead) >= terms["minimum_lives"] else 0
