"""What surrounds a working page: the user's menus and buttons, and the outcome of the form that they just sent."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from treatybook.core.problems import Problem, Refused
from treatybook.core.users import User
from treatybook.web.failures import status_of
from treatybook.web.forms import Form, Prose
from treatybook.web.frame import READING_MENU, Frame
from treatybook.web.office.pages import Offer, action_path
from treatybook.web.office.rules import Rule
from treatybook.web.office.sent import Done, Shown
from treatybook.web.office.tasks import Task
from treatybook.web.page import Block, Page

_MOST_PROBLEMS = 20
_WORK = {"/": "To do", "/upload": "Upload", "/enter": "Enter", "/suspense": "Suspense", "/period": "Close"}
_KEEPING = {"/trends": "Trends", "/setup": "Set up", "/users": "Users", "/audit": "Audit log"}


class OfficeFrame(Frame):
    menu = _WORK | _KEEPING
    second_menu = {"/overview": "Overview", "/balances": "Balances", **READING_MENU}  # noqa: RUF012

    def __init__(
        self,
        rules: Mapping[tuple[str, str], Rule],
        offers: Sequence[tuple[str, Offer]],
        user: User | None,
        csrf: str,
        address: tuple[str, str],
        task: Task | None,
    ) -> None:
        self.rules, self.offers, self.user, self.csrf, self.task = rules, offers, user, csrf, task
        self.path, self.query = address
        self.outcome = task.outcome if task else None

    def may(self, href: str, method: str = "GET") -> bool:
        rule = self.rules.get((method, href.partition("?")[0].partition("#")[0]))
        return rule is not None and not rule.against(self.user)

    def address(self, action: str) -> str:
        return action_path(self.path, action) + (f"?{self.query}" if self.query else "")

    def hidden(self, form: Form) -> dict[str, str]:
        return {**form.hidden, "_csrf": self.csrf, "_form": form.name, "_once": secrets.token_urlsafe(9)}

    def status(self) -> int:
        return status_of(self.outcome) if isinstance(self.outcome, Refused) else 200

    def earlier_problems(self) -> list[str]:
        return _said(self.outcome.problems) if isinstance(self.outcome, Refused) else []

    def finished(self, page: Page, path: str, asked: Any) -> Page:
        offered = [link for where, offer in self.offers if where == path for link in offer(asked)]
        page = replace(page, actions=[*offered, *page.actions], blocks=self._allowed(page.blocks))
        if isinstance(self.outcome, Done):
            said = [
                Prose("done", [self.outcome.message] * bool(self.outcome.message), style="good"),
                Prose("more", self.outcome.more, style="notice"),
            ]
            return replace(page, outcome=said)
        return self._sent_back(page, self.task.typed, self.outcome) if self.task and self.outcome else page

    def _allowed(self, blocks: Sequence[Block]) -> list[Block]:
        """A form shows only the buttons that the user may press, and not at all if there is none."""
        allowed: list[Block] = []
        for block in blocks:
            if not isinstance(block, Form):
                allowed.append(block)
            elif buttons := [one for one in block.buttons if self.may(action_path(self.path, one.action), "POST")]:
                allowed.append(replace(block, buttons=buttons))
        return allowed

    def _sent_back(self, page: Page, typed: Mapping[str, str], outcome: Shown | Refused) -> Page:
        problems = outcome.problems if isinstance(outcome, Refused) else []
        after = self._allowed(outcome.blocks) if isinstance(outcome, Shown) else []
        for at, form in enumerate(page.blocks):
            if isinstance(form, Form) and form.name == typed.get("_form"):
                blocks = [*page.blocks[:at], _filled(form, typed, problems), *after, *page.blocks[at + 1 :]]
                heading = ["That was not done. The form says why."] if problems else []
                return replace(page, blocks=blocks, outcome=[Prose("refused", heading, style="bad")])
        return replace(page, blocks=[*after, *page.blocks], outcome=[Prose("refused", _said(problems), style="bad")])


def _filled(form: Form, typed: Mapping[str, str], problems: list[Problem]) -> Form:
    """It goes on saying what was first shown, until the user has been told of a change since."""
    names = {one.name for one in form.inputs}
    inputs = [
        replace(
            one,
            value=typed.get(one.name, ""),
            problems=tuple(_said([replace(problem, column="") for problem in problems if problem.column == one.name])),
        )
        for one in form.inputs
    ]
    told = any(problem.kind == "conflict" for problem in problems)
    hidden = form.hidden if told else {name: typed.get(name, value) for name, value in form.hidden.items()}
    others = _said([problem for problem in problems if problem.column not in names])
    return replace(form, inputs=inputs, hidden=hidden, problems=tuple(others), folded=False)


def _said(problems: list[Problem]) -> list[str]:
    said = [f"{problem}\n{problem.shown}".strip("\n") for problem in problems[:_MOST_PROBLEMS]]
    return said + [f"There are {len(problems) - len(said):,} more."] * (len(problems) > len(said))
