"""Amounts that are out of all proportion to their policies, as a slip of one digit makes them."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from treatybook.core.columns import BLANK, Array, Columns
from treatybook.core.periods import as_date
from treatybook.core.text import money
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.rules.exceptions.findings import Findings, listed
from treatybook.rules.history.booked import StandingClaims
from treatybook.rules.history.policies import Insured
from treatybook.rules.history.timeline import Timeline
from treatybook.rules.pricing.lookup import as_column
from treatybook.rules.pricing.position import whole_claims

_HALF, _TWICE, _FIVE_TIMES = Fraction(1, 2), Fraction(2), Fraction(5)
_IN_WORDS = {_HALF: "half", _TWICE: "twice", _FIVE_TIMES: "five times"}
# What each amount is called, and the most that passes without remark, as a multiple of the policy's size.
_OF_CLAIMS = {
    "claimed_cents": ("benefit_due", _TWICE),
    "interest_cents": ("interest", _HALF),
    "expenses_cents": ("expenses", _HALF),
}
_OF_TRANSACTIONS = {
    "surrender": ("cash value", _TWICE),
    "dividend": ("dividend", _HALF),
    "death_benefit": ("death benefit", _FIVE_TIMES),
}


def of_proportions(portfolio: Portfolio) -> Iterator[Findings]:
    insured = portfolio.insured
    if len(claims := insured.claims):
        benefit = death_benefits(portfolio, claims)
        size = np.where(benefit > 0, benefit, _sizes(insured, claims.row, claims.death_day))
        for column, (name, most) in _OF_CLAIMS.items():
            yield _above(claims.plus(amount=claims[column], size=size, day=claims.status_day), name, most)
    records = insured.transactions
    records = records.take(records.amount_cents * 2 > portfolio.policies.face_cents[records.row])
    for kind, (name, most) in _OF_TRANSACTIONS.items():
        if len(own := records.take(records.type == kind)):
            size = _sizes(insured, own.row, own.effective_day)
            told = own.plus(amount=own.amount_cents, size=size, day=own.effective_day)
            yield _above(told, name, most)


def death_benefits(portfolio: Portfolio, claims: StandingClaims) -> Array:
    """With any account that is paid on top; BLANK where it is not known, or the death is not covered."""
    found, covered = np.full(len(claims), BLANK), portfolio.policies.is_claim[claims.row]
    if covered.any():
        whole = whole_claims(portfolio, claims.take(covered))
        lacking = as_column(whole.missing("with_account"), int(covered.sum())).astype(bool)
        found[covered] = np.where(lacking, BLANK, whole.cents("with_account"))
    return found


def _sizes(insured: Insured, rows: Array, days: Array) -> Array:
    """The face, at issue if that was more, with the latest account value."""
    values = insured.of_type("account_value")
    account = Timeline(values.row, values.effective_day, values.amount_cents).on(rows, days, np.zeros_like(rows))
    sizes: Array = np.maximum(insured.policies.face_cents[rows], insured.face_on(rows, days)) + account
    return sizes


def _above(told: Columns, name: str, most: Fraction) -> Findings:
    return listed(
        told.take((told["size"] > 0) & (told["amount"] * most.denominator > told["size"] * most.numerator)),
        "out_of_proportion",
        lambda row: (
            f"{f'Claim {claim}' if (claim := row.get('claim_id')) else 'The policy'} has {money(row['amount'])} as "
            f"its {name} on {as_date(row['day'])}, more than {_IN_WORDS[most]} the {money(row['size'])} that is "
            "insured. It counts as given. If it is a slip, amend the row."
        ),
    )
