"""A form's way through the server: read, checked, run as a task, and answered when that ends."""

import hmac
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import FastAPI, Query, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from starlette.concurrency import run_in_threadpool

from treatybook.core.problems import Problem, Refused
from treatybook.web.app import ask_as
from treatybook.web.failures import status_of
from treatybook.web.frame import as_html
from treatybook.web.office.desk import Desk, Office
from treatybook.web.office.pages import Action, Pages
from treatybook.web.office.rules import EVERYONE
from treatybook.web.office.sent import LONGEST_FORM, Done, Sent, Shown, received
from treatybook.web.office.tasks import Task
from treatybook.web.page import Page, url
from treatybook.web.parameters import Parameters, Text
from treatybook.web.rendering import as_office_answer

pages = Pages()


def desk_of(request: Request, asked: Any = None) -> Desk:
    """A company in the address must be the user's, whatever the page goes on to do."""
    desk, company = Desk(request.state.office, request.state.user), getattr(asked, "company", None)
    if company is not None and not desk.user.scope.has_company(company):
        with desk.reading() as connection:
            desk.company_key(connection, company)
    return desk


def check_csrf(request: Request, sent: Sent) -> None:
    """A program's token is not sent by a browser unasked, so it needs no second proof and has none."""
    if not hmac.compare_digest(sent["_csrf"].encode(), request.state.csrf.encode()) and request.state.csrf:
        remedy = "Nothing was changed. Check the form, and send it again."
        raise Refused(
            Problem("That form was from before you last signed in, or from elsewhere", remedy, kind="forbidden")
        )


def add_action(app: FastAPI, office: Office, action: Action) -> None:
    async def endpoint(request: Request, asked: Any) -> Response:
        desk, query = await run_in_threadpool(desk_of, request, asked), request.scope["query_string"].decode()
        folder = Path(mkdtemp(dir=office.folder)) if action.files else None
        sent, refusal = Sent(), None
        try:
            sent = await received(request, folder, office.settings.upload_limit_mb << 20 if folder else LONGEST_FORM)
            check_csrf(request, sent)
        except Refused as refused:
            refusal = refused

        def work() -> Done | Shown:
            try:
                if refusal:
                    raise refusal
                return action.work(desk, asked, sent)
            finally:
                if folder:
                    rmtree(folder, ignore_errors=True)

        typed = {name: value for name, value in sent.values.items() if "password" not in name}
        typed["_files"] = "/".join(file.name for files in sent.files.values() for file in files)
        page, company = f"{action.page}?{query}".rstrip("?"), getattr(asked, "company", None) or ""
        new = Task(desk.user, action.doing, page, typed, company)
        task = office.tasks.start(new, work, action.long and not refusal)
        await run_in_threadpool(task.ended.wait, office.settings.patience)
        return _answer(request, task)

    ask_as(endpoint, action.work)
    app.post(action.path, include_in_schema=False)(endpoint)
    app.post(f"/api{action.path}", summary=action.doing, description=action.work.__doc__)(endpoint)


def _answer(request: Request, task: Task) -> Response:
    outcome = task.outcome
    if request.scope["path"].startswith("/api/"):
        return _as_json(task)
    if outcome is None:
        return RedirectResponse(url("/task", id=task.id), 303)
    address, _, place = (outcome.to if isinstance(outcome, Done) and outcome.to else task.page).partition("#")
    if isinstance(outcome, Shown):
        # What is shown stands under its form, which may be far down the page.
        place = quote(task.typed.get("_form", ""))
    return RedirectResponse(f"{address}{'&' if '?' in address else '?'}task={task.id}{'#' * bool(place)}{place}", 303)


def _as_json(task: Task) -> Response:
    match task.outcome:
        case Done(message, to, more):
            return JSONResponse({"done": message, "page": to or task.page, "more": list(more)})
        case Shown(blocks):
            return JSONResponse(as_office_answer(Page(task.doing, blocks=list(blocks)), False).model_dump(mode="json"))
        case Refused() as refusal:
            return JSONResponse({"problems": list(map(str, refusal.problems))}, status_of(refusal))
    address = url("/api/task", id=task.id)
    return JSONResponse({"task": address, **vars(task.progress)}, 202, {"Location": address, "Retry-After": "1"})


class _Which(Parameters):
    id: Text


@pages.route("GET", "/task", EVERYONE)
@pages.route("GET", "/api/task", EVERYONE)
def follow(request: Request, asked: Annotated[_Which, Query()]) -> Response:
    """How far a task is; or, once it has ended, its answer."""
    task = request.state.office.tasks.find(asked.id, request.state.user)
    if task is None:
        remedy = (
            "If the server was stopped meanwhile, each step was either finished or undone. The to-do list shows how "
            "the books stand."
        )
        raise Refused(Problem("That work is no longer known", remedy, kind="absent"))
    if task.outcome is None and request.scope["path"] == "/task":
        return as_html(request, Page(task.doing, progress=task.progress), "", asked)
    return _answer(request, task)
