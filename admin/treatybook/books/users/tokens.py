"""Tokens, with which a program acts as a user. They are long and random, so a plain digest keeps them safe."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from sqlalchemy import ColumnElement, Connection, select

from treatybook.books.users.accounts import USERS, known_account
from treatybook.core.problems import Problem, Refused
from treatybook.store.audit import audit
from treatybook.store.bulk import next_key
from treatybook.store.database import NO_COMPANY, Database
from treatybook.store.schema import table
from treatybook.store.stamps import timestamp, user_name

TOKENS = table("user_token")
MOST_DAYS = 3650
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class Token:
    """All that is kept of one, but its digest."""

    number: int
    user: str
    label: str
    issued_at: str
    issued_by: str
    expires_at: str
    status: str  # live, expired or revoked


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()


def tokens(connection: Connection, *conditions: ColumnElement[bool]) -> list[Token]:
    now = timestamp()
    rows = connection.execute(select(TOKENS, USERS.c.name).join(USERS).where(*conditions).order_by(TOKENS.c.key))
    return [
        Token(
            row.key,
            row.name,
            row.label,
            row.issued_at,
            row.issued_by,
            row.expires_at,
            "revoked" if row.revoked_at else "expired" if "" < row.expires_at <= now else "live",
        )
        for row in rows
    ]


def issue_token(database: Database, name: str, label: str, days: int | None = None) -> str:
    """The token, which cannot be shown again. It lasts for `days`, or else until it is revoked."""
    label, problems = " ".join(label.split()), []
    if not 0 < len(label) <= _LONGEST_LABEL or not label.isprintable():
        remedy = f"Say which program it is for, in at most {_LONGEST_LABEL} characters."
        problems.append(Problem("A token needs a short label", remedy, column="label"))
    if days is not None and not 0 < days <= MOST_DAYS:
        remedy = f"Give from 1 to {MOST_DAYS:,} days, or none for a token that does not expire."
        problems.append(Problem("A token cannot last that long or that little", remedy, column="days"))
    if problems:
        raise Refused(problems)
    token = f"tb_{secrets.token_urlsafe(32)}"
    expires_at = (datetime.now(UTC) + timedelta(days)).isoformat(timespec="seconds") if days else ""
    with database.writing(NO_COMPANY) as connection:
        account = known_account(connection, name)
        if account.disabled:
            raise Refused(f"{account.user.name} is disabled", "Enable the user first.")
        key = next_key(connection, "user_token")
        stamps = {"issued_at": timestamp(), "issued_by": user_name(), "expires_at": expires_at, "revoked_at": ""}
        row = {"key": key, "user_key": account.key, "label": label, "sha256": digest(token)}
        connection.execute(TOKENS.insert().values(**row, **stamps))
        audit(connection, "issued a token", detail=f"{account.user.name}: token {key}, {label}")
    return token


def revoke_token(database: Database, number: int) -> Token:
    """Gives the token as it stood before."""
    with database.writing(NO_COMPANY) as connection:
        token = next((one for one in tokens(connection) if one.number == number), None)
        if token is None:
            raise Refused(f"There is no token {number}", "`treatybook users token list` gives their numbers.")
        if token.status != "revoked":
            connection.execute(TOKENS.update().where(TOKENS.c.key == number).values(revoked_at=timestamp()))
            audit(connection, "revoked a token", detail=f"{token.user}: token {number}, {token.label}")
    return token


def revoke_all(connection: Connection, user_key: int) -> None:
    theirs = TOKENS.update().where(TOKENS.c.user_key == user_key, TOKENS.c.revoked_at == "")
    connection.execute(theirs.values(revoked_at=timestamp()))
