"""Which of a treaty's dated amendments each policy is under, and from when."""

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.dates import next_anniversary
from treatybook.core.periods import NEVER, day_number
from treatybook.terms.amendment import Amendment
from treatybook.terms.treaty import Treaty


def applies_from(amendment: Amendment, issue_day: Array) -> Array:
    effective = day_number(amendment.effective)
    if amendment.applies_to is None:
        return np.full(len(issue_day), NEVER)
    if amendment.applies_to == "all":
        return next_anniversary(issue_day, effective)
    later = NEVER if amendment.applies_to == "new_business" else effective
    return np.where(issue_day >= effective, issue_day, later)


def edition_on(treaty: Treaty, issue_day: Array, days: Array) -> Array:
    """The bits that `Treaty.edition` takes."""
    applied = np.zeros(len(days), np.int64)
    for bit, amendment in enumerate(treaty.amendments):
        applied[applies_from(amendment, issue_day) <= days] |= 1 << bit
    return applied
