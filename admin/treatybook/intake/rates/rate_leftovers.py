"""Naming whatever a rate table's file has beside its rates."""

import re
from collections.abc import Container, Sequence

from treatybook.core.problems import Problem
from treatybook.core.text import counted
from treatybook.intake.limits import refusal
from treatybook.intake.sheets import Sheet, shown
from treatybook.intake.values.numbers import readings

_PER = re.compile(r"(?i)(?:\bper|\bpro|\bpour|\bje|/) ?\W?(\d[\d,.' ]*\d|1|cent|hundred|unit|dollar|million)\b(?! ?/)")
_NAMED = 5

Rows = Sequence[tuple[int, list[str]]]


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)


def sheet_left_out(sheet: Sheet) -> Problem:
    is_hidden = sheet.hidden
    if sum(bool(readings(cell)) for row in sheet.head for cell in row) < 4:
        return Problem(
            f"{'is hidden' if is_hidden else 'has no rates'}, and was left out", file=sheet.label, kind="note"
        )
    why = "is hidden" if is_hidden else "has no header that a table of rates would have"
    remedy = f"If it has rates, {'unhide it' if is_hidden else 'give it one'}. Otherwise remove it."
    return Problem(f"has numbers, and was left out because it {why}", remedy, sheet.label, kind="doubt")


def above_and_in_header(sheet: Sheet, header_row: int, titles_end: int, rates: Container[int]) -> list[Problem]:
    """A header that gives the rates another unit is refused. A title may be speaking of something else."""
    found, remedy = [], "Give the values per 1,000, and say so."
    for row, cells in enumerate(sheet.head[:header_row], 1):
        if row < titles_end and sum(bool(readings(cell)) for cell in cells) > 1:
            message = f"has numbers in row {row}, above its header, which were left out"
            found.append(Problem(message, "Put the header above all the rates.", sheet.label, kind="doubt"))
        for at, cell in enumerate(map(shown, cells)):
            is_header, per = row == header_row and at in rates, _PER.search(cell)
            is_other = per and re.sub(r"\W", "", per[1]) != "1000" and (is_header or per[0][0] != "/")
            if is_other and is_header:
                raise refusal(sheet.label, f'has a column "{cell}", and a table is per 1,000', remedy, "header", row)
            if is_other or (is_header and "%" in cell):
                message = f'says "{cell}" in row {row}, and its values are read as they stand, per 1,000'
                found.append(Problem(message, remedy, sheet.label, kind="doubt"))
    return found


def columns_left_out(sheet: Sheet, header: list[str], read: Container[int], rows: Rows) -> list[Problem]:
    found = []
    for at in range(len(rows[0][1]) if rows else 0):
        filled = [] if at in read else [cells[at] for _, cells in rows if cells[at]]
        if filled:
            name = f'a column "{shown(header[at])}"' if any(header[at : at + 1]) else f"no header over column {at + 1}"
            has_numbers = any(map(readings, filled))
            remedy = "A table has one rate for each set of keys. Remove the column, or make it a table of its own."
            message = (
                f"has {name}, and its {counted(len(filled), 'cell')} {'was' if len(filled) == 1 else 'were'} left out"
            )
            found.append(Problem(message, remedy * has_numbers, sheet.label, kind="doubt" if has_numbers else "note"))
    return found


def missing_rates(
    sheet: Sheet, header: list[str], columns: Sequence[int], rows: Rows, words: Container[str]
) -> list[Problem]:
    """An empty cell beside others that are filled is the ordinary edge of a grid."""
    places = []
    for row, cells in rows:
        if not any(cells[at] for at in columns):
            places.append(f"row {row}")
        places += [
            f'"{cells[at]}" in row {row} under "{shown(header[at])}"'
            for at in columns
            if cells[at] and cells[at].casefold() in words
        ]
    message = f"gives no rate in {counted(len(places), 'place')}: {listed(places)}"
    remedy = "A missing rate is not zero: a less specific row applies if there is one, and otherwise the close stops."
    return [Problem(message, remedy, sheet.label, kind="missing rate")] if places else []
