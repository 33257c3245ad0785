"""A grid as a sheet of a workbook. Only its `GridCell`s can be formulas."""

import math
from collections.abc import Callable
from typing import Any

from treatybook.reports.cells import HEAD, Styles, write_cell, write_text
from treatybook.reports.colours import ACCENT, MUTED, RULE, TINT, WARNING
from treatybook.reports.layout import DRAFT, Grid, GridCell, Report

_WIDTHS, _PERIOD_WIDTH, _MOST_LINES = (38, 20, 20, 46), 19, 12
_ROWS: dict[str, dict[str, Any]] = {
    "": {},
    "bold": {"bold": True},
    "total": {"bold": True, "bg_color": TINT},
    "heading": {"bold": True, "bg_color": TINT, "font_color": ACCENT},
}
_CELLS: dict[str, dict[str, Any]] = {"": {}, "input": {"font_color": "#0000FF"}, "fixed": {"bg_color": "#FBD9A8"}}


def write_grid(new_sheet: Callable[[str], Any], styles: Styles, grid: Grid, report: Report) -> None:
    sheet = new_sheet(_sheet_name(grid.sheet))
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(0, 0)
    sheet.set_print_scale(60)
    sheet.repeat_columns(0)
    for column, width in enumerate(_WIDTHS):
        sheet.set_column(column, column, width)
    sheet.set_column(grid.text_columns, len(grid.columns) - 1, _PERIOD_WIDTH)
    sheet.freeze_panes(Grid.FIRST_ROW, 1)

    def across(row: int, text: str, size: int, **look: Any) -> None:
        style = styles(font_size=size, text_wrap=True, valign="vcenter", **look)
        sheet.set_row(row, size * 1.35 * math.ceil(len(text) * size / 11.5 / sum(_WIDTHS)) + 4)
        sheet.merge_range(row, 0, row, grid.text_columns - 1, "", style)
        write_text(sheet, row, 0, text, style)

    title, colour = (f"{DRAFT}: {grid.title}", WARNING) if report.is_draft else (grid.title, ACCENT)
    across(0, title, 18, bold=True, font_color=colour)
    across(1, report.subtitle, 11, font_color=MUTED)
    across(2, grid.legend, 9, font_color=MUTED)
    for column, name in enumerate(grid.columns):
        align = "left" if column < grid.text_columns else "right"
        write_cell(sheet, Grid.FIRST_ROW - 1, column, name, styles, **HEAD, align=align)
    for row, (cells, kind) in enumerate(grid.rows, Grid.FIRST_ROW):
        look = {"bottom": 1, "bottom_color": RULE, "valign": "top", **_ROWS[kind]}
        sheet.set_row(row, 15 * min(max(map(_lines, cells, _WIDTHS)), _MOST_LINES))
        for column, cell in enumerate(cells):
            if isinstance(cell, GridCell):
                _write_figure(sheet, row, column, cell, styles(**look | _CELLS[cell.look], num_format=cell.form))
            elif column < grid.text_columns:
                write_cell(sheet, row, column, cell, styles, **look, text_wrap=True)
            else:
                write_cell(sheet, row, column, cell, styles, **look, align="right")
    for row, note in enumerate([*grid.notes, report.footer], Grid.FIRST_ROW + len(grid.rows) + 1):
        across(row, note, 9, font_color=MUTED)


def _lines(text: object, width: int) -> int:
    return sum(math.ceil(len(line) / (width - 2)) or 1 for line in str(text).split("\n"))


def _write_figure(sheet: Any, row: int, column: int, cell: GridCell, style: Any) -> None:
    if cell.formula:
        sheet.write_formula(row, column, cell.formula, style, cell.value)
    elif isinstance(cell.value, bool):
        sheet.write_boolean(row, column, cell.value, style)
    else:
        sheet.write_number(row, column, cell.value, style)


def _sheet_name(text: str) -> str:
    """Excel bars some characters, and allows 31 units of UTF-16."""
    name = "".join(c if c.isprintable() and c not in "[]:*?/\\" else " " for c in text)
    return name.encode("utf-16-le")[:62].decode("utf-16-le", "ignore").rstrip("' ")
