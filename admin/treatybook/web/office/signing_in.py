"""The page at which people sign in."""

from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from treatybook.books.users import sign_in
from treatybook.web.forms import Button, Form, Input
from treatybook.web.frame import as_html
from treatybook.web.office.gate import COOKIE
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import PUBLIC
from treatybook.web.office.sent import LONGEST_FORM, received
from treatybook.web.page import Page
from treatybook.web.parameters import Parameters

pages = Pages()


@pages.route("GET", "/sign-in", PUBLIC)
def sign_in_page(request: Request) -> Response:
    inputs = [Input("username", "Name"), Input("password", "Password", "password")]
    page = Page("Sign in", blocks=[Form("sign_in", [Button("password", "Sign in")], inputs)])
    return as_html(request, page, "", Parameters())


@pages.route("POST", "/sign-in/password", PUBLIC)
async def by_password(request: Request) -> Response:
    sent, office = await received(request, None, LONGEST_FORM), request.state.office
    user = await run_in_threadpool(sign_in, office.database, sent["username"], sent.values.get("password", ""))
    response = RedirectResponse("/", 303)
    response.set_cookie(COOKIE, office.gate.admit(user.name), httponly=True, samesite="lax")
    return response
