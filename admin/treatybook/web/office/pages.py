"""How a module declares its pages, their actions and its downloads, each with its rule."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from fastapi import Response

from treatybook.web.forms import Step
from treatybook.web.office.desk import Desk
from treatybook.web.office.rules import Rule
from treatybook.web.office.sent import Done, Sent, Shown
from treatybook.web.page import Link, Page
from treatybook.web.visit import Visit

View = Callable[[Desk, Any], Page]
Work = Callable[[Desk, Any, Sent], Done | Shown]
Offer = Callable[[Any], list[Link]]
Chore = Callable[[Desk, Visit, str], list[Step]]
F = TypeVar("F", bound=Callable[..., object])


@dataclass(frozen=True)
class Action:
    page: str
    name: str
    rule: Rule
    doing: str
    work: Work
    long: bool
    files: bool

    @property
    def path(self) -> str:
        return action_path(self.page, self.name)


def action_path(page: str, name: str) -> str:
    return f"{page.rstrip('/')}/{name}"


def _noting(note: Callable[[Any], object]) -> Callable[[F], F]:
    def declare(function: F) -> F:
        note(function)
        return function

    return declare


@dataclass
class Pages:
    """Each function's `asked` is a `Parameters` model, which is read from the address."""

    views: list[tuple[str, Rule, View]] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    downloads: list[tuple[str, Rule, Callable[[Desk, Any], Response]]] = field(default_factory=list)
    offers: list[tuple[str, Offer]] = field(default_factory=list)
    chores: list[tuple[int, Chore]] = field(default_factory=list)
    # Routes that need the request itself, as those that sign in do: the method, path, rule and FastAPI endpoint.
    routes: list[tuple[str, str, Rule, Callable[..., Any]]] = field(default_factory=list)

    def page(self, path: str, rule: Rule) -> Callable[[F], F]:
        """Of `(desk, asked) -> Page`. It changes nothing."""
        return _noting(lambda view: self.views.append((path, rule, view)))

    def action(
        self, page: str, name: str, rule: Rule, doing: str, long: bool = False, files: bool = False
    ) -> Callable[[F], F]:
        """Of `(desk, asked, sent) -> Done | Shown`, where `asked` is that of the page at the path `page`.

        `doing` heads its progress. Those that are `long`, as any pass over the books is, take turns.
        """
        return _noting(lambda work: self.actions.append(Action(page, name, rule, doing, work, long, files)))

    def download(self, path: str, rule: Rule) -> Callable[[F], F]:
        """Of `(desk, asked) -> Response`."""
        return _noting(lambda give: self.downloads.append((path, rule, give)))

    def offer(self, page: str) -> Callable[[F], F]:
        """Of `(asked) -> list[Link]`: further buttons for the head of another page, such as a read-only one."""
        return _noting(lambda offer: self.offers.append((page, offer)))

    def chore(self, place: int) -> Callable[[F], F]:
        """Of `(desk, visit, company) -> list[Step]`: lines for a company's to-do list, the lowest `place` first."""
        return _noting(lambda chore: self.chores.append((place, chore)))

    def route(self, method: str, path: str, rule: Rule) -> Callable[[F], F]:
        return _noting(lambda endpoint: self.routes.append((method, path, rule, endpoint)))
