"""Who a request is from."""

import secrets

from fastapi import Request

from treatybook.books.users import by_token, find_user
from treatybook.core.users import User
from treatybook.store.database import Database
from treatybook.web.office.logbook import Logbook

COOKIE = "treatybook"


class Gate:
    def __init__(self, database: Database, logbook: Logbook) -> None:
        self.database, self.logbook = database, logbook
        self._sessions: dict[str, tuple[str, str]] = {}

    def identify(self, request: Request) -> tuple[User | None, str]:
        """With what their forms must carry to show that they came from these pages; nothing, for a token."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return by_token(self.database, token), ""
        if session := self._sessions.get(request.cookies.get(COOKIE, "")):
            with self.database.reading() as connection:
                return find_user(connection, session[0]), session[1]
        return None, ""

    def admit(self, name: str) -> str:
        """A new session's cookie."""
        self._sessions[cookie := secrets.token_urlsafe()] = name, secrets.token_urlsafe()
        return cookie
