"""A listing as sheets of a workbook, in constant memory."""

from collections.abc import Callable
from itertools import chain
from typing import Any

from treatybook.books.query.rows import EMPTY, heading, shown_names
from treatybook.core.columns import Array, Columns
from treatybook.core.periods import NEVER, as_date
from treatybook.core.text import as_label
from treatybook.reports.cells import DATE, EXCEL_EPOCH, FIRST_EXCEL_DAY, HEAD, MONEY, RATE, TEXT, Styles, write_text
from treatybook.reports.layout import Listing
from treatybook.reports.pieces import evenly
from treatybook.reports.sheet_rows import rows_xml

ROWS_A_SHEET = 1_048_575  # under the heading
_SENTENCES = ("note", "message")
_ROWS_AT_ONCE = 10_000
_NUMBERS = {"_cents": (MONEY, 100, 16), "_micros": (RATE, 10**6, 13)}


def write_listing(new_sheet: Callable[[str], Any], styles: Styles, listing: Listing) -> None:
    """What does not fit on a sheet goes on to `NAME 2` and so on, each with the headings."""
    shown = (rows.only(*shown_names(rows)) for rows in listing.pieces)
    pieces = evenly(shown, _ROWS_AT_ONCE)
    first = next(pieces)
    looks = [styles(**_look(name, first[name])) for name in first.names]
    sheet, row, sheets = _headed(new_sheet(listing.sheet), styles, first), 0, 1
    for rest in chain([first], pieces):
        while len(rest):
            if row == ROWS_A_SHEET:
                sheet.autofilter(0, 0, row, len(looks) - 1)
                sheets += 1
                sheet, row = _headed(new_sheet(f"{listing.sheet} {sheets}"), styles, first), 0
            count = min(len(rest), ROWS_A_SHEET - row)
            _write_rows(sheet, row + 1, rest.take(slice(count)), looks)
            rest, row = rest.take(slice(count, None)), row + count
    sheet.autofilter(0, 0, row, len(looks) - 1)


def _write_rows(sheet: Any, first_row: int, rows: Columns, looks: list[Any]) -> None:
    """XlsxWriter holds one row back and streams earlier ones to `sheet.fh`. So it is given the last row, which keeps
    its idea of the sheet's size right, and the rows before that go straight to the stream.
    """
    last = len(rows) - 1
    xml = rows_xml(rows.take(slice(last)), first_row, [look._get_xf_index() for look in looks]) if last else None
    start = last if xml else 0
    columns = [_cells(name, rows[name][start:]) for name in rows.names]
    for row, cells in enumerate(zip(*columns, strict=True), first_row + start):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                write_text(sheet, row, column, cell, looks[column])
            elif cell is None:
                sheet.write_blank(row, column, None, looks[column])
            else:
                sheet.write_number(row, column, cell, looks[column])
    if xml:
        sheet.fh.write(xml)


def _look(name: str, values: Array) -> dict[str, Any]:
    if name.endswith("_decimal"):
        return {"num_format": "General"}
    if values.dtype == object:
        return {"num_format": TEXT, "indent": 1, "text_wrap": name in _SENTENCES}
    if name.endswith("_day"):
        return {"num_format": DATE, "align": "center"}
    return {"num_format": next((of[0] for end, of in _NUMBERS.items() if name.endswith(end)), "0")}


def _headed(sheet: Any, styles: Styles, sample: Columns) -> Any:
    sheet.set_landscape()
    sheet.repeat_rows(0)
    sheet.freeze_panes(1, 0)
    sheet.set_row(0, 48 if any(len(heading(name)) > 30 for name in sample.names) else 32)
    for column, name in enumerate(sample.names):
        title = as_label(heading(name)).replace(" id", " ID").replace("1000", "1,000")
        if name in _SENTENCES:
            width = 60.0
        elif sample[name].dtype == object:
            width = min(max(map(len, filter(None, sample[name])), default=0) * 1.2 + 3, 60)
        else:
            width = next((of[2] for end, of in _NUMBERS.items() if name.endswith(end)), 12 * name.endswith("_day"))
        # The filter's button takes the room of three letters.
        sheet.set_column(column, column, max(width, max(map(len, title.split())) + 4, min(len(title) / 2 + 4, 22)))
        align: dict[str, Any] = {"indent": 1} if sample[name].dtype == object else {"align": "center"}
        sheet.write_string(0, column, title, styles(**HEAD, **align))
    return sheet


def _cells(name: str, values: Array) -> list[Any]:
    """None is an empty cell. Dividing two integers gives the float nearest to the decimal, as typing it would."""
    cells = values.tolist()
    if name.endswith("_decimal"):
        return [cell and float(cell) for cell in cells]
    if values.dtype == object:
        return [cell or None for cell in cells]
    if name.endswith("_day"):
        return [
            None if day == NEVER else day - EXCEL_EPOCH if day >= FIRST_EXCEL_DAY else str(as_date(day))
            for day in cells
        ]
    unit = next((of[1] for end, of in _NUMBERS.items() if name.endswith(end)), 1)
    return [None if cell == EMPTY else cell / unit for cell in cells]
