"""Tables for notes on exceptions."""

from sqlmodel import SQLModel

from treatybook.store.fields import link, own_key, text


class ExceptionNote(SQLModel, table=True):
    """What somebody said of an exception, or did with it. No close reads these."""

    __tablename__ = "exception_note"
    key: int = own_key()
    company_key: int = link("company")
    policy_key: int | None = link("policy", optional=True)
    treaty: str = text()
    reinsurer: str = text()
    code: str = text()
    exception_id: str = text()  # changes with the exception's facts
    action: str = text()  # noted, cleared or reopened
    noted_at: str = text()  # ISO 8601, UTC
    noted_by: str = text()
    text: str = text()
