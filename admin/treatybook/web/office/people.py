"""An admin's pages for users and their tokens, and each user's page of their own."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from treatybook.books import users
from treatybook.books.users import Account
from treatybook.books.users.accounts import confinement, known_account
from treatybook.books.users.changes import reinsurer_codes
from treatybook.books.users.passwords import SHORTEST
from treatybook.books.users.tokens import TOKENS, Token
from treatybook.core.problems import Problem, Refused
from treatybook.core.users import WHOLE, Role, User
from treatybook.web.forms import Button, Form, Input, Prose
from treatybook.web.office.audit import moment
from treatybook.web.office.desk import Desk, Office
from treatybook.web.office.pages import Pages
from treatybook.web.office.rules import ADMIN, EVERYONE
from treatybook.web.office.sent import Done, Sent
from treatybook.web.page import Block, Link, Page, Row, Table, url
from treatybook.web.parameters import Parameters, Text

pages = Pages()

_ROLES = {
    Role.viewer.value: "Viewer: only reads",
    Role.clerk.value: "Clerk: also enters records",
    Role.approver.value: "Approver: also approves",
    Role.admin.value: "Admin: does everything",
}
_TICK = "company-"


class Which(Parameters):
    name: Text
    issued: Text | None = None


@pages.page("/users", ADMIN)
def everybody(desk: Desk, asked: Parameters) -> Page:
    """The people and programs that sign in."""
    with desk.reading() as connection:
        accounts = users.accounts(connection)
        inputs = _what_they_may_do(desk, connection, User("", Role.viewer, WHOLE), "")
    rows: list[Row] = [
        {"name": Link(one.user.name, url("/user", name=one.user.name)), **_facts(one)} for one in accounts
    ]
    how = "Leave both empty for a program, which gets a token" + (
        ", or for somebody who has an identity at the provider." if desk.office.settings.provider else "."
    )
    name = Input("name", "Name", required=True, help="They sign in with it, and it cannot be changed.")
    inputs = [name, *inputs, *(replace(one, group="Their first password") for one in _new_password(how))]
    form = Form("add", [Button("add", "Add the user")], inputs, "Add a user")
    lead = "Open a user to change them, or to issue a token for a program."
    return Page("Users", lead, blocks=[Table("users", rows, title=""), form])


@pages.action("/users", "add", ADMIN, "Adding the user")
def add(desk: Desk, asked: Parameters, sent: Sent) -> Done:
    """Add a user. Each company that they are confined to is sent as `company-CODE`."""
    wanted = _wanted(sent, "name", "new_password", "new_password_again")
    with _beside(password="new_password"):
        user = users.add_user(desk.database, sent["name"], password=_password(sent) or None, **wanted)
    alone = not _password(sent) and not sent["identity"]
    more = ["They have no password, so they cannot sign in until you give them one, or a token."] * alone
    return Done(f"{user.name} is added as {user.role}.", url("/user", name=user.name) if alone else "", more)


@pages.page("/user", ADMIN)
def one_user(desk: Desk, asked: Which) -> Page:
    """A user, and their tokens."""
    with desk.reading() as connection:
        account = known_account(connection, asked.name)
        tokens = users.tokens(connection, TOKENS.c.user_key == account.key)
        inputs = _what_they_may_do(desk, connection, account.user, account.identity)
    name, seen = account.user.name, {"version": str(account.version)}
    ends = f"A change signs {'you' if name == desk.user.name else 'them'} out at once."
    blocks: list[Block] = []
    if token := desk.office.part(_issued).pop((desk.user.name, asked.issued), None):
        blocks.append(Prose("token", [token], "Copy the token now. It will not be shown again.", "code"))
    blocks += [
        Form("change", [Button("change", "Save the changes")], inputs, "What they may do", ends, seen),
        Form("password", [Button("password", "Set the password")], _new_password(), "New password", "", seen),
        Table("tokens", list(map(_token_row, tokens)), "They have no tokens.", "Tokens for programs"),
    ]
    if not account.disabled:
        blocks += _token_forms(tokens)
    if account.disabled:
        blocks.insert(0, Form("enable", [Button("enable", "Enable this user")], hidden=seen))
    else:
        note = "They are signed out at once, and their tokens are revoked. The books keep their name on what they did."
        blocks.append(Form("disable", [Button("disable", "Disable this user", "danger")], (), "Disable", note, seen))
    actions = [Link("What they did", url("/audit", user=name)), Link("All users", "/users")]
    return Page(name, facts=_facts(account), blocks=blocks, actions=actions)


@pages.action("/user", "change", ADMIN, "Changing the user")
def change(desk: Desk, asked: Which, sent: Sent) -> Done:
    """Set a user's role, confinement and identity to what is sent."""
    return _changed(desk, asked, sent, **_wanted(sent, "version"))


