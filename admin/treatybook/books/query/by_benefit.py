"""A close's totals, taken apart by benefit.

Only the rows of the coverages that are not of life are read. Life cover is the rest of the totals that the close
stored, so the parts always add up to the statement, and a book with only life cover costs nothing.
"""

import numpy as np
from sqlalchemy import Connection

from treatybook.books.query.coverages import OtherBenefits
from treatybook.core.column_sets import Texts
from treatybook.core.columns import locate
from treatybook.core.dates import months_of
from treatybook.core.periods import Period
from treatybook.rules.closed import ExhibitLines, StatementLines
from treatybook.rules.posting.register import exhibit, with_closing
from treatybook.rules.pricing.lines import Lines
from treatybook.store.bulk import read_keyed
from treatybook.store.register import read_register
from treatybook.store.schema import table

_KEY = ("share_key", "benefit", "item", "effective_month", "first_year")
_SUMS = ("amount_cents", "lines")
_KEYS_A_READ = 50_000


class BenefitTotals(StatementLines):
    """The part of a statement's total that is on coverages of one benefit."""

    benefit: Texts


def benefit_totals(
    connection: Connection, company_key: int, period: Period, stated: StatementLines, others: OtherBenefits
) -> BenefitTotals:
    """`stated` are the totals of one close."""
    parts, line = [BenefitTotals.of(stated, benefit="life")], table("ledger_line").c
    for start in range(0, len(others), _KEYS_A_READ):
        keys = others.policy_key[start : start + _KEYS_A_READ]
        lines = read_keyed(connection, Lines, keys, line.company_key == company_key, line.month == period.last_month)
        own = BenefitTotals.of(
            lines,
            month=period.last_month,
            benefit=others.benefit[locate(lines.policy_key, others.policy_key)],
            effective_month=months_of(lines.effective_day),
            first_year=(lines.policy_year <= 1).astype(np.int64),
            lines=1,
        ).totals(_KEY, _SUMS)
        parts += [own, own.replace(benefit="life", amount_cents=-own.amount_cents, lines=-own.lines)]
    totals = BenefitTotals.stacked(parts).totals(_KEY, _SUMS)
    return totals.take(totals.lines != 0)


def accident_exhibit(connection: Connection, period: Period, others: OtherBenefits) -> ExhibitLines:
    """The part of the policy exhibit that is accidental death. A waiver has no cession, so the rest is life cover."""
    keys = others.policy_key[others.benefit == "accidental_death"]
    pieces = (keys[start : start + _KEYS_A_READ] for start in range(0, len(keys), _KEYS_A_READ))
    return with_closing(ExhibitLines.stacked(exhibit(read_register(connection, piece), period) for piece in pieces))
