"""The columns of each listing of a closed period."""

from treatybook.books.query.coverages import OfCoverage
from treatybook.books.query.parties import (
    InPeriod,
    Parties,
    PeriodParties,
)
from treatybook.core.column_sets import Cents, Days, Integers, Texts
from treatybook.rules.closed import ProfitFigures


class LedgerRows(PeriodParties, OfCoverage):
    """A ledger line. On an account as a whole its figures are EMPTY, and only an adjustment may have a policy."""

    policy_id: Texts
    item: Texts
    effective_day: Days
    amount_cents: Cents
    currency: Texts
    certificate: Texts
    reason: Texts
    age: Integers
    policy_year: Integers
    amount_at_risk_cents: Cents
    rate_micros: Integers
    note: Texts
    policy_key: Integers


class MovementRows(PeriodParties, OfCoverage):
    """A certificate or an endorsement that the period entered."""

    policy_id: Texts
    certificate: Texts
    endorsement: Integers  # 0 for a new certificate
    movement: Texts
    cause: Texts
    effective_day: Days
    count: Integers  # the change in the number of cessions
    amount_cents: Cents  # and in the amount ceded
    currency: Texts
    policy_key: Integers


class AccountRows(PeriodParties):
    """An account's total for one item, or its `net`."""

    item: Texts
    amount_cents: Cents
    currency: Texts


class ProfitRows(PeriodParties, ProfitFigures):
    """A profit commission period as it stood at the close."""


class DeficitRows(PeriodParties):
    """What a profit commission period did to the deficit of one period of origin."""

    period: Texts
    origin: Texts
    brought_cents: Cents
    forgiven_cents: Cents
    interest_cents: Cents
    repaid_cents: Cents
    arising_cents: Cents
    carried_cents: Cents


class WorksheetRows(InPeriod):
    """A line of a worksheet in one of its periods, as it stood at the close, for the whole pool."""

    company: Texts
    treaty: Texts
    worksheet: Texts
    period_end_day: Days
    line: Texts
    label: Texts
    value_decimal: Texts  # None where a provisional period lacks what the line needs
    status: Texts  # final or provisional


class ExhibitRows(PeriodParties):
    """A line of an account's policy exhibit."""

    movement: Texts
    count: Integers
    amount_cents: Cents

    def less(self, part: "ExhibitRows") -> "ExhibitRows":
        return self.replace(count=self.count - part.count, amount_cents=self.amount_cents - part.amount_cents)


class PeriodClaims(PeriodParties, OfCoverage):
    """A cession's claim that was outstanding at the close, or changed in the period."""

    policy_id: Texts
    claim_id: Texts
    status: Texts
    date_of_death_day: Days
    recoverable_cents: Cents
    amount_at_risk_cents: Cents
    outstanding_cents: Cents
    posted_this_quarter_cents: Cents  # or in this month, in monthly books
    certificate: Texts
    policy_key: Integers
    contestable: Texts  # yes or no, or empty


class ExceptionRows(Parties, OfCoverage):
    """Something that a person should look at."""

    policy_id: Texts
    code: Texts
    message: Texts
    policy_key: Integers


class PeriodExceptions(InPeriod, ExceptionRows):
    """As a close listed it."""
