"""Recapture after a rise in retention."""

from tests.model.arithmetic import add_months
from tests.model.sharing import portions_of


def turns(policies, terms):
    """(day, treaty, date of election, policy), in the order that they are taken within a day."""
    for treaty in terms.treaties:
        clause = treaty.file.get("recapture", {})
        for elected in sorted(clause.get("dates", ())):
            for policy in policies:
                origin = policy.origin
                if origin.issued < elected:
                    ripe = add_months(origin.issued, 12 * int(policy.names.work(str(clause["after_years"]))))
                    yield origin.anniversary_from(max(elected, ripe)), treaty, elected, policy


def recapture(placement, treaty, elected, day, placed):
    """`placed` holds the policies issued before the day.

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
    placement.take_back(treaty, day, min(most, portions[treaty]))
