"""Recapture, after a rise in retention or of an agreed part."""

from copy import copy
from functools import partial

from tests.model.arithmetic import DAY, add_months
from tests.model.charges import names_of_a_charge
from tests.model.sharing import group_of, portions_of


def turns(policies, terms):
    """(day, treaty, date of election, policy), in the order that they are taken within a day."""
    for treaty in terms.treaties:
        clause = treaty.file.get("recapture", {})
        for elected in sorted(clause.get("dates", ())):
            for policy in policies:
                origin = policy.origin
                if origin.issued < elected:
                    ripe = add_months(origin.issued, 12 * int(policy.names.work(str(clause["after_years"]))))
                    day = max(elected, ripe)
                    yield day if clause.get("on") == "date" else origin.anniversary_from(day), treaty, elected, policy


def recapture(placement, treaty, elected, day, placed, due):
    """`placed` holds the policies issued before the day, and `due` the treaties whose turn it is that day.

    What treaties side by side give up is settled at the first of their turns, and each gives its portion on its own.
    """
    policy, portions = placement.policy, placement.portions.setdefault(elected, {})
    kept_at_issue = placement.left_for(treaty, policy.original_face, placement.first_split)
    is_ceded = treaty in placement.automatic or treaty.code in policy.facultative | placement.unadvised
    if not policy.in_force_on(day) or not is_ceded or kept_at_issue < placement.room:
        return
    raised = placement.terms.retention_of(policy, issued=elected)
    rise = raised - placement.retention - sum(amount for _, _, amount in placement.taken_back)
    most = min(rise, raised - placement.kept_on_life(placed, day))
    if treaty not in portions:
        portions |= portions_of(placement, treaty, day, most)
    for one in (one for one in group_of(treaty, placement) if one in due):
        if taken := placement.take_back(one, day, min(most, portions[one])):
            placement.raised = max(placement.raised, raised)
        portions[one], most = 0, most - taken


def agreed_parts(placement, face, day, agreed_by=None):
    """By treaty, what the parts agreed by a day come to on a face."""
    agreed = [
        (one, part) for one in placement.terms.treaties for part in one.file.get("recapture", {}).get("parts", ())
    ]
    gone = {}
    for effective in sorted({part["effective"] for _, part in agreed if part["effective"] <= (agreed_by or day)}):
        eve, then = effective - DAY, placement
        while then.policy.issued > eve and then.policy.continues and not then.is_released:
            then = then.parent
        is_over = placement.policy.ends == effective and placement.policy.cause != "conversion"
        if then.policy.issued > eve or then.policy.ends < effective or is_over:
            continue
        whole = {code: amount for code, amount in placement.split(face, day).items() if code in then.begun_by(eve)}
        had = placement.less(whole, eve, gone)
        left = dict(had)
        for treaty, part in agreed:
            code = treaty.code
            if part["effective"] != effective or not had.get(code) or not then.ceded_on(eve).get(code):
                continue
            if _names(then, code, eve, then.policy.face_on(eve), then.ceded_on(eve)).work(part.get("when", "TRUE")):
                amount = _names(then, code, eve, face, had).amount(part["amount"])
                left[code] -= max(0, min(amount, left[code]))
        gone = {code: gone.get(code, 0) + had.get(code, 0) - left.get(code, 0) for code in {*gone, *had}}
    return gone


def _names(placement, code, day, face, ceded):
    """Of the policy on a day, had it then had that face, and those amounts ceded."""
    other = copy(placement)
    if face != placement.policy.face_on(day):
        other.policy = copy(placement.policy)
        other.policy.faces = placement.policy.faces | {day: face}
        other.policy.death_benefit = other.policy.sum_assured
    other.ceded_on, other.first_ceded = lambda _: dict(ceded), placement.first_ceded
    other.cessions_on = partial(type(placement)._cessions_on, other)
    return names_of_a_charge(other, other.under(code, day), day)
