"""Testing a change of face on its own day, against all the life's other policies."""

from collections import namedtuple
from math import inf

from tests.model.arithmetic import DAY, cents
from tests.model.sharing import AUTOMATIC

# `life` is what a formula reads of the other policies, where that is not as at issue.
Figures = namedtuple("Figures", "room capacity is_tested life", defaults=(True, None))


def changing_days(policy):
    days = {day for day in policy.faces if day > policy.issued} | ({policy.issued} if policy.continues else set())
    return {day for day in days if policy.counts_on(day)}


def face_before(placement, day):
    if placement.part and day == placement.policy.issued:
        return placement.policy.moved
    return _the_day_before(placement, day).policy.face_on(day - DAY)


def _the_day_before(placement, day):
    return placement.parent if day == placement.policy.issued and not placement.part else placement


def bound_by(placement):
    """The codes of the treaties whose limits hold for the policy."""
    policy = placement.policy
    return {
        code
        for code, cover in placement.covers.items()
        if (
            policy.fits(cover) and code not in policy.facultative
            if cover["method"] in AUTOMATIC
            else policy.fits(cover) or code in policy.facultative
        )
    }


def inherit(heir, day):
    parent = heir.parent
    if (theirs := parent.figures_on(day - DAY)).is_tested:
        capacity = dict(heir.capacity)
        for code in bound_by(heir) & bound_by(parent):
            moved = theirs.capacity[code]
            capacity[code] = moved if capacity[code] == inf else max(0, capacity[code] + moved - parent.capacity[code])
        heir.tested[day] = Figures(max(0, heir.room + theirs.room - parent.room), capacity)


def retest(placement, day, others):
    """`others` is what stands on the life that day, apart from the policy."""
    policy, codes, bound = placement.policy, list(placement.covers), bound_by(placement)
    earlier, face, before = _the_day_before(placement, day), policy.face_on(day), face_before(placement, day)
    increase, was, names = max(0, face - before), placement.figures_on(day), placement.names_with(others)
    had = dict.fromkeys(codes, 0) | earlier.split(before, day)
    if placement.part and day == policy.issued:
        had = {code: amount * (code in placement.part.begun) for code, amount in placement.part.moves.items()}
    free = {
        code: max(0, placement.limit(cover, names) - others.carried[code]) if code in bound else inf
        for code, cover in placement.covers.items()
    }

    def back(code):
        return sum(amount for _, whose, amount in placement.taken_back if whose == code)

    begun = placement.begun_by(day)
    takes = {code: amount for code, amount in placement.split(face).items() if code not in begun}
    takes |= placement.split(face, day)
    if not increase and all(amount <= max(had[code], free[code] + back(code)) for code, amount in takes.items()):
        return

    def parties(split, of_face):
        ceded = placement.less(dict(split), day, {})
        return [*(ceded.get(code, 0) for code in codes), of_face - sum(ceded.values())]

    old = parties(had, before)
    all_back = sum(map(back, codes))
    room = min(placement.raised - others.kept - all_back, max(was.room, min(was.room + increase, placement.retention)))
    room = max(room, min(was.room, old[-1] - all_back))
    for code in codes:
        if given_up := min(max(0, -room), max(0, back(code) - had[code])):
            placement.taken_back.append((day, code, -given_up))
            room += given_up

    capacity, most = {code: min(was.capacity[code], max(had[code], free[code] + back(code))) for code in codes}, {}
    for treaty in placement.automatic:
        code, cover = treaty.code, placement.covers[treaty.code]
        insured = face + others.insured + cents(policy.row.get("other_insurance"))
        if "jumbo_limit" in cover and insured > names.amount(cover["jumbo_limit"]):
            most[code] = (had if treaty.starts <= day else earlier.split(before)).get(code, 0)
            capacity[code] = min(capacity[code], most[code])
        if not was.is_tested and placement.is_jumbo(treaty, before):
            capacity[code] = min(capacity[code], placement.first_split.get(code, 0))

    def shared(figures):
        return parties(placement.split(face, day, figures), face)

    floors = list(map(min, old, shared(Figures(was.room, capacity))))

    def is_fair(figures):
        return all(amount >= floor for amount, floor in zip(shared(figures), floors, strict=True))

    room = _towards(was.room, max(0, room), lambda value: is_fair(Figures(value, capacity)))
    for code in (code for code in codes if code in bound and capacity[code] < inf):
        target = max(capacity[code], min(capacity[code] + increase, free[code], most.get(code, inf)))
        capacity[code] = _towards(
            capacity[code], target, lambda value, code=code: is_fair(Figures(room, capacity | {code: value}))
        )
    for code in (code for code in codes if placement.covers[code]["method"] == "formula"):
        then, now = (
            placement.split(face, day, Figures(room, capacity, True, life)).get(code, 0) for life in (None, others)
        )
        if max(now, had[code]) < then:
            capacity[code] = max(now, had[code])
    placement.tested[day] = Figures(room, capacity)


def _towards(good, target, is_fair):
    if good == target or is_fair(target):
        return target
    while abs(target - good) > 1:
        middle = (good + target) // 2
        good, target = (middle, target) if is_fair(middle) else (good, middle)
    return good
