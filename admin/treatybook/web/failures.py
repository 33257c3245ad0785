"""A refusal or a failure, as a page or as JSON."""

from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from treatybook.core.problems import Refused
from treatybook.web.frame import frame_of
from treatybook.web.guard import HEADERS
from treatybook.web.kept import NotReady
from treatybook.web.page import Page
from treatybook.web.rendering import templates

KINDS = (Refused, NotReady, RequestValidationError, HTTPException, Exception)
_TITLES = {
    400: "That could not be answered",
    401: "These pages need a password",
    403: "That is not open to you",
    404: "Not found",
    500: "Something went wrong",
    503: "Not ready yet",
}


class Problems(BaseModel):
    problems: list[str]


RESPONSES: dict[int | str, dict[str, Any]] = {status: {"model": Problems} for status in ("4XX", 503)}


def status_of(refusal: Refused) -> int:
    if str(refusal).startswith("The database "):
        return 503
    kinds = [problem.kind for problem in refusal.problems]
    return 409 if "conflict" in kinds else {"absent": 404, "forbidden": 403}.get(kinds[0], 400)


def failed(request: Request, error: Exception) -> Response:
    if isinstance(error, Refused):
        return problem_page(request, status_of(error), list(map(str, error.problems)))
    if isinstance(error, NotReady):
        message = "This is still being worked out from the books. The page will load itself when it is ready."
        return problem_page(request, 503, [message], {"Retry-After": "2", "Refresh": "2"})
    if isinstance(error, RequestValidationError):
        return problem_page(request, 400, [_mistake(one) for one in error.errors()])
    if isinstance(error, HTTPException):
        message = "The pages only read the books." if error.status_code == 405 else "There is no such page."
        return problem_page(request, error.status_code, [message], dict(error.headers or {}))
    return problem_page(request, 500, ["Nothing was changed. The server has printed the cause."], HEADERS)


def _mistake(error: dict[str, Any]) -> str:
    name = error["loc"][-1]
    if error["type"] == "missing":
        return f"This page needs the parameter {name}. Add it to the address, or follow a link from another page."
    if error["type"] == "extra_forbidden":
        return f'"{name}" is not a parameter of this page. Remove it, or check its spelling.'
    return f'"{str(error["input"])[:200]}" will not do for {name}. {error["msg"].removeprefix("Value error, ")}.'


def problem_page(request: Request, status: int, problems: list[str], headers: dict[str, str] | None = None) -> Response:
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"problems": problems}, status, headers)
    title = _TITLES.get(status, HTTPStatus(status).phrase)
    frame = frame_of(request)
    context = {"page": Page(title), "problems": [*frame.earlier_problems(), *problems], "asked": {}, "path": ""}
    page = templates.get_template("problems.html").render(context, frame=frame)
    return HTMLResponse(page, status, headers)
