"""A conversion always ended the original, and the new policy was split on the original's figures at issue."""

import numpy as np

from treatybook.core.columns import BLANK, Array


def faces_kept(insured: object, heirs: Array) -> Array:
    return np.full(len(heirs), BLANK)


def takes_less(insured: object, heirs: Array) -> Array:
    return np.zeros(len(heirs), bool)
