"""When each policy's cover ends, and why."""

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import ColumnSet, Days, Flags, Integers
from treatybook.core.columns import BLANK, Array, lowest, marked, match, matching
from treatybook.core.corrections import Correction
from treatybook.core.dates import add_months
from treatybook.core.periods import DAWN, NEVER
from treatybook.rules.history.booked import PolicyDays, Transactions
from treatybook.rules.history.conversion import conversion_days, not_taken
from treatybook.rules.history.policies import Insured
from treatybook.rules.history.policy_changes import extended_to
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.version import corrected


class CoverEnds(ColumnSet):
    """A row for each policy."""

    end_day: Days  # NEVER if there is none
    end_cause: Integers  # a Cause
    death_day: Days  # whether or not it ended the cover
    is_claim: Flags  # the death ended it, and is a claim on it, whether or not that has been made


def cover_ends(insured: Insured) -> CoverEnds:
    policies, claims = insured.policies, insured.claims
    size, issue_day, death_day = len(policies), policies.issue_day, death_days(insured)
    surrenders, riders = insured.of_type("surrender"), insured.riders

    def of_base(days: Array) -> Array:
        theirs = np.full(size, NEVER)
        theirs[riders] = np.maximum(days[policies.base[riders]], issue_day[riders])
        return theirs

    cancelled = not_taken(insured)
    rescinded = insured.with_riders(marked(size, claims.row[claims.status == "rescinded"]))
    expired = np.minimum(plan_expiry_days(insured), extended_to(size, insured.transactions))
    never_began = np.where(death_day < issue_day, issue_day, NEVER)
    surrendered, died = lowest(size, surrenders.row, surrenders.effective_day, NEVER), np.maximum(death_day, issue_day)
    converted = conversion_days(insured, cancelled)
    candidates = [
        (Cause.expiry, expired),
        (Cause.not_taken, np.where(cancelled, issue_day, NEVER)),
        (Cause.rescinded, np.where(rescinded, issue_day, NEVER)),
        (Cause.died_before_issue, never_began),
        (Cause.surrender, np.minimum(surrendered, of_base(surrendered))),
        # The new policy has the cover from that day, so a death on it is not a claim on both.
        (Cause.conversion, converted),
        *((Cause.base_ended, of_base(days)) for days in (expired, never_began, converted) if len(riders)),
        (Cause.lapse, _lapse_days(insured, death_day)),
        (Cause.death, died),
        # Last, so that two lives who die on one day are both claims.
        (Cause.base_ended, of_base(died)),
    ]
    end_day, end_cause = np.full(size, NEVER), np.full(size, Cause.none)
    for cause, day in candidates:
        earlier = day < end_day
        end_day[earlier], end_cause[earlier] = day[earlier], cause
    pays = insured.insures("life") | (insured.insures("accidental_death") & marked(size, claims.row))
    is_claim = pays & (end_cause == Cause.death)
    return CoverEnds(end_day=end_day, end_cause=end_cause, death_day=death_day, is_claim=is_claim)


def death_days(insured: Insured) -> Array:
    """The day the policy's life died; on a joint policy, the day the second did."""
    policies, died = insured.policies, life_death_days(insured)
    return np.maximum(died[policies.life], np.where(policies.life_2 == BLANK, DAWN, died[policies.life_2]))


def life_death_days(insured: Insured) -> Array:
    """By the earliest of the life's claims. A claim on a joint policy says that both its lives were dead by then."""
    policies, claims, firsts = insured.policies, insured.claims, insured.of_type("first_death")
    lives = np.concatenate(
        [
            policies.life[claims.row],
            policies.life_2[claims.row],
            np.where(firsts.value == "2", policies.life_2[firsts.row], policies.life[firsts.row]),
        ]
    )
    days = np.concatenate([claims.death_day, claims.death_day, firsts.effective_day])
    return lowest(insured.lives.count, lives[lives != BLANK], days[lives != BLANK], NEVER)


def plan_expiry_days(insured: Insured) -> Array:
    to_age = insured.by_plan([plan.to_age or 0 for plan in insured.plans])
    years = insured.by_plan([plan.years or 0 for plan in insured.plans])
    length = np.where(to_age > 0, np.maximum(to_age - insured.policies.youngest, 0), years)
    return np.where((to_age > 0) | (years > 0), add_months(insured.policies.issue_day, length * 12), NEVER)


@corrected(Correction.reinstatement_after_death)
def last_days_to_reinstate(insured: Insured, death_day: Array) -> Array:
    """A reinstatement does nothing for a coverage whose life, or whose base's life, had died before it."""
    last: Array = np.minimum(death_day, death_day[insured.policies.base])
    return last


def revivals(insured: Insured, ends: CoverEnds) -> Transactions:
    """The reinstatements that undo a lapse, and find the cover in force."""
    lapses, found = insured.of_type("lapse"), insured.of_type("reinstatement")
    rows, days, never = found.row, found.effective_day, np.full(len(found), DAWN)
    lapsed = Timeline(lapses.row, lapses.effective_day, lapses.effective_day).on(rows, days, never)
    undoes = lapsed > Timeline(rows, days, days).on(rows, days - 1, never)
    return found.take(undoes & (days < ends.end_day[rows] + (ends.end_cause[rows] == Cause.death)))


def _lapse_days(insured: Insured, death_day: Array) -> Array:
    policies, riders, size = insured.policies, insured.riders, len(insured.policies)
    lapses, reinstatements = PolicyDays.of(insured.of_type("lapse")), insured.of_type("reinstatement")
    reinstated = Timeline(reinstatements.row, reinstatements.effective_day, reinstatements.effective_day)
    last_day = last_days_to_reinstate(insured, death_day)

    def undone(lapses: PolicyDays, by: Array) -> Array:
        return lapses.effective_day <= reinstated.on(by, last_day[lapses.row], np.full(len(lapses), DAWN))

    def out_of_grace(lapses: PolicyDays) -> PolicyDays:
        until_death = death_day[lapses.row] - lapses.effective_day
        return lapses.take((until_death < 0) | (until_death > insured.company.header.grace_days))

    # A rider that lapsed with its policy comes back with it. One that was dropped on another day does not.
    base = policies.base[lapses.row]
    with_base = match(lapses.replace(row=base), lapses, "row", "effective_day") != BLANK if len(riders) else False
    own = out_of_grace(lapses.take(~undone(lapses, lapses.row) & ~(with_base & undone(lapses, base))))
    lapses = out_of_grace(lapses)
    lapse, rider = matching(lapses.row, policies.base[riders])
    of_riders = out_of_grace(PolicyDays(row=riders[rider], effective_day=lapses.effective_day[lapse]))
    of_riders = of_riders.take(~undone(of_riders, policies.base[of_riders.row]))
    days = np.maximum(of_riders.effective_day, policies.issue_day[of_riders.row])
    return lowest(size, np.append(own.row, of_riders.row), np.append(own.effective_day, days), NEVER)
