"""Who a user is, and what part of the books is theirs."""

from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    """Each may do all that those before it may."""

    viewer = "viewer"
    clerk = "clerk"
    approver = "approver"
    admin = "admin"

    def includes(self, other: "Role") -> bool:
        order = list(Role)
        return order.index(self) >= order.index(other)


@dataclass(frozen=True)
class Scope:
    """The companies that a user is confined to, or none; and the reinsurer whose shares alone they see, or none."""

    companies: frozenset[str] = frozenset()
    reinsurer: str | None = None

    @property
    def is_whole(self) -> bool:
        return not self.companies and self.reinsurer is None

    def has_company(self, code: str) -> bool:
        return not self.companies or code in self.companies

    def has_reinsurer(self, code: str) -> bool:
        return self.reinsurer in (None, code)


WHOLE = Scope()


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    scope: Scope = WHOLE

    @property
    def may_change_terms(self) -> bool:
        """Or tables. Either may serve several companies."""
        return self.role is Role.admin and self.scope.is_whole
