"""Excel and OpenDocument workbooks."""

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
from treatybook.intake.limits import refusal
from treatybook.intake.sheets import NUMBER_CELL, Chunk, Sheet
from treatybook.intake.workbook_checks import DAMAGED, inspect_workbook

_ROWS_A_BLOCK = 50_000


class WorkbookSheet(Sheet):
    def __init__(self, path: Path, workbook: CalamineWorkbook, name: str, alone: bool, hidden: bool) -> None:
        self.path, self.workbook, self.name, self.hidden = path, workbook, name, hidden
        self.label = str(path) if alone else f"{path} [{name}]"
        self.form = f'workbook, sheet "{name}"'
        self._shifts: dict[tuple[int, int], int] = {}

    @cached_property
    def _grid(self) -> Any:
        try:
            return self.workbook.get_sheet_by_name(self.name)
        except CalamineError as error:
            raise refusal(self.label, f"cannot be read: {error}", DAMAGED) from None

    def _rows(self) -> Iterator[list[str]]:
        if self._grid.start is not None:
            yield from ([_text(cell) for cell in row] for row in self._grid.iter_rows())

    @cached_property
    def head(self) -> list[list[str]]:  # type: ignore[override]
        return list(islice(self._rows(), limits.TITLE_ROWS + 50))

    def block_count(self) -> int:
        return int(self._grid.height) // _ROWS_A_BLOCK + 1

    def show_percentages(self, column: int) -> None:
        from treatybook.intake.percent_cells import percent_cells

        # The reader leaves out empty columns on the left, though not empty rows at the top.
        place = column + self._grid.start[1]
        found = percent_cells(self.path, self.name)
        self._shifts |= {(row, column): shift for (row, across), shift in found.items() if across == place}

    def blocks(self, skip: int, width: int) -> Iterator[Chunk]:
        rows, first = islice(self._rows(), skip, None), skip + 1
        while part := list(islice(rows, _ROWS_A_BLOCK)):
            for (row, column), shift in self._shifts.items():
                if 0 <= (at := row + 1 - first) < len(part) and part[at][column].startswith(NUMBER_CELL):
                    part[at][column] = f"{NUMBER_CELL}{Decimal(part[at][column][1:]).scaleb(shift):f}%"
            yield Chunk.of(first, part, width, {})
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
        pads_numbers = inspect_workbook(path)
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise refusal(path, f"is not a workbook that can be read: {error}", DAMAGED) from None
    listed = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = [
        WorkbookSheet(path, workbook, sheet.name, len(listed) == 1, sheet.visible != SheetVisibleEnum.Visible)
        for sheet in listed
    ]
    for sheet in sheets:
        sheet.pads_numbers = pads_numbers
    return sheets
