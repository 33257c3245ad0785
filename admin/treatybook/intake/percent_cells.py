"""Which of a sheet's numbers are shown as percentages. The reader of workbooks gives no formats, so this asks others.

Each answer is by row and column, counted from 0: the power of ten that turns what the cell holds into what it shows.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from treatybook.intake.limits import refusal
from treatybook.intake.workbook_checks import DAMAGED

Shifts = dict[tuple[int, int], int]

# Quoted and escaped characters are printed as they are. Padding, colours and conditions are not printed.
_LITERAL, _UNPRINTED = r'"[^"]*"|\\.', r"[_*].|\[[^\]]*\]"
_TABLE, _OFFICE = (f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office"))


def percent_cells(path: Path, sheet: str) -> Shifts:
    members = []
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            members = zipfile.ZipFile(file).namelist()
        if "xl/workbook.bin" in members:
            message = "is a binary workbook, in which a percentage cannot be told from a plain number"
            raise refusal(path, message, "Save it as xlsx or CSV.")
        file.seek(0)
        reader = _open_document if "content.xml" in members else _excel if members else _old_excel
        try:
            return dict(reader(file, sheet))
        except Exception as error:  # the libraries have no one class for a file that they cannot follow
            raise refusal(path, f"has formats of cells that cannot be read: {error}", DAMAGED) from None


@cache
def _shift(number_format: str) -> int | None:
    """A format of 0.0% shows 0.055 as 5.5%, and one of 0.0"%" shows 5.5 so."""
    if "%" in re.sub(f"{_LITERAL}|{_UNPRINTED}", "", number_format):
        return 2
    return 0 if "%" in re.sub(f"({_LITERAL})|{_UNPRINTED}", r"\1", number_format) else None


def _excel(file: IO[bytes], sheet: str) -> Iterator[tuple[tuple[int, int], int]]:
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"), closing(load_workbook(file, read_only=True, data_only=True)) as book:
        # Some programs state a sheet's size wrongly.
        book[sheet].reset_dimensions()
        for row in book[sheet].iter_rows():
            for cell in row:
                if cell.value is not None and (shift := _shift(cell.number_format)) is not None:
                    yield (cell.row - 1, cell.column - 1), shift


def _old_excel(file: IO[bytes], sheet: str) -> Iterator[tuple[tuple[int, int], int]]:
    import xlrd

    with xlrd.open_workbook(
        file_contents=file.read(), formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    ) as book:
        for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_NUMBER:
                    shift = _shift(book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "")
                    if shift is not None:
                        yield (row, column), shift


def _open_document(file: IO[bytes], sheet: str) -> Iterator[tuple[tuple[int, int], int]]:
    """Here each cell says what it is, and holds the text that it shows."""
    with zipfile.ZipFile(file) as archive, archive.open("content.xml") as content:
        name, row = None, 0
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                name, row = element.get(f"{_TABLE}name"), 0
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                height = int(element.get(f"{_TABLE}number-rows-repeated", 1))
                for column, shift in _in_row(element) if name == sheet else ():
                    yield from (((row + down, column), shift) for down in range(height))
                row += height
                element.clear()


def _in_row(row: ElementTree.Element) -> Iterator[tuple[int, int]]:
    column = 0
    for cell in row:
        kind, width = cell.get(f"{_OFFICE}value-type"), int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        shown = "".join(text for part in cell if part.tag.endswith("}p") for text in part.itertext())
        if kind == "percentage" or (kind == "float" and "%" in shown):
            yield from ((column + across, 2 if kind == "percentage" else 0) for across in range(width))
        column += width
