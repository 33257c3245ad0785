"""Which reading pages a confined user has, and what of each. A page that is not named here is closed to them."""

from collections.abc import Callable
from typing import Any

from treatybook.core.problems import Problem, Refused
from treatybook.core.users import Scope
from treatybook.web.page import Page
from treatybook.web.visit import Visit

View = Callable[[Visit, Any], Page]

_OF_A_SHARE = frozenset(
    [
        "home",
        "cessions",
        "search",
        "life",
        "policy",
        "treaty",
        "worksheet",
        "statement",
        "lines",
        "movements",
        "treaties",
        "claims",
    ]
)
_OF_A_COMPANY = _OF_A_SHARE | {"exceptions", "cost"}


def may_read(page: str, scope: Scope) -> bool:
    """A load or a job may be of several companies, so only a user who is not confined has those pages."""
    return scope.is_whole or page in (_OF_A_COMPANY if scope.reinsurer is None else _OF_A_SHARE)


def require_page(page: str, scope: Scope) -> None:
    if not may_read(page, scope):
        raise Refused(Problem("There is no such page", kind="absent"))


def answer(view: View, visit: Visit, asked: Any) -> Page:
    """The page as the visit's user may see it."""
    require_page(view.__name__, visit.scope)
    return view(visit, asked)
