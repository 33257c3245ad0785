"""Writing amounts, counts and codes for people, and keeping users' text as text."""

import re
from decimal import Decimal

FORMULA_START = r"^[=+\-@\t\r]"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def inert(text: str) -> str:
    """Text for a CSV cell, with an apostrophe before anything that a spreadsheet would run as a formula."""
    return "'" + text if re.match(FORMULA_START, text) else text


def printable(text: str) -> str:
    """Text for a terminal, which would obey control characters."""
    return _CONTROL.sub(" ", text)


def money(cents: int) -> str:
    """For a sentence: 1,234.50."""
    whole, part = divmod(abs(cents), 100)
    return f"{'-' if cents < 0 else ''}{whole:,}.{part:02d}"


def decimal(cents: int) -> Decimal:
    """For a table: exact, and always with two places."""
    return Decimal(int(cents)).scaleb(-2)


def counted(count: int, noun: str, plural: str = "") -> str:
    """For a sentence: 1 file, 1,200 files."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def coverage_name(policy_id: str, coverage_id: str) -> str:
    """What follows the word "policy" in a sentence: P1 for a base, and "P1 coverage SP" for a rider."""
    return f"{policy_id} coverage {coverage_id}" if coverage_id else policy_id


def words(code: str) -> str:
    """One of our own codes in a sentence: `not_taken` is "not taken"."""
    return code.replace("_", " ")


def as_label(code: str) -> str:
    """The same by itself, as in a heading: "Not taken"."""
    return words(code).capitalize()


def bare(number: str) -> str:
    """What is left of a policy number or a coverage's id once a spreadsheet or a typist has had it."""
    return "".join(filter(str.isalnum, number)).casefold().lstrip("0")
