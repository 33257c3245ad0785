"""What makes a password, and its hash."""

import unicodedata
from functools import cache
from threading import BoundedSemaphore
from typing import TYPE_CHECKING

from treatybook.books.users.accounts import folded
from treatybook.core.problems import Problem

if TYPE_CHECKING:
    from pwdlib import PasswordHash

SHORTEST, LONGEST = 12, 1000
_FEWEST_DIFFERENT = 4
_hashing = BoundedSemaphore(2)  # each hash takes 64 MB


@cache
def hasher() -> "PasswordHash":
    from pwdlib import PasswordHash

    return PasswordHash.recommended()


def _bytes(password: str) -> bytes:
    """Keyboards differ in how they write an accent."""
    return unicodedata.normalize("NFKC", password).encode("utf-8", "surrogatepass")


def hashed(password: str) -> str:
    with _hashing:
        return hasher().hash(_bytes(password))


def matches(password: str, stored: str) -> bool:
    """Takes as long with no hash stored, so that the time does not tell which names are users."""
    if not stored:
        hashed(password)
        return False
    with _hashing:
        return hasher().verify(_bytes(password), stored)


def password_problems(password: str, name: str) -> list[Problem]:
    if len(password) < SHORTEST:
        fault = "The password is too short", f"Use at least {SHORTEST} characters. A few words will do."
    elif len(password) > LONGEST:
        fault = "The password is too long", f"Use at most {LONGEST:,} characters."
    elif any(unicodedata.category(character) in ("Cc", "Cs") for character in password):
        fault = "The password has a character that cannot be typed into a browser", "Leave out tabs and line breaks."
    elif folded(password) == folded(name) or len(set(password)) < _FEWEST_DIFFERENT:
        fault = "The password is too easy to guess", "Use a few words that are not the user's name."
    else:
        return []
    return [Problem(*fault, column="password")]
