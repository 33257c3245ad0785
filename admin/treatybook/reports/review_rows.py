"""The tables of a draft's review. A figure is EMPTY where its period is not in the books."""

from treatybook.books.query.coverages import OfCoverage
from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Texts


class Compared(ColumnSet):
    """A total beside the last period's and last year's. A row for all the accounts has no treaty or reinsurer."""

    treaty: Texts
    reinsurer: Texts
    item: Texts
    label: Texts
    amount_cents: Cents
    previous_cents: Cents
    change_cents: Cents
    year_ago_cents: Cents
    change_on_year_cents: Cents


class ComparedMovements(Compared):
    """A line of the policy exhibit, whose `item` is the movement."""

    count: Integers
    previous_count: Integers
    year_ago_count: Integers


class RateRows(ColumnSet):
    """The yearly rates per 1,000 of a treaty's standard premiums, in a band of attained ages."""

    treaty: Texts
    ages: Texts
    lines: Integers
    premium_cents: Cents
    average_micros: Integers
    previous_average_micros: Integers
    year_ago_average_micros: Integers
    highest_micros: Integers
    previous_highest_micros: Integers
    year_ago_highest_micros: Integers


class LargestLines(OfCoverage):
    family: Texts
    treaty: Texts
    reinsurer: Texts
    policy_id: Texts
    item: Texts
    label: Texts
    effective_day: Days
    reason: Texts
    attained_age: Integers
    amount_at_risk_cents: Cents
    rate_micros: Integers
    amount_cents: Cents


class CorrectionRows(ColumnSet):
    """The lines that are dated before the period, by treaty and cause."""

    treaty: Texts
    cause: Texts
    from_day: Days
    to_day: Days
    policies: Integers
    lines: Integers
    amount_cents: Cents


class CorrectedPolicies(OfCoverage):
    """The same for one policy. `file` and `row` are where its news was loaded from, if that is the cause."""

    treaty: Texts
    policy_id: Texts
    cause: Texts
    file: Texts
    row: Integers
    from_day: Days
    to_day: Days
    lines: Integers
    amount_cents: Cents


class ChangeRows(ColumnSet):
    """Terms or a table loaded since the company's last close."""

    kind: Texts
    name: Texts
    change: Texts  # new, changed or taken out
    file: Texts
    load: Integers
    loaded_at: Texts
    loaded_by: Texts


class WaitingRows(ColumnSet):
    """A row in suspense."""

    id: Integers
    kind: Texts
    record: Texts
    file: Texts
    row: Integers
    reason: Texts


class Findings(OfCoverage):
    """An exception."""

    treaty: Texts
    reinsurer: Texts
    policy_id: Texts
    code: Texts
    message: Texts


class OpenPeriods(ColumnSet):
    """A period that is yet to be closed, with the balance of all its accounts."""

    period: Texts
    net_cents: Cents
    draft_code: Texts
    fingerprint: Texts
