"""Who may see the pages, and what a browser may do with them."""

import base64
import hmac
import ipaddress
import socket
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from treatybook.core.problems import Refused

SHORTEST_PASSWORD = 12
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; "
        "frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(name)
    return None


def is_loopback(name: str) -> bool:
    address = _address(name)
    return address.is_loopback if address else name.lower() == "localhost"


@dataclass(frozen=True)
class Guard:
    """`host` is the address listened on. `names` are further ones that browsers may use to reach it.

    Pages that `have_users` need no shared password, since each user signs in.
    """

    host: str = "127.0.0.1"
    password: str | None = None
    names: Iterable[str] = ()
    have_users: bool = False

    def __post_init__(self) -> None:
        # Another name for a loopback address means a proxy in front, which opens the pages to others just the same.
        if self.password is None and not self.have_users and not all(map(is_loopback, (self.host, *self.names))):
            raise Refused(
                "The pages hold personal data, so they need a password before other machines can reach them",
                "Set TREATYBOOK_PASSWORD, or give --password-file.",
            )
        if self.password is not None and len(self.password) < SHORTEST_PASSWORD:
            raise Refused("The password is too short", f"Use at least {SHORTEST_PASSWORD} characters.")

    def knows(self, host_header: str) -> bool:
        """A page elsewhere can point its own name at this address, but it cannot send one of ours."""
        try:
            name = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        if "@" in host_header or not name:
            return False
        if is_loopback(name) or name in (one.lower() for one in (self.host, *self.names)):
            return True
        return not is_loopback(self.host) and (_address(name) is not None or name == socket.gethostname().lower())

    def admits(self, authorization: str) -> bool:
        """By the password under any user name, or by the same as a bearer token."""
        if self.password is None:
            return True
        scheme, _, given = authorization.partition(" ")
        secret = given.encode("latin-1", "replace") if scheme.lower() == "bearer" else b""
        if scheme.lower() == "basic":
            with suppress(ValueError):
                secret = base64.b64decode(given, validate=True).partition(b":")[2]
        return hmac.compare_digest(secret, self.password.encode())
