"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from treatybook.intake import limits
from treatybook.intake.limits import MB, refusal
from treatybook.intake.sheets import NUMBER_CELL, Block, Sheet

_ROWS_A_BLOCK = 50_000
_DAMAGED = "Open it in a spreadsheet, remove any password, and save it again as xlsx or CSV."


class WorkbookSheet(Sheet):
    def __init__(self, path: Path, workbook: CalamineWorkbook, name: str, alone: bool, hidden: bool) -> None:
        self.path, self.workbook, self.name, self.hidden = path, workbook, name, hidden
        self.label = str(path) if alone else f"{path} [{name}]"
        self.form = f'workbook, sheet "{name}"'

    @cached_property
    def _grid(self) -> Any:
        try:
            return self.workbook.get_sheet_by_name(self.name)
        except CalamineError as error:
            raise refusal(self.label, f"cannot be read: {error}", _DAMAGED) from None

    def _rows(self) -> Iterator[list[str]]:
        if self._grid.start is not None:
            yield from ([_text(cell) for cell in row] for row in self._grid.iter_rows())

    @cached_property
    def head(self) -> list[list[str]]:  # type: ignore[override]
        return list(islice(self._rows(), limits.TITLE_ROWS + 50))

    def block_count(self) -> int:
        return int(self._grid.height) // _ROWS_A_BLOCK + 1

    def blocks(self, skip: int, width: int) -> Iterator[Block]:
        rows, first = islice(self._rows(), skip, None), skip + 1
        while part := list(islice(rows, _ROWS_A_BLOCK)):
            yield Block.of(first, part, width, {})
            first += len(part)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.replace(NUMBER_CELL, " ")
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, int | float):
        # A spreadsheet keeps 15 digits; any beyond them are the noise of binary fractions.
        digits = f"{cell:.15g}"
        return NUMBER_CELL + (f"{Decimal(digits):f}" if "e-" in digits else digits)
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return str(cell)


def workbook_sheets(path: Path) -> list[WorkbookSheet]:
    limits.check_size(path, limits.WORKBOOK_BYTES)
    try:
        pads_numbers = zipfile.is_zipfile(path) and _inspect(path)
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise refusal(path, f"is not a workbook that can be read: {error}", _DAMAGED) from None
    listed = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = [
        WorkbookSheet(path, workbook, sheet.name, len(listed) == 1, sheet.visible != SheetVisibleEnum.Visible)
        for sheet in listed
    ]
    for sheet in sheets:
        sheet.pads_numbers = pads_numbers
    return sheets


def _inspect(path: Path) -> bool:
    """Refuse what would exhaust memory or be read as an empty cell. Say whether a format pads numbers with zeros."""
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.UNPACKED_BYTES:
            message = f"unpacks to {unpacked // MB:,} MB, and the limit is {limits.UNPACKED_BYTES // MB:,} MB"
            raise refusal(path, message, "Save the sheet as CSV.", "limit")
        pads = False
        for member in archive.namelist():
            if member.endswith(".xml"):
                with archive.open(member) as part:
                    tail = b""
                    while chunk := part.read(4 * MB):
                        text, tail = tail + chunk, chunk[-400:]
                        _check_xml(path, text, "worksheets/" in member)
                        if member in ("xl/styles.xml", "content.xml", "styles.xml"):
                            pads |= bool(re.search(rb'formatCode="00+"|min-integer-digits="([2-9]|\d\d)"', text))
        return pads


def _check_xml(path: Path, text: bytes, is_sheet: bool) -> None:
    if b"<!ENTITY" in text:
        raise refusal(path, "declares XML entities, which are not expanded", _DAMAGED, "limit")
    if not is_sheet:
        return
    # The reader gives an error cell, and a formula that was never worked out, as an empty one.
    if b't="e"' in text and (found := re.search(rb'<c r="(\w+)"[^>]* t="e"', text)):
        message = f"has an error such as #N/A or #REF! in cell {found[1].decode()}"
        raise refusal(path, message, "Mend the formula, or clear the cell.", "cell")
    if b"</f>" in text and (
        found := re.search(rb'<c r="(\w+)"(?![^>]*"str")[^>]*><f>[^<]*</f>(<v ?/>|<v></v>)?</c>', text)
    ):
        message = f"has a formula with no saved result in cell {found[1].decode()}"
        raise refusal(path, message, "Open the workbook in a spreadsheet and save it.", "cell")
    last_row = re.search(rb'<row r="(\d+)"', text[max(0, text.rfind(b"<row ")) :])
    letters = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', text))
    width = max((sum((code - 64) * 26**at for at, code in enumerate(name[::-1])) for name in letters), default=26)
    if width > limits.COLUMNS or (last_row and width * int(last_row[1]) > limits.SHEET_CELLS):
        message = f"has a sheet of over {limits.COLUMNS:,} columns or {limits.SHEET_CELLS:,} cells"
        raise refusal(path, message, "Delete stray cells far from the data, or save the sheet as CSV.", "limit")
