"""Tables for what a close writes: the register, the ledger, and each period's statements.

A row's `month` is the last month of the period whose close wrote it. Only in the register can it be an earlier month
of that period: the nightly job enters a certificate under the month that it belongs to.
"""

from sqlalchemy import CheckConstraint, ForeignKeyConstraint, Index, UniqueConstraint
from sqlmodel import Field, SQLModel

from treatybook.store.fields import CLUSTERED, big, day, link, number, own_key, text

FIRST_COMPANY_ITEM = 1000


class Vocabulary(SQLModel, table=True):
    """The names of the numbers in `treatybook.core.codes`, for those who read the database in SQL."""

    __tablename__ = "vocabulary"
    kind: str = text(primary=True)
    number: int = number(primary=True)
    name: str = text()


class CompanyItem(SQLModel, table=True):
    """A ledger item that a company's own terms declare. Lines hold its key in place of an item's number."""

    __tablename__ = "company_item"
    __table_args__ = (
        UniqueConstraint("company_key", "name", "family"),
        CheckConstraint(f"key >= {FIRST_COMPANY_ITEM}", name="key"),
    )
    key: int = own_key()
    company_key: int = link("company")
    name: str = text()
    label: str = text()
    family: str = text()


class Cession(SQLModel, table=True):
    """One policy, treaty and reinsurer, with its certificate as first issued."""

    __tablename__ = "cession"
    __table_args__ = (CheckConstraint("ceded_cents > 0", name="ceded"), CLUSTERED)
    policy_key: int = link("policy", primary=True)
    share_key: int = link("treaty_share", primary=True)
    month: int = number()
    effective_day: int = day()
    cause: int = number()
    movement: int = number()
    ceded_cents: int = big()


class Endorsement(SQLModel, table=True):
    """A change to a certificate. The certificate's amount plus its endorsements is the amount ceded."""

    __tablename__ = "certificate_endorsement"
    __table_args__ = (
        ForeignKeyConstraint(["policy_key", "share_key"], ["cession.policy_key", "cession.share_key"]),
        CLUSTERED,
    )
    policy_key: int = number(primary=True)
    share_key: int = number(primary=True)
    serial: int = number(primary=True)
    month: int = number()
    effective_day: int = day()
    cause: int = number()
    movement: int = number()
    change_cents: int = big()
    count_change: int = number()


class OfPeriod(SQLModel):
    company_key: int = Field(primary_key=True, foreign_key="company.key")
    month: int = Field(primary_key=True)


class CloseRow(OfPeriod, table=True):
    __tablename__ = "closed_period"
    months: int = number()  # the period's length
    last_source: int = number()  # the last source file that the close could see
    terms_digest: str = text()
    closed_at: str = text()
    closed_by: str = text()
    lines: int = number()
    seal: str = text()  # SHA-256 of the period's lines, chained to the seal before it
    rules_version: int = number()
    seal_version: int = number()


class LedgerLine(SQLModel, table=True):
    """An amount posted on a cession. The month leads the key, so a close only ever appends."""

    __tablename__ = "ledger_line"
    __table_args__ = (CheckConstraint("amount_cents <> 0", name="amount"), CLUSTERED)
    company_key: int = number(primary=True)
    month: int = number(primary=True)
    policy_key: int = link("policy", primary=True)
    share_key: int = link("treaty_share", primary=True)
    effective_day: int = day(primary=True)
    item: int = number(primary=True)
    amount_cents: int = big()
    reason: int = number()
    policy_year: int = number()
    age: int = number()
    at_risk_cents: int = big()
    rate_micros: int = big()  # for reading only: the amount came from the exact rate


class TreatyLine(OfPeriod, table=True):
    """An amount posted on a reinsurer's account as a whole, such as profit commission."""

    __tablename__ = "ledger_treaty_line"
    share_key: int = link("treaty_share", primary=True)
    effective_day: int = day(primary=True)
    item: str = text(primary=True)
    reference: str = text(primary=True)  # tells apart the lines of one item and day, such as two events
    amount_cents: int = big()
    reason: int = number()
    note: str = text()


class StatementLine(OfPeriod, table=True):
    """A total of the period's ledger lines on cessions, by the month that they are dated in."""

    __tablename__ = "statement_line"
    share_key: int = link("treaty_share", primary=True)
    item: int = number(primary=True)
    effective_month: int = number(primary=True)
    first_year: int = number(primary=True)
    amount_cents: int = big()
    lines: int = number()


