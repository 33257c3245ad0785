"""Reserves that came or went with a transfer counted like any other change in the reserves."""

from treatybook.rules.accounts.account import Account
from treatybook.rules.ceding.moves import Moves, moves
from treatybook.rules.ceding.portfolio import Portfolio
from treatybook.terms.treaty import Treaty


def transfers(seen: Portfolio, treaty: Treaty, until: int) -> Moves:
    """No book had `[reserve_transfer]` then, but the other terms of a comparison may."""
    return moves(seen, treaty, until) if treaty.pays_for_reserves else Moves.none()


def days_gone(account: Account, key: int) -> set[int]:
    return set()
