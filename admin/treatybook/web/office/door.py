"""Every request passes here: who is asking, and whether the route's rule admits them."""

from collections.abc import Sequence
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from treatybook.books.users.signing_in import BAD_TOKEN
from treatybook.core.problems import Refused
from treatybook.web.app import Onward
from treatybook.web.failures import failed, problem_page
from treatybook.web.office.desk import Office
from treatybook.web.office.frame import OfficeFrame
from treatybook.web.office.gate import bearer
from treatybook.web.office.pages import Offer
from treatybook.web.page import url

_LOGGED = ("treaty", "reinsurer", "quarter", "period")


class Door:
    def __init__(self, office: Office, offers: Sequence[tuple[str, Offer]]) -> None:
        self.office, self.offers = office, offers

    async def __call__(self, request: Request, onward: Onward) -> Response:
        office, method, path = self.office, request.method, request.scope["path"]
        if path.startswith("/static/") and (method, path) in office.rules:
            return await onward(request)
        # A page is told by `task` to show how a form fared, and knows nothing of it itself.
        asked = request.query_params
        query = urlencode([(name, value) for name, value in asked.multi_items() if name != "task"])
        request.scope["query_string"] = query.encode()
        request.state.frame = OfficeFrame(office.rules, (), None, "", (path, query), None)
        try:
            user, csrf = await run_in_threadpool(office.gate.identify, request)
        except Refused as refusal:
            return failed(request, refusal)
        task = office.tasks.find(asked.get("task", ""), user)
        request.state.frame = OfficeFrame(office.rules, self.offers, user, csrf, (path, query), task)
        request.state.office, request.state.user, request.state.csrf = office, user, csrf
        rule = office.rules.get((method, path))
        if user is None and (rule is None or rule.role is not None):
            return _to_sign_in(request, f"{path}?{query}" if query else path)
        if rule is None:
            return problem_page(request, 404, ["There is no such page."])
        if reason := rule.against(user):
            return problem_page(request, 403, [reason])
        if method != "GET" and request.headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
            return problem_page(request, 403, ["Another site may link to these pages, but not send their forms."])
        if user:
            request.state.scope = user.scope
        response = await onward(request)
        if user and "content-disposition" in response.headers and response.status_code == 200:
            what = " ".join([path[1:], *(asked[name] for name in _LOGGED if asked.get(name))])
            for company in [asked["company"]] if asked.get("company") else sorted(user.scope.companies) or [""]:
                await run_in_threadpool(office.logbook.note, user.name, "downloaded", company, what)
        return response


def _to_sign_in(request: Request, address: str) -> Response:
    if bearer(request) is not None:
        return problem_page(request, 401, [str(BAD_TOKEN)], {"WWW-Authenticate": 'Bearer error="invalid_token"'})
    if request.scope["path"].startswith("/api/"):
        return problem_page(request, 401, ["Give a token, as `Authorization: Bearer`."], {"WWW-Authenticate": "Bearer"})
    if request.method != "GET":
        message = "You are no longer signed in, so that was not done. Sign in again in another tab, then go back."
        return problem_page(request, 403, [message])
    return RedirectResponse(url("/sign-in", next=address if address != "/" else None), 303)
