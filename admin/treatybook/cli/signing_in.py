"""Signing in at the command line. A secret is never an argument, since anyone on the machine can read those."""

import codecs
import getpass
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from treatybook.core.problems import Refused
from treatybook.core.users import User
from treatybook.store.database import Database

UserName = Annotated[
    str | None,
    typer.Option("--user", metavar="NAME", help="Sign in. The password is asked for, or read from standard input."),
]
TokenFile = Annotated[
    Path | None,
    typer.Option("--token-file", metavar="FILE", help="Sign in with the token in it. Default: TREATYBOOK_TOKEN."),
]


def offers_to_sign_in(user: str | None = None, token_file: Path | None = None) -> bool:
    return user is not None or token_file is not None or bool(os.environ.get("TREATYBOOK_TOKEN"))


def signed_in(database: Database, user: str | None = None, token_file: Path | None = None) -> User:
    """By the token's file, or else by the named user's password, or else by TREATYBOOK_TOKEN.

    With both a name and TREATYBOOK_TOKEN, the token serves if it is that user's.
    """
    from treatybook.books.users.accounts import folded
    from treatybook.books.users.signing_in import log, sign_in, token_holder
    from treatybook.books.users.tokens import TOKENS, digest, tokens

    token = first_line(token_file) if token_file else os.environ.get("TREATYBOOK_TOKEN", "").strip()
    if user is not None:
        with database.reading() as connection:
            theirs = any(
                folded(one.user) == folded(user) and (token_file or one.status == "live")
                for one in tokens(connection, TOKENS.c.sha256 == digest(token))
            )
        if token_file and not theirs:
            raise Refused(f"The token in {token_file} is not that user's", "Give their own, or leave out --user.")
        if not theirs:
            return sign_in(database, user, read_password("Password: "))
    if not token and not token_file:
        remedy = "Give --user NAME and the password, or a token in TREATYBOOK_TOKEN or --token-file."
        raise Refused("You must sign in to do this", remedy)
    account, used = token_holder(database, token)
    log(database, account.user.name, "signed in", f"with token {used.number}")
    return account.user


def read_password(prompt: str) -> str:
    """From the terminal, unseen; or else the first line of standard input."""
    try:
        typed = getpass.getpass(prompt) if sys.stdin and sys.stdin.isatty() else _piped_line()
    except EOFError:
        typed = ""
    if not typed:
        raise Refused("No password was given", "Type it at the prompt, or send it as a line of standard input.")
    return typed


def read_new_password() -> str:
    password = read_password("New password: ")
    if sys.stdin.isatty() and read_password("The same again: ") != password:
        raise Refused("The two passwords differ", "Run the command again.")
    return password


def _piped_line() -> str:
    if not hasattr(sys.stdin, "buffer"):
        return sys.stdin.readline().rstrip("\r\n") if sys.stdin else ""
    return _line(sys.stdin.buffer.readline(), "Standard input")


def first_line(path: Path) -> str:
    return _line(path.read_bytes(), str(path)).strip()


def _line(data: bytes, place: str) -> str:
    """Windows PowerShell writes UTF-16, and a line read as bytes stops halfway through its last character."""
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data[: len(data) // 2 * 2].decode("utf-16") if wide else data.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise Refused(f"{place} is not UTF-8 text", "Save the secret as its first line, in UTF-8.") from None
    return text.partition("\n")[0].removesuffix("\r")
