"""What surrounds a page for whoever asked: the menus, and the links that they may follow."""

from collections.abc import Mapping
from typing import Any

from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from treatybook.core.users import WHOLE, Scope, User
from treatybook.web.page import Page
from treatybook.web.rendering import templates

READING_MENU = {
    f"/{name}": name.capitalize() for name in ("cessions", "treaties", "claims", "exceptions", "cost", "loads", "jobs")
}


class Frame:
    """That of the read-only pages, where everybody sees everything. The office has its own."""

    user: User | None = None
    menu: Mapping[str, str] = READING_MENU
    second_menu: Mapping[str, str] = {}

    def may(self, href: str) -> bool:
        return True

    def finished(self, page: Page, path: str, asked: Any) -> Page:
        return page

    def status(self) -> int:
        return 200

    def earlier_problems(self) -> list[str]:
        """Of a form whose page can no longer be shown."""
        return []


def frame_of(request: Request) -> Frame:
    frame: Frame = getattr(request.state, "frame", None) or Frame()
    return frame


def scope_of(request: Request) -> Scope:
    scope: Scope = getattr(request.state, "scope", WHOLE)
    return scope


def as_html(request: Request, page: Page, name: str, asked: Any, stale: bool = False) -> Response:
    frame, path = frame_of(request), request.scope["path"]
    given, page = asked.model_dump(mode="json", exclude_defaults=True), frame.finished(page, path, asked)
    context = {"page": page, "stale": stale, "asked": asked.model_dump(mode="json"), "given": given}
    text = templates.get_template("page.html").render(context, path=path, view=name, frame=frame)
    return HTMLResponse(text, frame.status(), {"Refresh": "1"} if page.progress else None)
