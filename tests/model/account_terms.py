"""Reserves held for the reinsurers, stop loss and catastrophe. Lines are (reinsurer, item, day, amount)."""

from collections import Counter, defaultdict, namedtuple
from fractions import Fraction

from tests.model.arithmetic import DAY, add_months, apportion, cents, first_day, percent, quarter_of, rounded
from tests.model.claims import death_claim, payable
from tests.model.joint import frasier
from tests.model.periods import periods
from tests.model.transfers import moved, net

# `partners` are the first lives of its joint policies, each with the day that it died.
Death = namedtuple("Death", "day amount life partners")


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

    shared = sum(death_claim(policy, one)["claim"] for one in placement.cessions_on(day))
    anniversary = add_months(policy.issued, 12 * (policy.year_on(day) - 1))
    assured = policy.death_benefit(day, anniversary)
    paid, whole = payable(policy, assured)
    return max(0, rounded(Fraction(paid * assured, whole or 1)) - shared)


def _deaths(placed, terms):
    """(day, retained claims before any cap, the policies) for each life with a paid claim."""
    by_life = defaultdict(list)
    for one in _covered(placed, terms):
        if one.policy.cause == "death" and one.policy.is_paid:
            by_life[one.policy.last_to_die].append(one)
    for paid in by_life.values():
        yield paid[0].policy.death, sum(map(_retained_claim, paid)), [one.policy for one in paid]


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
            paid = [_parts_paid(known, code, placed) for code in terms.get("net_of", ())]
            claims = 0
            for _, amount, policies in (one for one in _deaths(placed, terms) if first <= one[0] <= until):
                off = amount * sum(parts.get(policies[0].last_to_die, 0) for parts in paid)
                claims += _capped(max(0, amount - off), terms, "max_per_life")
            return _capped(max(0, rounded(claims) - attachment), terms, "limit")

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


def _dated_events(known, years, first, last, terms):
    """(day, the event now, and at the opening) for those of one of a cover's years."""
    now, opening = (_events(placed, terms, years[0][0], years[-1][1]) for placed in (known.now, known.opening))
    for event in {*now, *opening}:
        if first <= (day := min(one.day for one in now[event] or opening[event])) <= last:
            yield day, now[event], opening[event]


def _parts_paid(known, code, placed):
    """For each life, the part of its retained claims that a catastrophe cover pays."""
    years, parts = list(_years(known, next(one for one in known.terms.accounts if one.code == code))), {}
    for first, last, treaty in years:
        terms = treaty.file["catastrophe"]
        for _, now, opening in _dated_events(known, years, first, last, terms):
            dead = now if placed is known.now else opening
            counted = {one.life: _capped(one.amount, terms, "max_per_life") for one in dead}
            paid = Fraction(_recovery(dead, terms), sum(counted.values()) or 1)
            parts |= {one.life: paid * counted[one.life] / (one.amount or 1) for one in dead}
    return parts


def catastrophe_lines(known, whole_treaty):
    years = list(_years(known, whole_treaty))
    for first, last, treaty in years:
        terms = treaty.file["catastrophe"]
        for day, now, opening in _dated_events(known, years, first, last, terms):
            whole, before = _recovery(now, terms), _recovery(opening, terms)
            yield from _pooled(treaty, "catastrophe_recovery", day, whole, before, -1)
        if first >= known.start:
            covered = sum(
                _capped(sum(one.values()), terms, "max_per_life") for one in _retained(known.now, terms, first)
            )
            yield from _pooled(
                treaty, "catastrophe_premium", first, rounded(covered * terms["premium_per_1000"] / 1000)
            )


def _events(placed, terms, first, last):
    found, spoken_for = defaultdict(list), set()
    deaths = [one for one in _deaths(placed, terms) if first <= one[0] <= last]
    for _, _, policies in deaths:
        if any("event_id" in one.claim or one.claim.get("cause") == "war" for one in policies):
            spoken_for.add(policies[0].last_to_die)
    for day, amount, policies in deaths:
        named = sorted(one.claim["event_id"] for one in policies if "event_id" in one.claim)
        if named and not any(one.claim.get("cause") == "war" for one in policies):
            life = policies[0].last_to_die
            partners = {other: on for one in policies for other, on in one.died.items() if other not in spoken_for}
            found[named[0]].append(Death(day, amount, life, partners))
    return found


def _recovery(dead, terms):
    excess = max(0, sum(_capped(one.amount, terms, "max_per_life") for one in dead) - cents(terms["deductible"]))
    partners = {life for one in dead for life, on in one.partners.items() if on >= min(other.day for other in dead)}
    return _capped(excess, terms, "limit") if len(dead) + len(partners) >= terms["minimum_lives"] else 0
