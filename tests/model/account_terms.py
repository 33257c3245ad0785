"""Reserves held for the reinsurers, stop loss and catastrophe. Lines are (reinsurer, item, day, amount)."""

from collections import Counter, defaultdict
from fractions import Fraction

from tests.model.arithmetic import DAY, add_months, apportion, cents, first_day, percent, quarter_of, rounded
from tests.model.joint import frasier
from tests.model.periods import periods
from tests.model.transfers import moved, net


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
        held, days = percent(treaty.on(period.first).file[section].get("reserve_pct", 100)), period.last - period.first
        for reinsurer in treaty.reinsurers:
            came = moved(known, treaty, reinsurer, period.first, period.takes_to)
            for_days = sum(one.amount * (period.last + DAY - one.day).days for one in came if one.day >= known.start)
            earning = max(0, before[reinsurer] + held * rounded(Fraction(for_days, days.days + 1)))
            change, interest = after[reinsurer] - before[reinsurer], rounded(earning * rate * period.months / 12)
            if section == "modco":
                unpaid = 0 if "reserve_transfer" in treaty.file else net(came)
                yield reinsurer, "modco_adjustment", period.last, -(change - unpaid - interest)
            else:
                yield reinsurer, "funds_withheld", period.last, -change
                yield reinsurer, "funds_withheld_interest", period.last, interest


def transfer_lines(known, treaty):
    for period in periods(treaty.file, treaty.file["reserve_transfer"], known.start, known.until, usual="quarter"):
        paid = percent(treaty.on(period.first).file["reserve_transfer"].get("pct", 100))
        for reinsurer in treaty.reinsurers if period.is_settled(known.until) else ():
            came = moved(known, treaty, reinsurer, period.first, period.takes_to)
            yield reinsurer, "reserve_transfer", period.last, rounded(net(came) * paid)


def _capped(amount, terms, key):
    return min(amount, cents(terms[key])) if key in terms else amount


def _covered(placed, terms):
    """Only a catastrophe cover, which alone has a deductible, counts accidental death."""
    return [one for life in placed for one in life if one.policy.benefit == "life" or "deductible" in terms]


def _retained_claim(placement):
    policy, day = placement.policy, placement.policy.death

    def paid(assured):
        return min(assured, cents(policy.claim["amount_paid"])) if "amount_paid" in policy.claim else assured

    shared = sum(rounded(Fraction(paid(one.assured) * one.at_risk, one.assured)) for one in placement.cessions_on(day))
    anniversary = add_months(policy.issued, 12 * (policy.year_on(day) - 1))
    return max(0, paid(policy.death_benefit(day, anniversary)) - shared)


def _deaths(placed, terms):
    """(day, retained claims, the claim rows) for each life with a paid claim."""
    by_life = defaultdict(list)
    for one in _covered(placed, terms):
        if one.policy.cause == "death" and one.policy.status == "paid":
            by_life[one.policy.last_to_die].append(one)
    for paid in by_life.values():
        total = _capped(sum(map(_retained_claim, paid)), terms, "max_per_life")
        yield paid[0].policy.death, total, [one.policy.claim for one in paid]


def _retained(placed, terms, day):
    """For each life, the retained amount of each of its policies."""
    by_life = defaultdict(dict)
    for one in (one for one in _covered(placed, terms) if one.policy.in_force_on(day)):
        ceded = sum(cession.at_risk for cession in one.cessions_on(day))
        by_life[one.policy.lives[0].id][one.policy] = max(0, one.policy.sum_assured(day, day) - ceded)
    return by_life.values()


def _mortality(known, terms, policy, day):
    """Per 1,000."""
    table, origin = known.terms.tables[terms["mortality"]], policy.origin

    def rate(life, risk_class, rating, year):
        standard = table.rate(life.sex, risk_class, life.issue_age(known.terms.age_basis), year)
        rated = standard * percent(terms["mortality_pct"]) * (1 + Fraction(rating, 4))
        return min(1000, rated) if life.insurable else 1000

    (first, *second), year = origin.lives, origin.year_on(day)
    lives = [
        (first, policy.class_on(day), policy.rating_on(day)),
        *((one, one.risk_class, one.rating) for one in second),
    ]
    if not second:
        return rate(*lives[0], year)
    return frasier(*([rate(*life, t) for t in range(1, year + 1)] for life in lives))


def _expected(known, terms, first, last):
    quarters, total = range(quarter_of(max(first.replace(month=1, day=1), known.start)), quarter_of(last) + 1), 0
    for day in map(first_day, quarters):
        for retained in _retained(known.now, terms, day):
            whole = sum(retained.values())
            for policy, amount in retained.items():
                rate = _mortality(known, terms, policy, day)
                total += amount and rounded(
                    Fraction(amount * rate * _capped(whole, terms, "max_per_life"), whole * 4000)
                )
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
            covered = sum(
                _capped(sum(one.values()), terms, "max_per_life") for one in _retained(known.now, terms, first)
            )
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
