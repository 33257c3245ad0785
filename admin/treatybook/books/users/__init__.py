"""The people and programs that sign in."""

from treatybook.books.users.accounts import Account, accounts, find_account, find_user, folded
from treatybook.books.users.changes import add_user, change_user
from treatybook.books.users.signing_in import by_identity, by_token, change_own_password, sign_in
from treatybook.books.users.tokens import issue_token, revoke_token, tokens

__all__ = [
    "Account",
    "accounts",
    "add_user",
    "by_identity",
    "by_token",
    "change_own_password",
    "change_user",
    "find_account",
    "find_user",
    "folded",
    "issue_token",
    "revoke_token",
    "sign_in",
    "tokens",
]
