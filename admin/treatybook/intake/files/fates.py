"""What became of each file, folder, member of an archive and sheet that a load was pointed at."""

from enum import StrEnum
from typing import NamedTuple


class Fate(StrEnum):
    read = "read"
    refused = "refused"
    ignored = "ignored"  # because a layout says so
    not_loaded = "not loaded"  # with a warning, or a refusal under a strict layout
    passed_over = "passed over"  # it holds no records, as a letter or a sheet of notes
    housekeeping = "housekeeping"  # a program's own, as a lock file or the database, and not worth a line


class Entry(NamedTuple):
    label: str
    fate: Fate
    why: str = ""  # or, for one that was read, its kind


def in_brief(entries: list[Entry], most: int = 20) -> list[str]:
    """Lines that name what no other message does."""
    lines = []
    for fate, lead in ((Fate.ignored, "Ignored, as the layout says"), (Fate.passed_over, "Passed over, as no records")):
        if labels := [entry.label for entry in entries if entry.fate == fate]:
            more = f", and {len(labels) - most:,} more" if len(labels) > most else ""
            lines.append(f"{lead}: {', '.join(labels[:most])}{more}.")
    return lines
