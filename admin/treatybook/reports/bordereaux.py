"""A listing as sheets of a workbook, in constant memory."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

from treatybook.books.rows import EMPTY, heading
from treatybook.columns import Array, Columns
from treatybook.quarters import NEVER, as_date
from treatybook.reports.cells import DATE, EXCEL_EPOCH, FIRST_EXCEL_DAY, HEAD, MONEY, RATE, TEXT, Styles, write_text
from treatybook.reports.items import words
from treatybook.reports.layout import Listing

ROWS_A_SHEET = 1_048_575  # under the heading
_SENTENCES = ("note", "message")
_ROWS_AT_ONCE = 10_000
_NUMBERS = {"_cents": (MONEY, 100, 16), "_micros": (RATE, 10**6, 13)}


def write_listing(new_sheet: Callable[[str], Any], styles: Styles, listing: Listing) -> None:
    """What does not fit on a sheet goes on to `NAME 2` and so on, each with the headings."""
    pieces = (rows.only(*(name for name in rows.names if not name.endswith("_key"))) for rows in listing.pieces)
    first = next(pieces)
    first = first if len(first) else next((rows for rows in pieces if len(rows)), first)
    looks = [styles(**_look(name, first[name])) for name in first.names]
    sheet, row, sheets = _headed(new_sheet(listing.sheet), styles, first), 0, 1
    for cells in chain.from_iterable(map(_rows, chain([first], pieces))):
        if row == ROWS_A_SHEET:
            sheet.autofilter(0, 0, row, len(looks) - 1)
            sheets += 1
            sheet, row = _headed(new_sheet(f"{listing.sheet} {sheets}"), styles, first), 0
        row += 1
        for column, cell in enumerate(cells):
            if cell is not None:
                write = partial(write_text, sheet) if isinstance(cell, str) else sheet.write_number
                write(row, column, cell, looks[column])
    sheet.autofilter(0, 0, row, len(looks) - 1)


def _look(name: str, values: Array) -> dict[str, Any]:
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
        title = words(heading(name)).replace(" id", " ID").replace("1000", "1,000")
        if name in _SENTENCES:
            width = 60.0
        elif sample[name].dtype == object:
            width = min(max(map(len, sample[name][:_ROWS_AT_ONCE]), default=0) * 1.2 + 3, 60)
        else:
            width = next((of[2] for end, of in _NUMBERS.items() if name.endswith(end)), 12 * name.endswith("_day"))
        # The filter's button takes the room of three letters.
        sheet.set_column(column, column, max(width, max(map(len, title.split())) + 4, min(len(title) / 2 + 4, 22)))
        align: dict[str, Any] = {"indent": 1} if sample[name].dtype == object else {"align": "center"}
        sheet.write_string(0, column, title, styles(**HEAD, **align))
    return sheet


def _rows(piece: Columns) -> Iterator[tuple[Any, ...]]:
    for start in range(0, len(piece), _ROWS_AT_ONCE):
        rows = piece.take(slice(start, start + _ROWS_AT_ONCE))
        yield from zip(*(_cells(name, rows[name]) for name in rows.names), strict=True)


def _cells(name: str, values: Array) -> list[Any]:
    """None is an empty cell. Dividing two integers gives the float nearest to the decimal, as typing it would."""
    cells = values.tolist()
    if values.dtype == object:
        return [cell or None for cell in cells]
    if name.endswith("_day"):
        return [
            None if day == NEVER else day - EXCEL_EPOCH if day >= FIRST_EXCEL_DAY else str(as_date(day))
            for day in cells
        ]
    unit = next((of[1] for end, of in _NUMBERS.items() if name.endswith(end)), 1)
    return [None if cell == EMPTY else cell / unit for cell in cells]
