"""Adding and changing users. A user is never deleted, since the books carry their name."""

import json
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import Connection, select

from treatybook.books.users.accounts import USERS, Account, accounts, confinement, find_account, folded, known_account
from treatybook.books.users.passwords import hashed, password_problems
from treatybook.books.users.tokens import revoke_all
from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.core.users import Role, Scope, User
from treatybook.store.audit import audit
from treatybook.store.bulk import next_key
from treatybook.store.database import NO_COMPANY, Database
from treatybook.store.migrate import create_books, has_books
from treatybook.store.schema import table
from treatybook.store.terms import company_keys

_LONGEST_NAME, _LONGEST_IDENTITY = 80, 255


def add_user(
    database: Database,
    name: str,
    role: Role | str,
    password: str | None,
    companies: Iterable[str] = (),
    reinsurer: str | None = None,
    identity: str = "",
) -> User:
    """Makes the books if there are none. A user without a password signs in by a token, or by their `identity`."""
    name = " ".join(unicodedata.normalize("NFC", name).split())
    wanted = Account(0, User(name, _role(role), _scope(companies, reinsurer)), "", plain_identity(identity), False, 1)
    _check_new(database, wanted, password)
    wanted = replace(wanted, password_hash="" if password is None else hashed(password))
    create_books(database)
    with database.writing(NO_COMPANY) as connection:
        account, problems = _checked(connection, wanted)
        if problems:
            raise Refused(problems)
        own = {"key": next_key(connection, "office_user"), "name": name, "folded_name": folded(name)}
        connection.execute(USERS.insert().values(**own, **_row(account)))
        confined = confinement(account.user.scope)
        about = f"{name}: {account.user.role}" + (f", confined to {confined}" if confined else "")
        audit(connection, "added a user", detail=about + (f", identity {account.identity}" if account.identity else ""))
    return account.user


def check_new_user(
    database: Database, name: str, role: Role | str, companies: Iterable[str], reinsurer: str | None, identity: str
) -> None:
    """Refuse what `add_user` would, before a password is asked for."""
    user = User(" ".join(name.split()), _role(role), _scope(companies, reinsurer))
    _check_new(database, Account(0, user, "", plain_identity(identity), False, 1), None)


def _check_new(database: Database, wanted: Account, password: str | None) -> None:
    problems = _name_problems(wanted.user.name)
    if has_books(database):
        with database.reading() as connection:
            problems += _checked(connection, wanted)[1]
    else:
        problems += _checked(None, wanted)[1]
    if password is not None:
        problems += password_problems(password, wanted.user.name)
    if problems:
        raise Refused(problems)


def change_user(
    database: Database,
    name: str,
    *,
    role: Role | str | None = None,
    companies: Iterable[str] | None = None,
    reinsurer: str | None = None,
    password: str | None = None,
    identity: str | None = None,
    disabled: bool | None = None,
    version: int | None = None,
) -> list[str]:
    """Change what is given, and say in words what that changed. Any change ends the user's sessions.

    Empty `companies`, `reinsurer` or `identity` take that away. `version` is the one that the changer was shown.
    """
    weak = [] if password is None else password_problems(password, name)
    password_hash = None if password is None or weak else hashed(password)
    with database.writing(NO_COMPANY) as connection:
        before = known_account(connection, name)
        user = before.user
        if version not in (None, before.version):
            remedy = "Look at how they stand now, and make your change again."
            raise Refused(Problem(f"Somebody else changed {user.name} first", remedy, kind="conflict"))
        scope = _scope(
            user.scope.companies if companies is None else companies,
            user.scope.reinsurer if reinsurer is None else reinsurer,
        )
        wanted = Account(
            before.key,
            User(user.name, user.role if role is None else _role(role), scope),
            password_hash or before.password_hash,
            before.identity if identity is None else plain_identity(identity),
            before.disabled if disabled is None else disabled,
            before.version + 1,
        )
        after, problems = _checked(connection, wanted, user.scope)
        if problems := problems + weak + _last_admin_problems(connection, before, after):
            raise Refused(problems)
        if differences := _differences(before, after):
            connection.execute(USERS.update().where(USERS.c.key == before.key).values(**_row(after)))
            if after.disabled:
                revoke_all(connection, before.key)
            for action, words in differences:
                audit(connection, action, detail=f"{user.name}: {words}")
    return [words for _, words in differences]


def _row(account: Account) -> dict[str, str | int]:
    scope = account.user.scope
    return {
        "role": account.user.role.value,
        "companies": json.dumps(sorted(scope.companies)),
        "reinsurer": scope.reinsurer or "",
        "password_hash": account.password_hash,
        "identity": account.identity,
        "disabled": int(account.disabled),
        "version": account.version,
    }


