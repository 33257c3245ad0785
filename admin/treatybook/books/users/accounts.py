"""Finding users."""

import json
import unicodedata
from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, Connection, select

from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.users import Role, Scope, User
from treatybook.store.database import Database
from treatybook.store.migrate import has_books
from treatybook.store.schema import table

USERS = table("office_user")


@dataclass(frozen=True)
class Account:
    """A user as stored. `version` rises with every change, which is how a session or a form learns of one."""

    key: int
    user: User
    password_hash: str = field(repr=False)
    identity: str
    disabled: bool
    version: int

    @property
    def manages_users(self) -> bool:
        return self.user.role is Role.admin and self.user.scope.is_whole and not self.disabled


def folded(name: str) -> str:
    """The same for names that differ only in case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).split())


def accounts(connection: Connection, *conditions: ColumnElement[bool]) -> list[Account]:
    """By name, the disabled too."""
    rows = sorted(connection.execute(select(USERS).where(*conditions)), key=lambda row: row.folded_name)
    return [
        Account(
            row.key,
            User(row.name, Role(row.role), Scope(frozenset(json.loads(row.companies)), row.reinsurer or None)),
            row.password_hash,
            row.identity,
            bool(row.disabled),
            row.version,
        )
        for row in rows
    ]


def find_account(connection: Connection, name: str) -> Account | None:
    wanted = folded(name)
    return next(iter(accounts(connection, USERS.c.folded_name == wanted)), None) if wanted.isprintable() else None


def find_user(connection: Connection, name: str) -> User | None:
    """None for a user who is disabled, too."""
    account = find_account(connection, name)
    return account.user if account and not account.disabled else None


def known_account(connection: Connection, name: str) -> Account:
    if account := find_account(connection, name):
        return account
    remedy = suggestion(name, (one.user.name for one in accounts(connection))) or "Add one with `treatybook users add`."
    raise Refused(Problem("is not a user", remedy, value=name, kind="absent"))


def require_users(database: Database) -> None:
    if has_books(database):
        with database.reading() as connection:
            if accounts(connection, USERS.c.disabled == 0):
                return
    raise Refused(
        f"There are no users in {database} to sign in", "Add one with `treatybook users add NAME --role admin`."
    )


def confinement(scope: Scope) -> str:
    """In words, or empty for none."""
    companies = ", ".join(sorted(scope.companies))
    share = f"the share of {scope.reinsurer}" if scope.reinsurer else ""
    return f"{share} in {companies}" if share and companies else share or companies
