"""Keeping users' text as text, wherever it is written."""

import re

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
