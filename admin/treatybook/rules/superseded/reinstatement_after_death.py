"""A reinstatement undid a lapse though the life had died before it."""

import numpy as np

from treatybook.core.columns import Array
from treatybook.core.periods import NEVER


def last_days_to_reinstate(insured: object, death_day: Array) -> Array:
    return np.full(len(death_day), NEVER)


def lapses_that_a_death_restores(programme: object, news: object, died: Array) -> Array:
    return np.full(len(died), NEVER)
