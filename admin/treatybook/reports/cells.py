"""Writing cells of a workbook: numbers and dates as such, and text as nothing but text."""

from datetime import date
from decimal import Decimal
from typing import Any

from treatybook.core.periods import day_number
from treatybook.reports.colours import ACCENT, INK
from treatybook.reports.layout import Cell

COUNT, MONEY, RATE, DATE, TEXT = "#,##0", "#,##0.00", "#,##0.000000", "yyyy-mm-dd", "@"
HEAD = {"bold": True, "font_color": "#FFFFFF", "bg_color": ACCENT, "text_wrap": True, "valign": "vcenter"}

# Excel counts from 1900 and takes that for a leap year, so earlier days than this have no right number.
FIRST_EXCEL_DAY = day_number(date(1900, 3, 1))
EXCEL_EPOCH = day_number(date(1899, 12, 30))


class Styles:
    """A workbook's formats, each made once."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._made: dict[tuple[Any, ...], Any] = {}

    def __call__(self, **look: Any) -> Any:
        key = tuple(sorted(look.items()))
        if key not in self._made:
            self._made[key] = self._workbook.add_format({"font_color": INK, **look})
        return self._made[key]


def write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    # XlsxWriter takes text of this shape for its own markup, and would copy it into the file unescaped.
    if text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def write_cell(sheet: Any, row: int, column: int, cell: Cell, styles: Styles, **look: Any) -> None:
    if isinstance(cell, date) and day_number(cell) >= FIRST_EXCEL_DAY:
        style = styles(**{"align": "left", **look}, num_format=DATE)
        sheet.write_number(row, column, day_number(cell) - EXCEL_EPOCH, style)
    elif isinstance(cell, int | Decimal):
        places = -int(Decimal(cell).as_tuple().exponent)
        style = styles(**look, num_format=f"{COUNT}.{'0' * places}" if places > 0 else COUNT)
        sheet.write_number(row, column, float(cell), style)
    elif cell:
        write_text(sheet, row, column, str(cell), styles(**look))
    else:
        sheet.write_blank(row, column, None, styles(**look))
