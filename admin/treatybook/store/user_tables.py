"""Tables for the people and programs that sign in.

Their rows change in place, so that an old password's hash is not kept. The audit log has their history.
"""

from sqlalchemy import UniqueConstraint
from sqlmodel import SQLModel

from treatybook.store.fields import link, number, own_key, text


class OfficeUser(SQLModel, table=True):
    __tablename__ = "office_user"
    __table_args__ = (UniqueConstraint("folded_name"),)
    key: int = own_key()
    name: str = text()
    folded_name: str = text()  # the same for names that differ only in case or Unicode form
    role: str = text()
    companies: str = text()  # a JSON list of codes, empty for all
    reinsurer: str = text()  # its code, or empty
    password_hash: str = text()  # Argon2, or empty for a user who has no password
    identity: str = text()  # what an OpenID Connect provider calls them, or empty
    disabled: int = number()
    version: int = number()  # rises with every change


class UserToken(SQLModel, table=True):
    __tablename__ = "user_token"
    __table_args__ = (UniqueConstraint("sha256"),)
    key: int = own_key()
    user_key: int = link("office_user")
    label: str = text()
    sha256: str = text()
    issued_at: str = text()  # ISO 8601, UTC
    issued_by: str = text()
    expires_at: str = text()  # or empty
    revoked_at: str = text()  # or empty


class SignInAttempt(SQLModel, table=True):
    """A recent attempt that has not succeeded. On SQLite these are in a file beside the books: see `store.door`."""

    __tablename__ = "sign_in_attempt"
    key: int = own_key()
    subject: str = text()  # a digest of the name tried, or of the address that it came from
    tried_at: str = text()
