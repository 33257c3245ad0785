"""A second person's approval of the figures that a period would post."""

from treatybook.books.approval.approvers import may_approve
from treatybook.books.approval.approving import Approved, approve, withdraw
from treatybook.books.approval.looking import Standing, approvals, standing
from treatybook.books.approval.turning_off import consent, consent_to_turn_off, withdraw_consent

__all__ = [
    "Approved",
    "Standing",
    "approvals",
    "approve",
    "consent",
    "consent_to_turn_off",
    "may_approve",
    "standing",
    "withdraw",
    "withdraw_consent",
]
