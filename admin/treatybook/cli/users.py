"""`treatybook users`."""

from typing import Annotated, Any

import typer

from treatybook.books import users
from treatybook.books.users.accounts import confinement, known_account
from treatybook.books.users.changes import check_new_user
from treatybook.books.users.tokens import MOST_DAYS, TOKENS
from treatybook.cli.opening import opened
from treatybook.cli.options import Db, Format, RowFormat
from treatybook.cli.output import print_rows, say
from treatybook.cli.signing_in import read_new_password
from treatybook.core.problems import Refused
from treatybook.core.users import Role
from treatybook.store.database import Database
from treatybook.store.migrate import has_books

app = typer.Typer(help="Add, list or change the people who sign in, and tokens for programs.", no_args_is_help=True)
token_app = typer.Typer(help="Issue, list or revoke tokens, with which a program acts as a user.", no_args_is_help=True)
app.add_typer(token_app, name="token")

Name = Annotated[str, typer.Argument(metavar="NAME", help="The name that they sign in with.")]
Companies = Annotated[
    list[str] | None, typer.Option("--company", metavar="CODE", help="Confine them to this company. Repeat for more.")
]
Reinsurer = Annotated[
    str | None, typer.Option("--reinsurer", metavar="CODE", help="Confine a viewer to this reinsurer's own share.")
]
Identity = Annotated[
    str | None, typer.Option(metavar="EMAIL", help="What the OpenID Connect provider calls them, if there is one.")
]


@app.command()
def add(
    name: Name,
    role: Annotated[Role, typer.Option(help="Each may do all that those before it may.")],
    company: Companies = None,
    reinsurer: Reinsurer = None,
    identity: Identity = None,
    no_password: Annotated[
        bool, typer.Option("--no-password", help="They sign in only by a token, or through the provider.")
    ] = False,
    db: Db = None,
) -> None:
    """Add a user, and make the database if there is none. The password is asked for, or read from standard input."""
    _refuse_blank(reinsurer)
    database = Database(db)
    check_new_user(database, name, role, company or (), reinsurer, identity or "")
    was_there = has_books(database)
    password = None if no_password else read_new_password()
    user = users.add_user(database, name, role, password, company or (), reinsurer, identity or "")
    if not was_there:
        say(f"Made empty books in {database}.")
    confined = confinement(user.scope)
    say(f"Added {user.name} as {user.role}{f', confined to {confined}' if confined else ''}.")


def _refuse_blank(reinsurer: str | None) -> None:
    """A script's variable that was never set must not give a reinsurer's user the whole book."""
    if reinsurer == "":
        raise Refused("--reinsurer is blank", "Give the reinsurer's code, or leave the option out.")


@app.command("list")
def list_users(form: Format = RowFormat.table, db: Db = None) -> None:
    """List the users."""
    with opened(db).reading() as connection:
        rows = [
            (
                one.user.name,
                one.user.role.value,
                " ".join(sorted(one.user.scope.companies)),
                one.user.scope.reinsurer or "",
                "set" if one.password_hash else "none",
                one.identity,
                "disabled" if one.disabled else "active",
            )
            for one in users.accounts(connection)
        ]
    _print(rows, "name role companies reinsurer password identity status", form, "There are no users yet.")


@app.command()
def change(
    name: Name,
    role: Annotated[Role | None, typer.Option(help="Their new role.")] = None,
    company: Companies = None,
    reinsurer: Reinsurer = None,
    all_companies: Annotated[bool, typer.Option("--all-companies", help="Let them see every company.")] = False,
    all_reinsurers: Annotated[bool, typer.Option("--all-reinsurers", help="Let them see every share.")] = False,
    identity: Identity = None,
    no_identity: Annotated[bool, typer.Option("--no-identity", help="Take their identity away.")] = False,
    db: Db = None,
) -> None:
    """Change a user's role, confinement or identity. The companies given replace those that they had."""
    _refuse_blank(reinsurer)
    for given, option, lifted, opposite in (
        (company, "--company", all_companies, "--all-companies"),
        (reinsurer, "--reinsurer", all_reinsurers, "--all-reinsurers"),
        (identity, "--identity", no_identity, "--no-identity"),
    ):
        if given and lifted:
            raise typer.BadParameter(f"It cannot go with {option}.", param_hint=opposite)
    wanted = {
        "role": role,
        "companies": () if all_companies else company or None,
        "reinsurer": "" if all_reinsurers else reinsurer,
        "identity": "" if no_identity else identity,
    }
    if all(value is None for value in wanted.values()):
        raise typer.BadParameter("Say what to change, such as --role clerk.")
    _change(opened(db), name, **wanted)


@app.command()
def password(name: Name, db: Db = None) -> None:
    """Give a user a new password, which also lets in one who has made too many attempts."""
    database = opened(db)
    with database.reading() as connection:
        known_account(connection, name)
    _change(database, name, password=read_new_password())


@app.command()
def disable(name: Name, db: Db = None) -> None:
    """Stop a user from signing in, end their sessions and revoke their tokens."""
    _change(opened(db), name, disabled=True)


@app.command()
def enable(name: Name, db: Db = None) -> None:
    """Let a disabled user sign in again."""
    _change(opened(db), name, disabled=False)


def _change(database: Database, name: str, **wanted: Any) -> None:
    changes = users.change_user(database, name, **wanted)
    say(f"{name}: {'; '.join(changes)}." if changes else f"{name} is like that already. Nothing was changed.")


@token_app.command()
def issue(
    name: Name,
    label: Annotated[str, typer.Option(metavar="TEXT", help="Which program it is for.")],
    days: Annotated[
        int | None, typer.Option(min=1, max=MOST_DAYS, metavar="N", help="Expire after this many. Default: never.")
    ] = None,
    db: Db = None,
) -> None:
    """Print a new token, which can do all that the user can."""
    print(users.issue_token(opened(db), name, label, days))
    say("Keep it as you would a password. It cannot be shown again.")


@token_app.command("list")
def list_tokens(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Only this user's.")] = None,
    form: Format = RowFormat.table,
    db: Db = None,
) -> None:
    """List the tokens. Times are UTC."""
    with opened(db).reading() as connection:
        theirs = [] if name is None else [TOKENS.c.user_key == known_account(connection, name).key]
        rows = [tuple(vars(token).values()) for token in users.tokens(connection, *theirs)]
    _print(rows, "token user label issued_at issued_by expires_at status", form, "There are no tokens.")


@token_app.command()
def revoke(
    token: Annotated[int, typer.Argument(metavar="NUMBER", help="From `treatybook users token list`.")], db: Db = None
) -> None:
    """Stop a token from working."""
    was = users.revoke_token(opened(db), token)
    say(f"Token {token} of {was.user} ({was.label}) {'was already' if was.status == 'revoked' else 'is'} revoked.")


def _print(rows: list[Any], columns: str, form: RowFormat, empty: str) -> None:
    import pandas as pd

    print_rows(pd.DataFrame(rows, columns=columns.split()), form, empty)
