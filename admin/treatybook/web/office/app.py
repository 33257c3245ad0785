"""The working pages as an ASGI application, with the read-only ones among them."""

import os
from collections.abc import Callable
from importlib import import_module
from operator import itemgetter
from pkgutil import walk_packages
from typing import Any

from fastapi import FastAPI, Request, Response

from treatybook.books.users.accounts import require_users
from treatybook.store.database import Database
from treatybook.web import office as package
from treatybook.web.app import add_page, ask_as, reading_app
from treatybook.web.guard import Guard
from treatybook.web.office import rules
from treatybook.web.office.acting import add_action, desk_of
from treatybook.web.office.desk import Desk, Office, Settings
from treatybook.web.office.door import Door
from treatybook.web.office.pages import Pages, View
from treatybook.web.page import Page
from treatybook.web.rendering import as_office_answer
from treatybook.web.visit import Site

_OVERVIEW = "/overview"


def create_office(
    db: str | os.PathLike[str] | None = None, guard: Guard | None = None, settings: Settings | None = None
) -> FastAPI:
    database = Database(db)
    require_users(database)
    office, declared = (
        Office(database, Site(Database(db, read_only=True), has_office=True), settings or Settings()),
        _declared(),
    )
    door = Door(office, [offer for pages in declared for offer in pages.offers])
    app = reading_app(office.site, guard or Guard(), _OVERVIEW, door, office.stop)
    app.state.office = office
    office.chores += [
        chore for _, chore in sorted((one for pages in declared for one in pages.chores), key=itemgetter(0))
    ]
    for name, rule in rules.READING.items():
        office.rules["GET", _OVERVIEW if name == "home" else f"/{name}"] = office.rules["GET", f"/api/{name}"] = rule
    office.rules |= {("GET", path): rule for path, rule in rules.FILES.items()}
    for pages in declared:
        _add(app, office, pages)
    return app


def _declared() -> list[Pages]:
    """The `pages` of each module in this package."""
    modules = (import_module(one.name) for one in walk_packages(package.__path__, f"{package.__name__}."))
    found = (getattr(module, "pages", None) for module in modules)
    return list({id(pages): pages for pages in found if isinstance(pages, Pages)}.values())


def _add(app: FastAPI, office: Office, pages: Pages) -> None:
    def ruled(method: str, rule: rules.Rule, *paths: str) -> None:
        for path in paths:
            assert (method, path) not in office.rules, f"{path} is declared twice"
            office.rules[method, path] = rule

    for path, rule, view in pages.views:
        name = path[1:] or view.__name__
        ruled("GET", rule, path, f"/api/{name}")
        add_page(app, path, view, _reader(view), name, as_office_answer)
    for action in pages.actions:
        ruled("POST", action.rule, action.path, f"/api{action.path}")
        add_action(app, office, action)
    for path, rule, give in pages.downloads:
        ruled("GET", rule, path)
        app.get(path, tags=["downloads"], summary=path[1:], description=give.__doc__)(_giver(give))
    for method, path, rule, endpoint in pages.routes:
        ruled(method, rule, path)
        app.add_api_route(path, endpoint, methods=[method], include_in_schema=False)


def _reader(view: View) -> Callable[[Request, Any], tuple[Page, bool]]:
    def read(request: Request, asked: Any) -> tuple[Page, bool]:
        desk = desk_of(request, asked)
        return view(desk, asked), desk.stale

    return read


def _giver(give: Callable[[Desk, Any], Response]) -> Callable[..., Response]:
    def endpoint(request: Request, asked: Any) -> Response:
        return give(desk_of(request, asked), asked)

    ask_as(endpoint, give)
    return endpoint