class DatedTotal(OfPeriod, table=True):
    """A change to a total of the lines on cessions, for the treaties whose worksheets need more than months."""

    __tablename__ = "dated_total"
    share_key: int = link("treaty_share", primary=True)
    item: int = number(primary=True)
    from_day: int = day(primary=True)
    plan: str = text(primary=True)
    first_year: int = number(primary=True)
    amount_cents: int = big()


class WorksheetPeriod(OfPeriod, table=True):
    """A period of a worksheet, stored by each close that finds it new or changed."""

    __tablename__ = "worksheet_period"
    treaty: str = text(primary=True)
    worksheet: str = text(primary=True)
    first_day: int = day(primary=True)
    last_day: int = day()
    period: str = text()
    due_day: int = day()
    status: str = text()
    lines: str = text()  # JSON: {name: value}
    inputs: str = text()


class PlanTotal(OfPeriod, table=True):
    """The same lines, and the closing in-force, by plan and band of issue ages."""

    __tablename__ = "plan_total"
    share_key: int = link("treaty_share", primary=True)
    plan: str = text(primary=True)
    age_band: int = number(primary=True)  # the first of ten ages
    premiums_cents: int = big()
    allowances_cents: int = big()
    benefits_cents: int = big()
    cessions: int = number()
    ceded_cents: int = big()
    at_risk_cents: int = big()


class ExhibitLine(OfPeriod, table=True):
    __tablename__ = "exhibit_line"
    share_key: int = link("treaty_share", primary=True)
    movement: int = number(primary=True)
    count_change: int = number()
    change_cents: int = big()


class ClaimPosition(OfPeriod, table=True):
    """A cession's claim that was outstanding at the close, or changed in the period."""

    __tablename__ = "claim_position"
    policy_key: int = link("policy", primary=True)
    share_key: int = link("treaty_share", primary=True)
    claim_id: str = text()
    status: str = text()
    death_day: int = day()
    at_risk_cents: int = big()
    recovered_cents: int = big()  # benefit, interest and expenses, in all periods so far
    outstanding_cents: int = big()
    posted_cents: int = big()  # the part of `recovered_cents` that this period posted
    contestable: str = text()  # yes or no; empty if it is withdrawn, or release 0.1 closed the period


class ProfitStatement(OfPeriod, table=True):
    """A profit commission period as it stood at a close."""

    __tablename__ = "profit_statement"
    share_key: int = link("treaty_share", primary=True)
    period: str = text(primary=True)
    status: str = text()
    reserve_in_cents: int = big()
    premiums_cents: int = big()
    claims_cents: int = big()
    allowances_cents: int = big()
    margin_cents: int = big()
    reserve_out_cents: int = big()
    result_cents: int = big()
    deficit_in_cents: int = big()
    forgiven_cents: int = big()
    interest_cents: int = big()
    deficit_out_cents: int = big()
    refund_cents: int = big()
    workings: str = text()  # JSON: [[figure, formula with its numbers], ...]


class Deficit(OfPeriod, table=True):
    """What a period did to the deficit of one period of origin."""

    __tablename__ = "deficit"
    share_key: int = link("treaty_share", primary=True)
    period: str = text(primary=True)
    origin: str = text(primary=True)
    brought_cents: int = big()
    forgiven_cents: int = big()
    interest_cents: int = big()
    repaid_cents: int = big()
    arising_cents: int = big()
    carried_cents: int = big()


class ExceptionLine(OfPeriod, table=True):
    __tablename__ = "exception"
    __table_args__ = (Index(None, "policy_key"),)
    serial: int = number(primary=True)
    policy_key: int | None = link("policy", optional=True)
    share_key: int | None = link("treaty_share", optional=True)
    code: str = text()
    message: str = text()


class ExceptionEnd(OfPeriod, table=True):
    """From this period on, a standing exception that an earlier close stored is no longer listed."""

    __tablename__ = "exception_end"
    first_month: int = number(primary=True)
    serial: int = number(primary=True)


class HeldCession(OfPeriod, table=True):
    """A cession that could not be priced and was left out. The next close takes it up again from `from_day`."""

    __tablename__ = "held_cession"
    policy_key: int = link("policy", primary=True)
    share_key: int = link("treaty_share", primary=True)
    from_day: int = day()


class HeldTerm(OfPeriod, table=True):
    """A term of the account that could not be worked out, and was left as it was last posted."""

    __tablename__ = "held_term"
    treaty: str = text(primary=True)
    section: str = text(primary=True)
    worksheet: str = text(primary=True)
