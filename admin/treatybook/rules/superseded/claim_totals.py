"""A claim was its latest row alone."""

import numpy as np

from treatybook.core.columns import Array
from treatybook.rules.history.booked import Claims
from treatybook.rules.history.policies import Insured


def to_date(insured: Insured) -> Claims:
    return insured.claim_rows


def deciding(insured: Insured) -> Array:
    return np.arange(len(insured.claim_rows))
