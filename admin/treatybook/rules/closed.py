"""The rows of a close's smaller tables: what it stores beside its lines, and later closes and statements read."""

from treatybook.core.column_sets import Cents, ColumnSet, Days, Integers, Months, Stored, Texts


class FromClose(Stored):
    month: Months  # the last of the period whose close made the row


class OfClose(FromClose):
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


class OutsideTotals(StatementLines):
    """This and the next are of the outside ledger, which has what a share with no account would have posted.

    The two ledgers together hold what one would if no share were outside, so the terms of the account read both.
    """

    stored_in = "outside_total"


class OutsideTreatyLines(TreatyLines):
    stored_in = "outside_treaty_line"


class OutsideClaims(OfClose):
    """An outside share's part of a claim that was pending at the close."""

    stored_in = "outside_claim"
    policy_key: Integers
    claim_id: Texts
    death_day: Days
    outstanding_cents: Cents


class DatedTotals(AccountAmounts):
    """A change to a total of the lines on cessions, for worksheets. See `rules.accounts.dated`."""

    stored_in = "dated_total"
    item: Integers  # an Item's number
    from_day: Days  # the lines are dated from this day, up to the month's end or the start of a worksheet's period
    plan: Texts
    first_year: Integers  # 1 for the first policy year, else 0


class WorksheetPeriods(FromClose):
    """A period of a worksheet, for the whole pool. A close stores only those that differ from the close before."""

    stored_in = "worksheet_period"
    treaty: Texts
    worksheet: Texts
    first_day: Days
    last_day: Days
    period: Texts  # its name
    due_day: Days  # on which its lines are posted
    status: Texts  # final or provisional; or withdrawn, once the terms no longer have it
    lines: Texts  # JSON: each line's value by its name, as in `worksheet_values`
    inputs: Texts  # and that of everything else that the formulas read, by its key

    def latest(self) -> "WorksheetPeriods":
        """From the rows of several closes, the worksheets as the last of them had them."""
        rows = self.sorted_by("month").last_of("treaty", "worksheet", "first_day")
        return rows.take(rows.status != "withdrawn")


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
    contestable: Texts  # yes or no; empty if it is withdrawn, or release 0.1 closed the period


class ProfitFigures(ColumnSet):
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


class ProfitStatements(OfClose, ProfitFigures):
    """A profit commission period as it stood at a close."""

    stored_in = "profit_statement"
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


class HeldTerms(FromClose):
    """A term of the account that could not be worked out, and was left as it was last posted."""

    stored_in = "held_term"
    treaty: Texts
    section: Texts
    worksheet: Texts  # its name, if the section is worksheets


class HeldCessions(OfClose):
    """A cession that could not be priced and was left out."""

    stored_in = "held_cession"
    policy_key: Integers
    from_day: Days  # from which the next close takes it up again
