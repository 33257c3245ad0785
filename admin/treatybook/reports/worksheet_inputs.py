"""What a statement calls the things that a worksheet reads."""

from treatybook.core.text import as_label
from treatybook.terms.names import OF_PERIOD, OF_WORKSHEET
from treatybook.terms.treaty import Treaty

_OF_FUNCTIONS = {"TOTAL": "The ledger", "NET": "Another treaty's ledger", "SUM": "The policies in force"}


def previous_key(key: str) -> str:
    """The key of what a PREVIOUS takes; empty for any other input."""
    return key.removeprefix("PREVIOUS(")[:-1] if key.startswith("PREVIOUS(") else ""


def described(key: str, treaty: Treaty) -> tuple[str, str]:
    """The label and the source of an input, without any PREVIOUS around it."""
    if key in treaty.figures:
        return as_label(key), f"Reported {treaty.figures[key]}"
    if key in OF_WORKSHEET:
        return OF_WORKSHEET[key].label, "The calendar" if key in OF_PERIOD else "The cessions"
    return key, _OF_FUNCTIONS.get(key.partition("(")[0], "")
