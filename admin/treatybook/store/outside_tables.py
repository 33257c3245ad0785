"""The outside ledger: what the shares that are administered outside would have posted, if they had accounts.

Each table has the columns of its like in `ledger_tables`. They are apart so that no reader of the ledger meets them.
"""

from sqlmodel import SQLModel

from treatybook.store.fields import CLUSTERED, big, day, link, number, text
from treatybook.store.ledger_tables import OfPeriod


class OutsideLine(SQLModel, table=True):
    __tablename__ = "outside_line"
    __table_args__ = (CLUSTERED,)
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
    rate_micros: int = big()


class OutsideTreatyLine(OfPeriod, table=True):
    __tablename__ = "outside_treaty_line"
    share_key: int = link("treaty_share", primary=True)
    effective_day: int = day(primary=True)
    item: str = text(primary=True)
    reference: str = text(primary=True)
    amount_cents: int = big()
    reason: int = number()
    note: str = text()


class OutsideTotal(OfPeriod, table=True):
    """A total of the period's outside lines on cessions, by the month that they are dated in."""

    __tablename__ = "outside_total"
    share_key: int = link("treaty_share", primary=True)
    item: int = number(primary=True)
    effective_month: int = number(primary=True)
    first_year: int = number(primary=True)
    amount_cents: int = big()
    lines: int = number()


class OutsideClaim(OfPeriod, table=True):
    """A cession's claim that was pending at the close."""

    __tablename__ = "outside_claim"
    policy_key: int = link("policy", primary=True)
    share_key: int = link("treaty_share", primary=True)
    claim_id: str = text()
    death_day: int = day()
    outstanding_cents: int = big()