@pages.action("/user", "password", ADMIN, "Setting the password")
def set_password(desk: Desk, asked: Which, sent: Sent) -> Done:
    """Give a user a new password."""
    with _beside(password="new_password"):
        return _changed(desk, asked, sent, password=_password(sent))


@pages.action("/user", "disable", ADMIN, "Disabling the user")
def disable(desk: Desk, asked: Which, sent: Sent) -> Done:
    """Stop a user from signing in, and revoke their tokens."""
    return _changed(desk, asked, sent, disabled=True)


@pages.action("/user", "enable", ADMIN, "Enabling the user")
def enable(desk: Desk, asked: Which, sent: Sent) -> Done:
    """Let a disabled user sign in again."""
    return _changed(desk, asked, sent, disabled=False)


@pages.action("/user", "issue", ADMIN, "Issuing the token")
def issue(desk: Desk, asked: Which, sent: Sent) -> Done:
    """Issue a token. The page that this leads to shows it once."""
    days = _number(sent, "days", "Give a whole number of days, or leave it empty.") if sent["days"] else None
    token, key = users.issue_token(desk.database, asked.name, sent["label"], days), secrets.token_urlsafe(9)
    desk.office.part(_issued)[desk.user.name, key] = token
    return Done("The token is issued.", url("/user", name=asked.name, issued=key))


@pages.action("/user", "revoke", ADMIN, "Revoking the token")
def revoke(desk: Desk, asked: Which, sent: Sent) -> Done:
    """Stop a token from working."""
    token = users.revoke_token(desk.database, _number(sent, "token", "Choose the token to revoke."))
    return Done(f"Token {token.number} of {token.user} is revoked.")


@pages.page("/account", EVERYONE)
def own(desk: Desk, asked: Parameters) -> Page:
    """The user who is signed in."""
    with desk.reading() as connection:
        account = known_account(connection, desk.user.name)
    inputs = [Input("password", "Present password", "password", required=True), *_new_password()]
    note = "You will be signed out everywhere, and then sign in with the new one."
    form = Form("password", [Button("password", "Change my password")], inputs, "Change your password", note)
    lead = "An admin can change your role, and what you see."
    return Page(account.user.name, lead, _facts(account), [form] if account.password_hash else [])


@pages.action("/account", "password", EVERYONE, "Changing your password")
def own_password(desk: Desk, asked: Parameters, sent: Sent) -> Done:
    """Change one's own password."""
    with _beside(current="password", password="new_password"):
        users.change_own_password(desk.database, desk.user.name, sent.values.get("password", ""), _password(sent))
    return Done("Your password is changed.")


def _issued(office: Office) -> dict[tuple[str, str | None], str]:
    """New tokens that have not been shown yet, by the admin's name and a key in the address."""
    return {}


def _facts(account: Account) -> Row:
    ways = ["a password"] * bool(account.password_hash) + [account.identity] * bool(account.identity)
    return {
        "role": account.user.role.value,
        "sees": confinement(account.user.scope) or "everything",
        "signs_in_with": ", or ".join(ways) or "a token only",
        "status": "disabled" if account.disabled else "active",
    }


