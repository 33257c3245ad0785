"""What a workbook says about a sheet's amounts, outside the sheet's own titles."""

import re
from collections.abc import Iterable, Iterator

from treatybook.intake.arrays import matching
from treatybook.intake.files.likeness import sheet_has_records
from treatybook.intake.marks import SUGGESTING, mark_of, seen
from treatybook.intake.sheets import Sheet
from treatybook.intake.spreadsheets.grid import Piece, address

_LONGEST = 300
_FONT = re.compile(r'&(&)|&(?:"[^"]*"|\d+|K[\dA-Fa-f+-]{6}|[BIUESXYOH])')
_FIELD = re.compile(r"&[A-Z]")  # the left, the centre and the right, the page's number and so on


def in_print(printed: Iterable[str]) -> Iterator[str]:
    """The words of a page's headers and footers."""
    for text in printed:
        parts = _FIELD.split(_FONT.sub(lambda found: "\0" if found[1] else "", text))
        yield from (words for part in parts if (words := " ".join(part.replace("\0", "&").split())))


def in_notes(sheet: Sheet) -> Iterator[str]:
    """The short texts of a sheet that has no records. A label is followed by its value."""
    if not sheet_has_records(sheet):
        texts = (seen(cell).strip() for row in sheet.head for cell in row)
        yield from (text for text in texts if 0 < len(text) <= _LONGEST)


def in_formats(cells: Piece) -> Iterator[str]:
    """Each currency that a format suggests by its country, with the first cell that has it."""
    cells = cells.where(matching(cells.texts, SUGGESTING))
    while len(cells.rows) and (mark := mark_of(cells.texts[0].as_py())):
        cell = address(int(cells.rows[0]), int(cells.columns[0]))
        yield f"The format of cell {cell} shows amounts in {mark.suggested}"
        cells = cells.where(~matching(cells.texts, SUGGESTING.replace("[A-Z]{3}", mark.suggested)))
