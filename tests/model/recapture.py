"""Recapture after a rise in retention."""

from tests.model.arithmetic import add_months


def turns(policies, terms):
    """(day, treaty, date of election, policy), in the order that they are taken within a day."""
    for treaty in terms.treaties:
        clause = treaty.file.get("recapture", {})
        for elected in sorted(clause.get("dates", ())):
            for policy in policies:
                origin = policy.origin
                if origin.issued < elected:
                    ripe = add_months(origin.issued, 12 * clause["after_years"])
                    yield origin.anniversary_from(max(elected, ripe)), treaty, elected, policy


def recapture(placement, treaty, elected, day, placed):
    """`placed` holds the policies issued before the day."""
    kept_at_issue = placement.left_for(treaty, placement.policy.original_face, placement.first_split)
    if not placement.policy.in_force_on(day) or kept_at_issue < placement.room:
        return
    raised = placement.terms.retention_of(placement.policy, issued=elected)
    rise = raised - placement.retention - sum(amount for _, _, amount in placement.taken_back)
    placement.take_back(treaty, day, min(rise, raised - placement.kept_on_life(placed, day)))
