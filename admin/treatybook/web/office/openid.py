"""The way to an OpenID Connect provider, and the way back."""

import hmac
import threading
from time import time
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.responses import RedirectResponse

from treatybook.books.users import by_identity
from treatybook.books.users.signing_in import NOBODY, log_failure
from treatybook.core.problems import Problem, Refused
from treatybook.web.office.desk import Office
from treatybook.web.office.gate import source_of
from treatybook.web.office.openid_settings import Provider
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import PUBLIC
from treatybook.web.office.signing_in import admitted, browser_mark, marked, next_address, sign_in_form
from treatybook.web.page import url

if TYPE_CHECKING:
    from treatybook.web.office.openid_client import Attempt

pages = Pages()

RETURN = "/sign-in/return"
_AWAY_SECONDS, _MOST_AWAY = 600, 5000


class _Trip(NamedTuple):
    attempt: "Attempt"
    browser: str
    then: str
    began: float


class _Trips:
    """Those who are at the provider, by state. Each can come back once, soon, and in the browser that they left in."""

    def __init__(self, office: Office) -> None:
        self._trips: dict[str, _Trip] = {}
        self._lock = threading.Lock()

    def begin(self, trip: _Trip) -> None:
        with self._lock:
            if len(self._trips) >= _MOST_AWAY:
                del self._trips[next(iter(self._trips))]
            self._trips[trip.attempt.state] = trip

    def end(self, state: str, browser: str) -> _Trip | None:
        with self._lock:
            trip = self._trips.pop(state, None)
        is_good = trip and hmac.compare_digest(trip.browser, browser) and time() - trip.began < _AWAY_SECONDS
        return trip if is_good else None


def _provider(office: Office) -> Provider:
    if office.settings.provider is None:
        raise Refused(Problem("This server has no provider to sign in with", "Use your password.", kind="absent"))
    return office.settings.provider


@pages.route("GET", "/sign-in/provider", PUBLIC)
def leave(request: Request) -> Response:
    office: Office = request.state.office
    provider, then, mark = _provider(office), next_address(request), browser_mark(request)
    from treatybook.web.office.openid_client import Attempt, authorization_address

    here = provider.address or str(request.base_url).removesuffix("/")
    if urlsplit(here).hostname != request.url.hostname and "moved" not in request.query_params:
        # The browser's mark must be set under the name that the provider will send it back to.
        return RedirectResponse(url(f"{here}/sign-in/provider", next=then, moved=1), 303)
    attempt = Attempt(here + RETURN)
    try:
        address = authorization_address(provider, attempt)
    except Refused as refusal:
        return sign_in_form(request, then, problems=refusal.problems)
    office.part(_Trips).begin(_Trip(attempt, mark, then, time()))
    return marked(request, RedirectResponse(address, 303), mark)


@pages.route("GET", RETURN, PUBLIC)
def come_back(request: Request) -> Response:
    office: Office = request.state.office
    provider, answer, source = _provider(office), request.query_params, source_of(request)
    from treatybook.web.office.openid_client import proved_identity

    trip = office.part(_Trips).end(answer.get("state", ""), browser_mark(request))
    then = trip.then if trip else "/"
    try:
        if trip is None:
            raise Refused("That sign-in has expired, or was not begun in this browser", "Sign in again.")
        if "error" in answer or not answer.get("code"):
            raise Refused("The provider did not sign you in", "Try again, or sign in with a password.")
        identity = proved_identity(provider, trip.attempt, answer["code"], answer.get("iss"))
    except Refused as refusal:
        why = refusal.problems[0].message
        log_failure(office.database, NOBODY, why[0].lower() + why[1:], source)
        return sign_in_form(request, then, problems=refusal.problems)
    try:
        return admitted(request, by_identity(office.database, identity, source), then)
    except Refused as refusal:
        return sign_in_form(request, then, problems=refusal.problems)
