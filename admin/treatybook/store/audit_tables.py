"""The table of what people did, beside loading and closing, whose own tables say who and when."""

from sqlalchemy import Index
from sqlmodel import SQLModel

from treatybook.store.fields import link, own_key, text


class AuditEvent(SQLModel, table=True):
    __tablename__ = "audit_event"
    __table_args__ = (
        Index("ix_audit_event_happened_at", "happened_at", "key"),
        # Each has the other filters' columns too, so that a count never reads the table.
        Index("ix_audit_event_done_by", "done_by", "happened_at", "key", "action", "company"),
        Index("ix_audit_event_action", "action", "happened_at", "key", "done_by", "company"),
        Index("ix_audit_event_company", "company", "happened_at", "key", "done_by", "action"),
    )
    key: int = own_key()
    happened_at: str = text()  # ISO 8601, UTC
    done_by: str = text()
    action: str = text()  # such as "signed in"
    company: str = text()  # its code, or empty for what belongs to none
    detail: str = text()  # codes and numbers; never an insured's name, since nothing here can be erased


class LoadCompany(SQLModel, table=True):
    """A company whose records or terms a load stored or suspended. An undo has those of the load that it took back."""

    __tablename__ = "load_company"
    load_key: int = link("load", primary=True)
    company_key: int = link("company", primary=True)


class LoadSender(SQLModel, table=True):
    """Who uploaded a load's files, where another person accepted them."""

    __tablename__ = "load_sender"
    load_key: int = link("load", primary=True)
    sent_by: str = text()