def _token_row(token: Token) -> Row:
    return {
        "token": str(token.number),
        "for": token.label,
        "issued": moment(token.issued_at),
        "issued_by": token.issued_by,
        "expires": moment(token.expires_at) or "never",
        "status": token.status,
    }


def _token_forms(tokens: list[Token]) -> Iterator[Form]:
    inputs = [
        Input("label", "Which program it is for", required=True),
        Input("days", "Days that it lasts", "number", help="Leave it empty for one that does not expire."),
    ]
    note = "A program with the token can do all that this user can."
    yield Form("issue", [Button("issue", "Issue the token")], inputs, "Issue a token", note, folded=True)
    if live := {str(token.number): f"{token.number}: {token.label}" for token in tokens if token.status == "live"}:
        which = Input("token", "Token", "choice", required=True, choices=live)
        yield Form("revoke", [Button("revoke", "Revoke the token", "danger")], [which], "Revoke a token", folded=True)


def _what_they_may_do(desk: Desk, connection: Connection, user: User, identity: str) -> list[Input]:
    scope, provider = user.scope, desk.office.settings.provider
    shares = {"": "Every reinsurer's"} | {code: f"Only that of {code}" for code in reinsurer_codes(connection)}
    inputs = [
        Input("role", "Role", "choice", user.role.value, required=True, choices=_ROLES),
        Input(
            "reinsurer", "Shares", "choice", scope.reinsurer or "", "A reinsurer's user is a viewer.", choices=shares
        ),
    ]
    if provider or identity:
        kind = "email address" if provider is None or provider.claim == "email" else "identifier"
        inputs.append(Input("identity", "Identity at the provider", value=identity, help=f"Their {kind} there."))
    group = "Only these companies (tick none for all)"
    return inputs + [
        Input(_TICK + code, code, "checkbox", "yes" * (code in scope.companies), group=group)
        for code in sorted({*desk.companies(connection), *scope.companies})
    ]


def _wanted(sent: Sent, *others: str) -> dict[str, Any]:
    """A misspelt field is refused, or a program that meant to confine a user would give them everything."""
    own = ("role", "reinsurer", "identity")
    if strays := [name for name in sent.values if name not in (*own, *others) and not name.startswith(("_", _TICK))]:
        remedy = f"Send only {', '.join((*others, *own))} and {_TICK}CODE."
        raise Refused(Problem("is not a field of this form", remedy, value=name) for name in strays)
    companies = [name.removeprefix(_TICK) for name in sent.values if name.startswith(_TICK) and sent.ticked(name)]
    return {"companies": companies, **{name: sent[name] for name in own}}


def _new_password(help: str = "") -> list[Input]:
    rule = f"At least {SHORTEST} characters. A few words will do."
    return [
        Input("new_password", "New password", "password", help=rule),
        Input("new_password_again", "The same again", "password", help=help),
    ]


def _password(sent: Sent) -> str:
    password = sent.values.get("new_password", "")
    if password != sent.values.get("new_password_again", ""):
        raise Refused(Problem("The two passwords differ", "Type them both again.", column="new_password_again"))
    return password


def _number(sent: Sent, name: str, remedy: str) -> int:
    if not (sent[name].isascii() and sent[name].isdigit() and len(sent[name]) < 10):
        raise Refused(Problem(remedy, column=name))
    return int(sent[name])


def _changed(desk: Desk, asked: Which, sent: Sent, **wanted: Any) -> Done:
    version = _number(sent, "version", "Send the version that the form gave.")
    changes = users.change_user(desk.database, asked.name, version=version, **wanted)
    return Done(f"{asked.name}: {'; '.join(changes)}." if changes else "Nothing was changed.")


@contextmanager
def _beside(**inputs: str) -> Iterator[None]:
    """Puts problems beside inputs whose names are not those of the operation's arguments."""
    try:
        yield
    except Refused as refusal:
        raise Refused(replace(one, column=inputs.get(one.column, one.column)) for one in refusal.problems) from None
