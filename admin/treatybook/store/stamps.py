"""When something was done, and by whom, as the database records it."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime

_signed_in: ContextVar[str | None] = ContextVar("signed_in", default=None)


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def user_name() -> str:
    """The user who has signed in, or else the operating system's."""
    try:
        return _signed_in.get() or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


@contextmanager
def acting_as(name: str) -> Iterator[None]:
    before = _signed_in.set(name)
    try:
        yield
    finally:
        _signed_in.reset(before)
