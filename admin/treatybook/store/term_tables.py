"""Tables for loads and terms. A changed company, treaty or rate table is a new version; the old one stays."""

from sqlalchemy import Index, UniqueConstraint
from sqlmodel import SQLModel

from treatybook.store.fields import CLUSTERED, link, number, own_key, text


class Load(SQLModel, table=True):
    __tablename__ = "load"
    key: int = own_key()
    loaded_at: str = text()  # ISO 8601, UTC
    loaded_by: str = text()
    options: str = text()  # such as "amend opening"


class SourceFile(SQLModel, table=True):
    """A file that a load took something from. Keys rise with time, so the highest marks what was known at a close."""

    __tablename__ = "source_file"
    key: int = own_key()
    load_key: int = link("load")
    path: str = text()
    kind: str = text()
    sha256: str = text()
    added: int = number()
    amended: int = number()
    skipped: int = number()


class CompanyRow(SQLModel, table=True):
    __tablename__ = "company"
    __table_args__ = (UniqueConstraint("code"),)
    key: int = own_key()
    code: str = text()


class CompanyVersion(SQLModel, table=True):
    __tablename__ = "company_version"
    company_key: int = link("company", primary=True)
    source_key: int = link("source_file", primary=True)
    name: str = text()
    currency: str = text()
    document: str = text()  # the terms as JSON
    monthly_from: int | None = number(optional=True)  # for the views; 0 in books that were always monthly


class ReinsurerRow(SQLModel, table=True):
    __tablename__ = "reinsurer"
    __table_args__ = (UniqueConstraint("code"),)
    key: int = own_key()
    code: str = text()


class TreatyRow(SQLModel, table=True):
    __tablename__ = "treaty"
    __table_args__ = (UniqueConstraint("company_key", "code"),)
    key: int = own_key()
    company_key: int = link("company")
    code: str = text()


class TreatyVersion(SQLModel, table=True):
    __tablename__ = "treaty_version"
    treaty_key: int = link("treaty", primary=True)
    source_key: int = link("source_file", primary=True)
    basis: str = text()
    document: str = text()


class TreatyShare(SQLModel, table=True):
    __tablename__ = "treaty_share"
    __table_args__ = (UniqueConstraint("treaty_key", "reinsurer_key"),)
    key: int = own_key()
    treaty_key: int = link("treaty")
    reinsurer_key: int = link("reinsurer")


class TreatyShareVersion(SQLModel, table=True):
    """The pool as a version of the treaty lists it, before any dated amendment."""

    __tablename__ = "treaty_share_version"
    share_key: int = link("treaty_share", primary=True)
    source_key: int = link("source_file", primary=True)
    name: str = text()
    share_pct: str = text()  # decimals are text, since SQLite would lose digits


class RateTableRow(SQLModel, table=True):
    __tablename__ = "rate_table"
    __table_args__ = (Index(None, "name"),)
    key: int = own_key()
    name: str = text()
    source_key: int = link("source_file")


class RateCell(SQLModel, table=True):
    __tablename__ = "rate_cell"
    __table_args__ = (CLUSTERED,)
    table_key: int = link("rate_table", primary=True)
    position: int = number(primary=True)
    sex: str = text()
    risk_class: str = text()
    issue_age: int | None = number(optional=True)
    duration: int | None = number(optional=True)
    attained_age: int | None = number(optional=True)
    rate_per_1000: str = text()
    source_row: int | None = number(optional=True)
