"""Who a request is from. Sessions are kept only in memory, so stopping the server ends them all."""

import secrets
import threading
from dataclasses import dataclass, field
from time import time

from fastapi import Request, Response

from treatybook.books.users import Account, find_account
from treatybook.books.users.signing_in import BAD_TOKEN, log, token_holder
from treatybook.books.users.tokens import digest
from treatybook.core.problems import Refused
from treatybook.core.users import User
from treatybook.store.database import Database

SESSION = "session"
_MOST_SESSIONS = 20  # for each user
_TOKEN_LOGGED_EVERY = 3600


@dataclass
class _Session:
    account: Account
    began: float
    used: float
    csrf: str = field(default_factory=secrets.token_urlsafe)
    ended: str = ""  # why, for the sign-in page to say


class Gate:
    def __init__(self, database: Database, idle_minutes: float, session_hours: float) -> None:
        self.database, self._idle, self._longest = database, idle_minutes * 60, session_hours * 3600
        self._sessions: dict[str, _Session] = {}  # by the cookie's digest, oldest first
        self._tokens_logged: dict[int, float] = {}
        self._lock = threading.Lock()

    def identify(self, request: Request) -> tuple[User | None, str]:
        """With what their forms must carry to show that they came from these pages; nothing, for a token."""
        if (token := bearer(request)) is not None:
            return self._holder(token, source_of(request)), ""
        session = self._session(request)
        if session is None or session.ended:
            return None, ""
        session.ended = self._reason_to_end(session)
        session.used = time()
        return (None, "") if session.ended else (session.account.user, session.csrf)

    def why_ended(self, request: Request) -> str:
        session = self._session(request)
        return session.ended if session else ""

    def admit(self, request: Request, response: Response, account: Account) -> None:
        """Start a session, in place of any that the browser had."""
        secret, now = secrets.token_urlsafe(), time()
        with self._lock:
            self._sessions.pop(digest(cookie(request, SESSION)), None)
            theirs = [key for key, one in self._sessions.items() if one.account.key == account.key]
            for key in sorted(theirs, key=lambda key: self._sessions[key].used)[: 1 - _MOST_SESSIONS]:
                del self._sessions[key]
            self._sessions[digest(secret)] = _Session(account, now, now)
        set_cookie(request, response, SESSION, secret)

    def release(self, request: Request, response: Response) -> None:
        with self._lock:
            session = self._sessions.pop(digest(cookie(request, SESSION)), None)
        set_cookie(request, response, SESSION, "", 0)
        if session and not session.ended:
            log(self.database, session.account.user.name, "signed out")

    def _session(self, request: Request) -> _Session | None:
        return self._sessions.get(digest(cookie(request, SESSION)))

    def _reason_to_end(self, session: _Session) -> str:
        """The user is read afresh each time, since a command or another server may have changed them."""
        if time() - session.began >= self._longest or time() - session.used >= self._idle:
            return "Your session has expired. Sign in again."
        with self.database.reading() as connection:
            account = find_account(connection, session.account.user.name)
        if account == session.account:
            return ""
        if account and account.password_hash != session.account.password_hash:
            return "Your password was changed. Sign in with the new one."
        return "An admin has changed what you may do, so you were signed out."

    def _holder(self, token: str, source: str) -> User | None:
        try:
            account, used = token_holder(self.database, token, source)
        except Refused as refusal:
            if refusal.problems != [BAD_TOKEN]:
                raise
            return None
        with self._lock:
            if due := time() - self._tokens_logged.get(used.number, 0) >= _TOKEN_LOGGED_EVERY:
                self._tokens_logged[used.number] = time()
        if due:
            log(self.database, account.user.name, "signed in", f"with token {used.number}", source)
        return account.user


def bearer(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token if scheme.lower() == "bearer" else None


def source_of(request: Request) -> str:
    """Behind a proxy that the server trusts, the address that the proxy was reached from."""
    host = request.client.host if request.client else ""
    return host if host.isascii() and host.isprintable() and len(host) < 64 else ""


def _cookie_name(request: Request, purpose: str) -> str:
    """A browser sends a host's cookies to all its ports, and lets no other host set one whose name starts `__Host-`."""
    port = request.headers.get("host", "").rpartition(":")[2]
    name = f"treatybook-{purpose}" + (f"-{port}" if port.isascii() and port.isdigit() else "")
    return f"__Host-{name}" if request.scope["scheme"] == "https" else name


def cookie(request: Request, purpose: str) -> str:
    return request.cookies.get(_cookie_name(request, purpose), "")


def set_cookie(request: Request, response: Response, purpose: str, value: str, seconds: int | None = None) -> None:
    # Lax, and not Strict, or neither a link in an email nor the way back from a provider would bring it.
    secure = request.scope["scheme"] == "https"
    response.set_cookie(_cookie_name(request, purpose), value, seconds, secure=secure, httponly=True, samesite="lax")
