"""A claim was its latest row alone."""

from treatybook.rules.history.booked import Claims
from treatybook.rules.history.policies import Insured


def to_date(insured: Insured) -> Claims:
    return insured.claim_rows
