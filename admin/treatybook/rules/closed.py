"""The rows of a close's smaller tables: what it stores beside its lines, and later closes and statements read."""

from treatybook.core.column_sets import Cents, Days, Integers, Months, Stored, Texts


class OfClose(Stored):
    month: Months  # the last of the period whose close made the row
    share_key: Integers


class AccountAmounts(OfClose):
    """Anything posted on a reinsurer's account, signed as in the ledger."""

    amount_cents: Cents


class ItemTotals(AccountAmounts):
    """A total of ledger lines on cessions, by the month that they are dated in."""

    item: Integers  # an Item's number
    effective_month: Months


class StatementLines(ItemTotals):
    stored_in = "statement_line"
    first_year: Integers  # 1 for the first policy year, else 0
    lines: Integers  # how many it sums


class TreatyLines(AccountAmounts):
    """An amount posted on a reinsurer's account as a whole, such as profit commission."""

    stored_in = "ledger_treaty_line"
    effective_day: Days
    item: Texts  # an Item's name
    reference: Texts  # tells apart the lines of one item and day
    reason: Integers  # a Reason
    note: Texts


class PlanTotals(OfClose):
    """The lines on cessions, signed as in the ledger, and the closing in-force, by plan and band of issue ages."""

    stored_in = "plan_total"
    plan: Texts
    age_band: Integers  # the first of ten ages
    premiums_cents: Cents
    allowances_cents: Cents
    benefits_cents: Cents
    cessions: Integers
    ceded_cents: Cents
    at_risk_cents: Cents


class ExhibitLines(OfClose):
    """A line of the policy exhibit."""

    stored_in = "exhibit_line"
    movement: Integers  # a Movement
    count_change: Integers
    change_cents: Cents


class ClaimPositions(OfClose):
    """A cession's claim that was outstanding at the close, or changed in the period."""

    stored_in = "claim_position"
    policy_key: Integers
    claim_id: Texts
    status: Texts
    death_day: Days
    at_risk_cents: Cents
    recovered_cents: Cents  # benefit, interest and expenses, in all periods so far
    outstanding_cents: Cents
    posted_cents: Cents  # the part of `recovered_cents` that this period posted


class ProfitStatements(OfClose):
    """A profit commission period as it stood at a close."""

    stored_in = "profit_statement"
    period: Texts
    status: Texts  # final or provisional
    reserve_in_cents: Cents
    premiums_cents: Cents
    claims_cents: Cents
    allowances_cents: Cents
    margin_cents: Cents
    reserve_out_cents: Cents
    result_cents: Cents
    deficit_in_cents: Cents
    forgiven_cents: Cents
    interest_cents: Cents
    deficit_out_cents: Cents
    refund_cents: Cents
    workings: Texts  # see `profit.read_workings`


class Deficits(OfClose):
    """What a profit commission period did to the deficit of one period of origin."""

    stored_in = "deficit"
    period: Texts
    origin: Texts
    brought_cents: Cents
    forgiven_cents: Cents
    interest_cents: Cents
    repaid_cents: Cents
    arising_cents: Cents
    carried_cents: Cents


class HeldCessions(OfClose):
    """A cession that could not be priced and was left out."""

    stored_in = "held_cession"
    policy_key: Integers
    from_day: Days  # from which the next close takes it up again
