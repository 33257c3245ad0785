"""Joint last survivor policies: the age and rating that stand for two lives."""

import numpy as np

from treatybook.core.columns import BLANK, Array
from treatybook.core.dates import age_at_issue
from treatybook.rules.history.booked import (
    Ages,
)
from treatybook.rules.history.records import (
    RatedAs,
)


def ages(policies: RatedAs, basis: str) -> Ages:
    first = age_at_issue(policies.birth_day, policies.issue_age, policies.issue_day, basis)
    joint = policies.life_key_2 != BLANK
    if not joint.any():
        return Ages(age=first, age_1=first, age_2=first, youngest=first)
    second = age_at_issue(policies.birth_day_2, policies.issue_age_2, policies.issue_day, basis)
    second = np.where(joint, second, first)
    age = _of_the_insurable(policies, first, second)
    return Ages(age=age, age_1=first, age_2=second, youngest=np.minimum(first, second))


def rating_for_conditions(policies: RatedAs) -> Array:
    return _of_the_insurable(policies, policies.table_rating, policies.table_rating_2)


def _of_the_insurable(policies: RatedAs, first: Array, second: Array) -> Array:
    """The higher of the two lives' values, leaving out an uninsurable life."""
    return np.maximum(np.where(policies.uninsurable == 1, 0, first), np.where(policies.uninsurable == 2, 0, second))
