"""The admin pages as an ASGI application. Each page is also served as JSON under /api."""

import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, get_type_hints

from fastapi import FastAPI, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from treatybook.core.problems import Refused
from treatybook.store.database import Database
from treatybook.store.migrate import require_books
from treatybook.web import home, insured, lists, register, statements, treaties, worksheets
from treatybook.web.downloads import downloads
from treatybook.web.guard import HEADERS, Guard
from treatybook.web.kept import NotReady
from treatybook.web.page import Page
from treatybook.web.rendering import Answer, as_answer, templates
from treatybook.web.visit import Site, Visit

View = Callable[[Visit, Any], Page]
VIEWS: tuple[View, ...] = (
    *(home.home, register.cessions, register.search, insured.life, insured.policy),
    *(treaties.treaty, worksheets.worksheet, statements.statement, statements.lines, statements.movements),
    *(lists.treaties, lists.claims, lists.exceptions, lists.cost, lists.loads, lists.jobs),
)
_TITLES = {
    400: "That could not be answered",
    401: "These pages need a password",
    404: "Not found",
    500: "Something went wrong",
    503: "Not ready yet",
}


class Problems(BaseModel):
    problems: list[str]


def create_app(db: str | os.PathLike[str] | None = None, guard: Guard | None = None) -> FastAPI:
    site, keeper = Site(Database(db, read_only=True)), guard or Guard()
    require_books(site.database)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        site.warm()
        for name in templates.list_templates():
            templates.get_template(name)
        yield

    # The interactive documentation would fetch its scripts from outside.
    app = FastAPI(title="Treatybook", version=version("treatybook"), docs_url=None, redoc_url=None, lifespan=lifespan)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.include_router(downloads(site))
    for view in VIEWS:
        _add(app, site, view)
    for kind in (Refused, NotReady, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _failed)

    @app.middleware("http")
    async def guarded(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        response = _turned_away(request, keeper) or await answer(request)
        response.headers.update(HEADERS)
        return response

    return app


def _add(app: FastAPI, site: Site, view: View) -> None:
    def as_html(asked: Any) -> HTMLResponse:
        with site.visit() as visit:
            page = view(visit, asked)
        given = asked.model_dump(mode="json", exclude_defaults=True)
        context = {"page": page, "stale": visit.stale, "asked": asked.model_dump(mode="json"), "given": given}
        return HTMLResponse(templates.get_template("page.html").render(context, path=path, view=view.__name__))

    def as_json(asked: Any) -> Answer:
        with site.visit() as visit:
            return as_answer(view(visit, asked), visit.stale)

    parameters = get_type_hints(view)["asked"]
    for endpoint in (as_html, as_json):
        endpoint.__annotations__["asked"] = Annotated[parameters, Query()]
    path, name = "/" if view is home.home else f"/{view.__name__}", view.__name__
    app.get(path, include_in_schema=False)(as_html)
    failures: dict[int | str, dict[str, Any]] = {status: {"model": Problems} for status in ("4XX", 503)}
    app.get(f"/api/{name}", operation_id=name, summary=name.capitalize(), description=view.__doc__, responses=failures)(
        as_json
    )


def _turned_away(request: Request, guard: Guard) -> Response | None:
    headers = request.headers
    if not guard.knows(headers.get("host", "")):
        message = (
            "This server does not go by that name. Use the address that it printed, or start it with --allow-host."
        )
        return _problems(request, 400, [message])
    if headers.get("sec-fetch-site") in ("cross-site", "same-site") and headers.get("sec-fetch-dest") != "document":
        return _problems(request, 403, ["Another site may link to these pages, but not read from them."])
    if not guard.admits(headers.get("authorization", "")):
        challenge = {"WWW-Authenticate": 'Basic realm="Treatybook", charset="UTF-8"'}
        return _problems(request, 401, ["Give the password with any user name, or as a bearer token."], challenge)
    return None


def _failed(request: Request, error: Exception) -> Response:
    if isinstance(error, Refused):
        unusable = str(error).startswith("The database ")
        status = 503 if unusable else 404 if error.problems[0].kind == "absent" else 400
        return _problems(request, status, list(map(str, error.problems)))
    if isinstance(error, NotReady):
        message = "This is still being worked out from the books. The page will load itself when it is ready."
        return _problems(request, 503, [message], {"Retry-After": "2", "Refresh": "2"})
    if isinstance(error, RequestValidationError):
        return _problems(request, 400, [_mistake(one) for one in error.errors()])
    if isinstance(error, HTTPException):
        message = "The pages only read the books." if error.status_code == 405 else "There is no such page."
        return _problems(request, error.status_code, [message], dict(error.headers or {}))
    return _problems(request, 500, ["Nothing was changed. The server has printed the cause."], HEADERS)


def _mistake(error: dict[str, Any]) -> str:
    name = error["loc"][-1]
    if error["type"] == "missing":
        return f"This page needs the parameter {name}. Add it to the address, or follow a link from another page."
    if error["type"] == "extra_forbidden":
        return f'"{name}" is not a parameter of this page. Remove it, or check its spelling.'
    return f'"{str(error["input"])[:200]}" will not do for {name}. {error["msg"].removeprefix("Value error, ")}.'


def _problems(request: Request, status: int, problems: list[str], headers: dict[str, str] | None = None) -> Response:
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"problems": problems}, status, headers)
    title = _TITLES.get(status, HTTPStatus(status).phrase)
    page = templates.get_template("problems.html").render(page=Page(title), problems=problems, asked={}, view="")
    return HTMLResponse(page, status, headers)