def _differences(before: Account, after: Account) -> list[tuple[str, str]]:
    def told(account: Account) -> dict[str, str]:
        user = account.user
        return {"role": user.role, "confinement": confinement(user.scope), "identity": account.identity}

    found = [
        ("changed a user", f"{what} from {old or 'none'} to {new or 'none'}")
        for (what, old), new in zip(told(before).items(), told(after).values(), strict=True)
        if old != new
    ]
    if before.password_hash != after.password_hash:
        found.append(("set a password", "new password"))
    if before.disabled != after.disabled:
        found.append(("disabled a user", "disabled") if after.disabled else ("enabled a user", "enabled"))
    return found


def _role(role: Role | str) -> Role:
    try:
        return Role(role)
    except ValueError:
        raise Refused(Problem("is not a role", suggestion(role, Role), column="role", value=role)) from None


def _scope(companies: Iterable[str], reinsurer: str | None) -> Scope:
    codes = [companies] if isinstance(companies, str) else companies
    return Scope(frozenset(code.strip() for code in codes), reinsurer.strip() if reinsurer else None)


def plain_identity(identity: str) -> str:
    """Only an email address is the same in either case, and only in its ASCII letters: the Kelvin sign is not a K."""
    identity = identity.strip()
    return "".join(one.lower() if one.isascii() else one for one in identity) if "@" in identity else identity


def _name_problems(name: str) -> list[Problem]:
    if not name:
        fault = "A user needs a name", "Give the one that they will sign in with."
    elif len(name) > _LONGEST_NAME:
        fault = "The name is too long", f"Use at most {_LONGEST_NAME} characters."
    elif not name[0].isalnum() or not all(unicodedata.category(one)[0] in "LMN" or one in " .-_@'’+" for one in name):
        fault = (
            "The name has a character that a name cannot",
            "Start with a letter, and use digits, spaces or . - _ @ '",
        )
    else:
        return []
    return [Problem(*fault, column="name")]


def reinsurer_codes(connection: Connection) -> list[str]:
    return sorted(connection.scalars(select(table("reinsurer").c.code)))


def _checked(
    connection: Connection | None, wanted: Account, held: Scope | None = None
) -> tuple[Account, list[Problem]]:
    """With its codes as the books spell them. A company that was `held` may stay, though its load has been undone."""
    user, problems = wanted.user, []

    def spelt(code: str, known: list[str], what: str, column: str) -> str:
        alike = [one for one in known if one.casefold() == code.casefold()]
        if code in known or len(alike) == 1:
            return code if code in known else alike[0]
        remedy = suggestion(code, known) or f"There is no {what} yet. Set it up first, and then add its users."
        problems.append(Problem(f"is not a {what} in these books", remedy, column=column, value=code))
        return code

    companies = [*(company_keys(connection) if connection else ()), *(held.companies if held else ())]
    reinsurers = reinsurer_codes(connection) if connection else []
    scope = Scope(
        frozenset(spelt(code, sorted(set(companies)), "company", "companies") for code in sorted(user.scope.companies)),
        None if user.scope.reinsurer is None else spelt(user.scope.reinsurer, reinsurers, "reinsurer", "reinsurer"),
    )
    if scope.reinsurer is not None and user.role is not Role.viewer:
        message = "A user who is confined to a reinsurer can only be a viewer"
        problems.append(Problem(message, "Make them a viewer, or take the reinsurer away.", column="role"))
    if len(wanted.identity) > _LONGEST_IDENTITY or not wanted.identity.isprintable() or " " in wanted.identity:
        remedy = "Give their email address, or the identifier that the provider has for them."
        problems.append(Problem("That is not an identity", remedy, column="identity"))
    elif connection and wanted.identity:
        for other in accounts(connection, USERS.c.identity == wanted.identity, USERS.c.key != wanted.key):
            message, remedy = f"is already the identity of {other.user.name}", "Take it from that user first."
            problems.append(Problem(message, remedy, column="identity", value=wanted.identity))
    if connection and (same := find_account(connection, user.name)) and same.key != wanted.key:
        remedy = f"Choose another name, or {'enable' if same.disabled else 'change'} that user."
        problems.append(Problem(f"There is already a user called {same.user.name}", remedy, column="name"))
    return replace(wanted, user=replace(user, scope=scope)), problems


def _last_admin_problems(connection: Connection, before: Account, after: Account) -> list[Problem]:
    def keeps_the_keys(account: Account) -> bool:
        return account.manages_users and bool(account.password_hash or account.identity)

    if not before.manages_users or (after.manages_users and keeps_the_keys(after) >= keeps_the_keys(before)):
        return []
    if any(map(keeps_the_keys, accounts(connection, USERS.c.key != before.key))):
        return []
    message = f"{before.user.name} is the last admin who is not confined and can sign in"
    return [Problem(message, "Make somebody else an admin first.")]
