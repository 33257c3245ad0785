"""When each policy's cover ends, and why."""

import numpy as np

from treatybook.core.codes import Cause
from treatybook.core.column_sets import ColumnSet, Days, Integers
from treatybook.core.columns import BLANK, Array, highest, lowest, marked
from treatybook.core.dates import add_months
from treatybook.core.periods import DAWN, NEVER
from treatybook.rules.history.conversion import conversion_days
from treatybook.rules.history.policies import Insured


class CoverEnds(ColumnSet):
    """A row for each policy."""

    end_day: Days  # NEVER if there is none
    end_cause: Integers  # a Cause
    death_day: Days  # whether or not it ended the cover


def cover_ends(insured: Insured) -> CoverEnds:
    policies, claims = insured.policies, insured.claims
    size, issue_day, death_day = len(policies), policies.issue_day, death_days(insured)
    surrenders = insured.of_type("surrender")
    not_taken = marked(size, insured.of_type("not_taken").row)
    candidates = {
        Cause.expiry: _expiry_days(insured),
        Cause.not_taken: np.where(not_taken, issue_day, NEVER),
        Cause.rescinded: np.where(marked(size, claims.row[claims.status == "rescinded"]), issue_day, NEVER),
        Cause.died_before_issue: np.where(death_day < issue_day, issue_day, NEVER),
        Cause.surrender: lowest(size, surrenders.row, surrenders.effective_day, NEVER),
        # The new policy has the cover from that day, so a death on it is not a claim on both.
        Cause.conversion: conversion_days(policies, not_taken),
        Cause.lapse: _lapse_days(insured, death_day),
        Cause.death: np.maximum(death_day, issue_day),
    }
    end_day, end_cause = np.full(size, NEVER), np.full(size, Cause.none)
    for cause, day in candidates.items():
        earlier = day < end_day
        end_day[earlier], end_cause[earlier] = day[earlier], cause
    return CoverEnds(end_day=end_day, end_cause=end_cause, death_day=death_day)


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


def _expiry_days(insured: Insured) -> Array:
    to_age = insured.by_plan([plan.to_age or 0 for plan in insured.plans])
    years = insured.by_plan([plan.years or 0 for plan in insured.plans])
    length = np.where(to_age > 0, np.maximum(to_age - insured.policies.youngest, 0), years)
    return np.where((to_age > 0) | (years > 0), add_months(insured.policies.issue_day, length * 12), NEVER)


def _lapse_days(insured: Insured, death_day: Array) -> Array:
    size, lapses, reinstatements = len(insured.policies), insured.of_type("lapse"), insured.of_type("reinstatement")
    reinstated = highest(size, reinstatements.row, reinstatements.effective_day, DAWN)
    until_death = death_day[lapses.row] - lapses.effective_day
    in_grace = (until_death >= 0) & (until_death <= insured.company.header.grace_days)
    lapses = lapses.take((lapses.effective_day > reinstated[lapses.row]) & ~in_grace)
    return lowest(size, lapses.row, lapses.effective_day, NEVER)
