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
