"""The file that `serve --office --openid` reads."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from treatybook.core.problems import Problem, Refused
from treatybook.intake.toml import read_toml, validated
from treatybook.terms.base import Terms
from treatybook.web.guard import is_loopback

SECRET = "TREATYBOOK_OPENID_SECRET"


def is_private(address: object) -> bool:
    """Whether what is sent to it is safe from the network."""
    if not isinstance(address, str) or not re.fullmatch(r"[!-\[\]-~]+", address):
        return False
    try:
        parts = urlsplit(address)
        host, _ = parts.hostname, parts.port
    except ValueError:
        return False
    is_plain = "@" not in parts.netloc and not parts.fragment
    return bool(host and is_plain and (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(host))))


def _issuer(address: str) -> str:
    if not is_private(address) or "?" in address:
        raise ValueError('must be an address that starts with "https://"')
    return address.removesuffix("/.well-known/openid-configuration")


def _own_address(address: str) -> str:
    if not is_private(address) or "?" in address or urlsplit(address).path not in ("", "/"):
        raise ValueError('must be "https://" and the name of this server, with nothing after it but a port')
    return address.removesuffix("/")


class Provider(Terms):
    """`address` is this server's, as browsers know it. `claim` is the one that is matched with users' identities."""

    issuer: Annotated[str, AfterValidator(_issuer)]
    client_id: str = Field(min_length=1)
    client_secret: str | None = Field(default=None, repr=False)
    name: str = Field(default="your organisation's account", min_length=1)
    address: Annotated[str, AfterValidator(_own_address)] | None = None
    # Not a user name: providers let people choose those, and give an old one to somebody new.
    claim: Literal["email", "sub", "oid"] = "email"


def read_provider(path: Path) -> Provider:
    try:
        content = read_toml(path)
    except Refused as refusal:
        # The line that is quoted may be the secret's.
        raise Refused(
            Problem(one.message.partition(", in: ")[0], one.remedy, one.file, one.row) for one in refusal.problems
        ) from None
    if not isinstance(content.get("client_secret", ""), str):
        raise Refused(Problem("must be text", "Put it in double quotes.", str(path), column="client_secret"))
    return validated(
        Provider, content | ({"client_secret": os.environ[SECRET]} if os.environ.get(SECRET) else {}), str(path)
    )
