"""Interest ran on a statement as it was drawn up, whatever a later one took back."""

from collections.abc import Collection, Iterable

from treatybook.rules.accounts.account import Account, AccountLine
from treatybook.rules.accounts.settlement import TakenBack


def stated_under(account: Account, share_key: int) -> list[int]:
    return [share_key]


def taken_back_on_cessions(account: Account, share_keys: list[int]) -> TakenBack:
    return TakenBack()


def taken_back_on_account(
    account: Account, share_keys: list[int], owed: Iterable[AccountLine], unworked: Collection[str]
) -> TakenBack:
    return TakenBack()
