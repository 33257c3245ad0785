"""The pages at which people sign in and out."""

import hmac
import re
import secrets
from collections.abc import Sequence

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from treatybook.books.users import Account
from treatybook.books.users.attempts import TOO_MANY
from treatybook.books.users.signing_in import by_password
from treatybook.core.problems import Problem, Refused
from treatybook.web.failures import status_of
from treatybook.web.forms import Button, Form, Input, Step, Steps
from treatybook.web.frame import as_html
from treatybook.web.office.acting import check_csrf
from treatybook.web.office.desk import Office
from treatybook.web.office.frame import OfficeFrame
from treatybook.web.office.gate import cookie, set_cookie, source_of
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import PUBLIC
from treatybook.web.office.sent import LONGEST_FORM, received
from treatybook.web.page import Block, Page, url
from treatybook.web.parameters import Parameters

pages = Pages()

_BROWSER = "browser"
_LONGEST_ADDRESS = 2000


def next_address(request: Request) -> str:
    """Where to go once signed in: only ever one of our own pages."""
    address = request.query_params.get("next", "")
    path = address.partition("?")[0]
    is_ours = ("GET", path) in request.state.office.rules and not path.startswith("/sign-in")
    return address if is_ours and address.isprintable() and len(address) <= _LONGEST_ADDRESS else "/"


def browser_mark(request: Request) -> str:
    """Ties a sign-in to the browser that began it, so that another site cannot sign somebody in as its own user."""
    mark = cookie(request, _BROWSER)
    return mark if re.fullmatch(r"[\w-]{43}", mark, re.ASCII) else secrets.token_urlsafe(32)


def marked(request: Request, response: Response, mark: str) -> Response:
    set_cookie(request, response, _BROWSER, mark)
    return response


def sign_in_form(request: Request, then: str, name: str = "", problems: Sequence[Problem] = ()) -> Response:
    office: Office = request.state.office
    mark, onward = browser_mark(request), None if then == "/" else then
    request.state.frame = OfficeFrame(office.rules, (), None, mark, ("/sign-in", url("", next=onward)[1:]), None)
    inputs = [Input("username", "Name", value=name[:200]), Input("password", "Password", "password")]
    blocks: list[Block] = [Form("sign_in", [Button("password", "Sign in")], inputs, problems=tuple(map(str, problems)))]
    if provider := office.settings.provider:
        # A link, since the content security policy lets no form lead to another site, even by a redirect.
        step = Step(f"Sign in with {provider.name}", href=url("/sign-in/provider", next=onward))
        blocks.append(Steps("provider", [step], "Or"))
    notices = [] if problems else list(filter(None, [office.gate.why_ended(request)]))
    response = as_html(request, Page("Sign in", blocks=blocks, notices=notices), "", Parameters())
    if problems:
        response.status_code = 429 if problems[0].kind == TOO_MANY else status_of(Refused(problems))
    return marked(request, response, mark)


def admitted(request: Request, account: Account, then: str) -> Response:
    """A page that was left open by somebody else may not be one that this user can see."""
    office: Office = request.state.office
    rule = office.rules.get(("GET", then.partition("?")[0]))
    response = RedirectResponse("/" if rule is None or rule.against(account.user) else then, 303)
    office.gate.admit(request, response, account)
    return response


@pages.route("GET", "/sign-in", PUBLIC)
@pages.route("GET", "/sign-in/password", PUBLIC)
def sign_in_page(request: Request) -> Response:
    return sign_in_form(request, next_address(request))


@pages.route("POST", "/sign-in/password", PUBLIC)
async def sign_in(request: Request) -> Response:
    sent, then = await received(request, None, LONGEST_FORM), next_address(request)
    name, password = sent["username"][:200], sent.values.get("password", "")
    try:
        if not hmac.compare_digest(sent["_csrf"].encode(), browser_mark(request).encode()):
            raise Refused("That form had expired", "Sign in again. If this keeps happening, allow this site's cookies.")
        if not name or not password:
            raise Refused("Give both your name and your password")
        database = request.state.office.database
        account = await run_in_threadpool(by_password, database, name, password, source_of(request))
    except Refused as refusal:
        return sign_in_form(request, then, name, refusal.problems)
    return admitted(request, account, then)


@pages.route("POST", "/sign-out", PUBLIC)
async def sign_out(request: Request) -> Response:
    check_csrf(request, await received(request, None, LONGEST_FORM))
    response = RedirectResponse("/sign-in", 303)
    await run_in_threadpool(request.state.office.gate.release, request, response)
    return response
