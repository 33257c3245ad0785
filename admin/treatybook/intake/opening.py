"""Opening a file as what it is, whatever its name ends with."""

from pathlib import Path

from treatybook.core.problems import suggestion
from treatybook.intake import limits
from treatybook.intake.delimited import DelimitedSheet, FixedWidthSheet
from treatybook.intake.sheets import Sheet
from treatybook.terms.layout import FileLayout

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _WORKBOOK_STARTS


def open_sheets(path: Path, layout: FileLayout) -> list[Sheet]:
    """The sheet that the layout names, else every visible one. A text file is one sheet."""
    limits.check_size(path, limits.TEXT_BYTES)
    if not is_workbook(path):
        return [FixedWidthSheet(path, layout) if layout.positions else DelimitedSheet(path, layout)]
    from treatybook.intake.workbooks import workbook_sheets

    sheets = workbook_sheets(path)
    if layout.sheet is None:
        return [sheet for sheet in sheets if not sheet.hidden]
    named: list[Sheet] = [sheet for sheet in sheets if sheet.name.strip().casefold() == layout.sheet.strip().casefold()]
    if not named:
        remedy = suggestion(layout.sheet, [sheet.name for sheet in sheets])
        raise limits.refusal(path, f'has no sheet "{layout.sheet}", which the layout names', remedy)
    return named
