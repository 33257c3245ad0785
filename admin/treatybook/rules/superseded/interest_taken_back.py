"""Interest ran on a statement as it was drawn up, whatever a later one took back."""

from collections.abc import Collection, Iterable

from treatybook.rules.accounts.account import Account, AccountLine
from treatybook.rules.accounts.settlement import TakenBack


def taken_back_on_cessions(account: Account, share_key: int) -> TakenBack:
    return TakenBack()


def taken_back_on_account(
    account: Account, share_key: int, owed: Iterable[AccountLine], unworked: Collection[str]
) -> TakenBack:
    return TakenBack()
