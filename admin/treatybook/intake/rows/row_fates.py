"""What became of each row of a sheet. Every row has exactly one fate."""

from collections import Counter
from enum import Enum


class RowFate(Enum):
    """Each has its words for one row and for several."""

    title = "title", "titles"
    skipped = "left out by skip_rows", "left out by skip_rows"
    header = "header", "headers"
    repeated_header = "repeated header", "repeated headers"
    control = "header or trailer record", "header or trailer records"
    record = "record", "records"
    repeat = "merged repeat", "merged repeats"
    left_out = "left out by keep", "left out by keep"
    refused = "refused", "refused"
    total = "total", "totals"
    note = "note", "notes"
    empty = "empty", "empty"


def in_words(fates: Counter[RowFate]) -> dict[str, int]:
    return {fate.value[fates[fate] != 1]: fates[fate] for fate in RowFate if fates[fate]}
