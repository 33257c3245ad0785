"""Tables for approvals. Each company numbers its own, since two companies' writers may run side by side."""

from sqlalchemy import ForeignKeyConstraint
from sqlmodel import SQLModel

from treatybook.store.fields import link, number, text


def _of_an_approval() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(["serial", "company_key"], ["approval.serial", "approval.company_key"])


class ApprovalRow(SQLModel, table=True):
    """Only a period's latest counts."""

    __tablename__ = "approval"
    serial: int = number(primary=True)
    company_key: int = link("company", primary=True)
    last_month: int = number()
    months: int = number()
    last_source: int = number()  # the last source file that the approver could see
    last_event: int = number()  # and the last event in suspense
    fingerprint: str = text()
    digests: str = text()  # JSON: that of each part of the figures
    accounts: str = text()  # JSON: each account's totals
    approved_at: str = text()  # ISO 8601, UTC
    approved_by: str = text()


class ApprovalWithdrawal(SQLModel, table=True):
    __tablename__ = "approval_withdrawal"
    __table_args__ = (_of_an_approval(),)
    serial: int = number(primary=True)
    company_key: int = number(primary=True)
    withdrawn_at: str = text()
    withdrawn_by: str = text()


class CloseBasis(SQLModel, table=True):
    """The approval that a close rested on, if any, and the last event in suspense that it could see."""

    __tablename__ = "close_basis"
    __table_args__ = (_of_an_approval(),)
    company_key: int = link("company", primary=True)
    last_month: int = number(primary=True)
    last_event: int = number()
    serial: int | None = number(optional=True)


class ApprovalConsent(SQLModel, table=True):
    """An approver's consent to turning approval off, or its withdrawal. Only a company's latest counts."""

    __tablename__ = "approval_consent"
    serial: int = number(primary=True)
    company_key: int = link("company", primary=True)
    last_source: int = number()
    given: int = number()  # 0 for a withdrawal
    decided_at: str = text()
    decided_by: str = text()
