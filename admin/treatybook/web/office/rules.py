"""Who may use each route. One that has no rule is served to nobody."""

from dataclasses import dataclass
from typing import Literal

from treatybook.core.users import Role, User


@dataclass(frozen=True)
class Rule:
    """The least role, or None if no sign-in is needed; and the most that a user of the route may be confined to."""

    role: Role | None
    confined_to: Literal["nothing", "company", "reinsurer"] = "company"

    def against(self, user: User | None) -> str:
        """Why this user may not use the route; empty if they may."""
        if self.role is None:
            return ""
        if user is None:
            return "Sign in first."
        if user.scope.reinsurer is not None and self.confined_to != "reinsurer":
            return "This is not among the pages that are open to a reinsurer."
        if not user.role.includes(self.role):
            return f"This needs the role {self.role}, and yours is {user.role}. An admin can change that."
        if not user.scope.is_whole and self.confined_to == "nothing":
            return "This is only for a user who is not confined to a company."
        return ""


PUBLIC = Rule(None)
EVERYONE = Rule(Role.viewer, "reinsurer")
VIEWER = Rule(Role.viewer)
CLERK = Rule(Role.clerk)
APPROVER = Rule(Role.approver)
UNCONFINED = Rule(Role.viewer, "nothing")
ADMIN = Rule(Role.admin, "nothing")

# Of the read-only pages, by name, which is also that of each one's JSON.
READING = {
    **dict.fromkeys(("home", "cessions", "search", "life", "policy", "treaties", "treaty", "claims"), EVERYONE),
    **dict.fromkeys(("worksheet", "statement", "lines", "movements"), EVERYONE),
    **dict.fromkeys(("exceptions", "cost"), VIEWER),
    **dict.fromkeys(("loads", "jobs"), UNCONFINED),
}
FILES = {
    **dict.fromkeys(("/cessions.csv", "/statement.pdf", "/statement.xlsx", "/openapi.json"), EVERYONE),
    **dict.fromkeys(("/cost.pdf", "/cost.xlsx"), VIEWER),
    **dict.fromkeys(("/static/pages.css", "/static/office.css", "/static/icon.svg"), PUBLIC),
}
