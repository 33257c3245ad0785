"""A joint policy counted as one life in a catastrophe."""

from treatybook.rules.accounts.account import Account
from treatybook.rules.accounts.retained import RetainedClaims


def first_lives_counted(account: Account, claims: RetainedClaims, since: int) -> int:
    return 0
