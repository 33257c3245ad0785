"""The read-only pages as an ASGI application. Each page is also served as JSON under /api."""

import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, get_type_hints

from fastapi import FastAPI, Query, Request, Response
from fastapi.staticfiles import StaticFiles

from treatybook.store.database import Database
from treatybook.store.migrate import require_books
from treatybook.web import confined, failures, home, insured, lists, register, statements, treaties, worksheets
from treatybook.web.downloads import downloads
from treatybook.web.failures import problem_page
from treatybook.web.frame import as_html, scope_of
from treatybook.web.guard import HEADERS, Guard
from treatybook.web.page import Page
from treatybook.web.rendering import Answer, as_answer, templates
from treatybook.web.visit import Site, Visit

View = Callable[[Visit, Any], Page]
Onward = Callable[[Request], Awaitable[Response]]
# Stands between a request and its page, and may answer in the page's place.
Door = Callable[[Request, Onward], Awaitable[Response]]
VIEWS: tuple[View, ...] = (
    *(home.home, register.cessions, register.search, insured.life, insured.policy),
    *(treaties.treaty, worksheets.worksheet, statements.statement, statements.lines, statements.movements),
    *(lists.treaties, lists.claims, lists.exceptions, lists.cost, lists.loads, lists.jobs),
)


def create_app(db: str | os.PathLike[str] | None = None, guard: Guard | None = None) -> FastAPI:
    site = Site(Database(db, read_only=True))
    require_books(site.database)
    return reading_app(site, guard or Guard())


def reading_app(
    site: Site,
    guard: Guard,
    home_path: str = "/",
    door: Door | None = None,
    on_stop: Callable[[], None] | None = None,
) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        site.warm()
        for name in templates.list_templates():
            templates.get_template(name)
        yield
        if on_stop:
            on_stop()

    # The interactive documentation would fetch its scripts from outside.
    app = FastAPI(title="Treatybook", version=version("treatybook"), docs_url=None, redoc_url=None, lifespan=lifespan)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.include_router(downloads(site))
    for view in VIEWS:
        add_page(app, home_path if view is home.home else f"/{view.__name__}", view, _reader(site, view))
    for kind in failures.KINDS:
        app.add_exception_handler(kind, failures.failed)

    @app.middleware("http")
    async def guarded(request: Request, answer: Onward) -> Response:
        response = _turned_away(request, guard) or await (door(request, answer) if door else answer(request))
        response.headers.update({name: value for name, value in HEADERS.items() if name not in response.headers})
        return response

    return app


def _reader(site: Site, view: View) -> Callable[[Request, Any], tuple[Page, bool]]:
    def read(request: Request, asked: Any) -> tuple[Page, bool]:
        with site.visit(scope_of(request)) as visit:
            return confined.answer(view, visit, asked), visit.stale

    return read


def add_page(
    app: FastAPI,
    path: str,
    view: Callable[..., object],
    read: Callable[[Request, Any], tuple[Page, bool]],
    name: str = "",
    answer: Callable[[Page, bool], Answer] = as_answer,
) -> None:
    """`read` gives the page, and whether it is stale. The view's `asked` says what the address may hold."""
    name = name or view.__name__

    def in_html(request: Request, asked: Any) -> Response:
        page, stale = read(request, asked)
        return as_html(request, page, name, asked, stale)

    def in_json(request: Request, asked: Any) -> Answer:
        return answer(*read(request, asked))

    for endpoint in (in_html, in_json):
        ask_as(endpoint, view)
    in_json.__annotations__["return"] = get_type_hints(answer)["return"]
    app.get(path, include_in_schema=False)(in_html)
    described = {"operation_id": name, "summary": name.capitalize(), "description": view.__doc__}
    app.get(f"/api/{name}", responses=failures.RESPONSES, **described)(in_json)  # type: ignore[arg-type]


def ask_as(endpoint: Callable[..., object], view: Callable[..., object]) -> None:
    """Have FastAPI read the endpoint's `asked` from the address, as the model that the view names."""
    parameters = get_type_hints(view)["asked"]
    endpoint.__annotations__["asked"] = Annotated[parameters, Query()]


def _turned_away(request: Request, guard: Guard) -> Response | None:
    headers = request.headers
    if not guard.knows(headers.get("host", "")):
        message = (
            "This server does not go by that name. Use the address that it printed, or start it with --allow-host."
        )
        return problem_page(request, 400, [message])
    if headers.get("sec-fetch-site") in ("cross-site", "same-site") and headers.get("sec-fetch-dest") != "document":
        return problem_page(request, 403, ["Another site may link to these pages, but not read from them."])
    if not guard.admits(headers.get("authorization", "")):
        challenge = {"WWW-Authenticate": 'Basic realm="Treatybook", charset="UTF-8"'}
        return problem_page(request, 401, ["Give the password with any user name, or as a bearer token."], challenge)
    return None
