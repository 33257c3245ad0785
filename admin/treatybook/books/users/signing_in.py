"""Signing in. None of it waits for a load or a close. `source` is the network address that the attempt came from."""

from contextlib import suppress
from threading import BoundedSemaphore

from treatybook.books.users.accounts import USERS, Account, accounts, find_account, folded
from treatybook.books.users.attempts import FOR_A_NAME, FOR_AN_ADDRESS, count_attempt, forgive
from treatybook.books.users.changes import change_user, plain_identity
from treatybook.books.users.passwords import LONGEST, matches
from treatybook.books.users.tokens import TOKENS, Token, digest, tokens
from treatybook.core.problems import Problem, Refused
from treatybook.core.users import User
from treatybook.store.database import Database
from treatybook.store.door import audit_now
from treatybook.store.stamps import acting_as

NOBODY = "(unknown)"  # no user can be called this
_WRONG = Problem("The name or the password is wrong", "Try again, or ask an admin for a new password.")
BAD_TOKEN = Problem("The token is wrong, or has expired or been revoked", "Ask an admin for a new one.")
_judging = BoundedSemaphore(2)  # fewer than the limit, so that right passwords sent together do not reach it


def sign_in(database: Database, name: str, password: str, source: str = "") -> User:
    return by_password(database, name, password, source).user


def by_password(database: Database, name: str, password: str, source: str = "") -> Account:
    account = _proved(database, name, password, source)
    log(database, account.user.name, "signed in", "with a password", source)
    return account


def _proved(database: Database, name: str, password: str, source: str) -> Account:
    with database.reading() as connection:
        account = find_account(connection, name)
    # A change to the user starts their count afresh. A name that is nobody's may be a password typed in the wrong
    # place, so too little of its digest is kept to test a guess against.
    subject = (
        digest(f"{account.key} {account.version} {account.password_hash}") if account else digest(folded(name))[:4]
    )
    with _judging:
        keys = count_attempt(database, {subject: FOR_A_NAME} | ({f"from {source}": FOR_AN_ADDRESS} if source else {}))
        right = matches(password[: LONGEST + 1], account.password_hash if account else "")
        if account and right and not account.disabled:
            forgive(database, subject, keys)
            return account
    why = "no such user" if not account else "the user is disabled" if account.disabled else "wrong password"
    log(database, account.user.name if account else NOBODY, "failed to sign in", why, source)
    raise Refused(_WRONG)


def by_token(database: Database, token: str, source: str = "") -> User:
    """A success is not logged here, since a program shows its token with every request."""
    return token_holder(database, token, source)[0].user


def token_holder(database: Database, token: str, source: str = "") -> tuple[Account, Token]:
    with database.reading() as connection:
        found = next(iter(tokens(connection, TOKENS.c.sha256 == digest(token.strip()))), None)
        account = find_account(connection, found.user) if found else None
    if found and account and found.status == "live" and not account.disabled:
        return account, found
    why = f"token {found.number} is {found.status}" if found else "no such token"
    log_failure(database, found.user if found else NOBODY, why, source)
    raise Refused(BAD_TOKEN)


def by_identity(database: Database, identity: str, source: str = "") -> Account:
    """The user to whom an admin has given an identity, which the caller has had proved by the provider."""
    identity = plain_identity(identity)
    with database.reading() as connection:
        found = accounts(connection, USERS.c.identity == identity) if identity and identity.isprintable() else []
    if found and not found[0].disabled:
        log(database, found[0].user.name, "signed in", "through the provider", source)
        return found[0]
    name, why = (found[0].user.name, "the user is disabled") if found else (NOBODY, "no user has that identity")
    log_failure(database, name, why, source)
    raise Refused(f"The provider knows you as {identity}, who is not a user here", "Ask an admin to add you.")


def change_own_password(database: Database, name: str, current: str, password: str, source: str = "") -> None:
    try:
        account = _proved(database, name, current, source)
    except Refused as refusal:
        if refusal.problems != [_WRONG]:
            raise
        raise Refused(Problem("That is not your present password", "Type it again.", column="current")) from None
    if password == current:
        raise Refused(Problem("That is the password that you have now", "Choose another.", column="password"))
    with acting_as(account.user.name):
        change_user(database, name, password=password, version=account.version)


def log(database: Database, name: str, action: str, detail: str = "", source: str = "") -> None:
    with acting_as(name):
        audit_now(database, action, detail=", ".join(filter(None, (detail, source and f"from {source}"))))


def log_failure(database: Database, name: str, why: str, source: str) -> None:
    """For what cannot be guessed, and so needs no limit. A program that keeps on trying must not fill the log."""
    with suppress(Refused):
        count_attempt(database, {digest(f"{name} {why} {source}"): FOR_A_NAME})
        log(database, name, "failed to sign in", why, source)
