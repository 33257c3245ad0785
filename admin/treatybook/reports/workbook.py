"""A report as an Excel workbook. The same content gives the same bytes."""

import math
from collections.abc import Sequence
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import wrap
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from treatybook.core.columns import Columns
from treatybook.core.text import printable
from treatybook.reports.bordereaux import write_listing
from treatybook.reports.cells import HEAD, Styles, write_cell, write_text
from treatybook.reports.colours import ACCENT, INK, MUTED, RULE, SERIES, TINT, WARNING
from treatybook.reports.files import whole_file
from treatybook.reports.grid_sheet import write_grid
from treatybook.reports.layout import (
    DRAFT,
    DRAFT_BANNER,
    Cell,
    Element,
    Facts,
    Listing,
    Note,
    Report,
    Section,
    Table,
    Verdict,
    Workings,
)
from treatybook.studies.findings import Chart

_A4 = 9
_FIRST_WIDTH, _WIDTH, _TALLEST_ROW = 44, 18, 409
_CHART_ROWS, _CHART_DATA = 16, "Chart data"


def write_workbook(report: Report, path: Path) -> Path:
    with whole_file(path) as draft, TemporaryDirectory(prefix="treatybook-") as scratch:
        workbook = Workbook(draft, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        workbook.set_properties({"title": printable(report.title), "created": datetime.combine(report.dated, time())})
        styles, new_sheet = Styles(workbook), partial(_new_sheet, workbook, report.is_draft)
        mark: list[list[Cell]] = [[DRAFT_BANNER]] if report.is_draft else []
        figures = mark.copy()
        for section in report.sections:
            _Page(workbook, new_sheet(section.sheet), styles, figures, section).write(report)
        for grid in report.grids:
            write_grid(new_sheet, styles, grid, report)
        for listing in report.listings:
            write_listing(new_sheet, styles, _as_draft(listing) if report.is_draft else listing)
        if figures != mark:
            sheet = new_sheet(_CHART_DATA)
            sheet.set_column(0, max(map(len, figures)), 22)
            for row, cells in enumerate(figures):
                for column, cell in enumerate(cells):
                    write_cell(sheet, row, column, cell, styles)
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None
    return path


def _new_sheet(workbook: Any, is_draft: bool, name: str) -> Any:
    sheet = workbook.add_worksheet(name)
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&L&A&RPage &P of &N")
    if is_draft:
        sheet.set_header(f"&C&B&K{WARNING[1:]}{DRAFT_BANNER}")
        sheet.set_tab_color(WARNING)
    return sheet


def _as_draft(listing: Listing) -> Listing:
    """Its headings stay in the first row, so each row has the mark, which goes with it wherever it is pasted."""
    return Listing(listing.sheet, (Columns({"draft": DRAFT, **rows.arrays()}) for rows in listing.pieces))


def _without_workings(block: Element) -> list[Element]:
    """A workbook has those as live formulas, on a sheet of their own."""
    if not isinstance(block, Workings):
        return [block]
    rows = [[line.label, line.clause, *line.values] for line in block.lines]
    posted = [place for place, line in enumerate(block.lines) if line.is_posted]
    columns = [block.columns[0], "Clause", *block.columns[1:]]
    return [Table(block.title, columns, rows, subtotals=posted), Note(block.lead)]


class _Page:
    """A section's sheet, written from top to bottom. Its charts add their numbers to `figures`."""

    def __init__(self, workbook: Any, sheet: Any, styles: Styles, figures: list[list[Cell]], section: Section) -> None:
        self._workbook, self._sheet, self._styles, self._figures = workbook, sheet, styles, figures
        self._blocks = [plain for block in section.blocks for plain in _without_workings(block)]
        self._across = max([5, *(len(block.columns) for block in self._blocks if isinstance(block, Table))])
        self._room = _FIRST_WIDTH + _WIDTH * (self._across - 1)
        self._row = 0

    def write(self, report: Report) -> None:
        self._sheet.hide_gridlines(2)
        self._sheet.set_column(0, 0, _FIRST_WIDTH)
        self._sheet.set_column(1, self._across - 1, _WIDTH)
        self._sheet.freeze_panes(2, 0)
        self._line(report.title, 18, bold=True, font_color=WARNING if report.is_draft else ACCENT)
        self._line(report.subtitle, 11, font_color=MUTED)
        for block in self._blocks:
            self._row += not isinstance(block, Note)
            if isinstance(block, Table | Facts) and block.title:
                self._line(block.title, 13, bold=True, font_color=ACCENT)
            match block:
                case Table():
                    self._table(block)
                case Facts():
                    self._facts(block)
                case Verdict():
                    self._line(block.text, 12, bold=True)
                case Note():
                    self._line(block.text, 9, font_color=MUTED)
                case tuple():
                    for chart in block:
                        self._chart(chart)
        self._row += 1
        self._line(report.footer, 8, font_color=MUTED)

    def _line(self, text: str, size: int, **look: Any) -> None:
        """Text across the page. Excel does not fit a merged row to its text, so the height is estimated."""
        lines = math.ceil(len(text) * size / 11.5 / self._room) or 1
        style = self._styles(font_size=size, text_wrap=True, valign="vcenter", **look)
        self._sheet.set_row(self._row, size * 1.35 * lines + 4)
        self._sheet.merge_range(self._row, 0, self._row, self._across - 1, "", style)
        write_text(self._sheet, self._row, 0, text, style)
        self._row += 1

    def _facts(self, facts: Facts) -> None:
        look: dict[str, Any] = {"bg_color": TINT, "bold": True} if facts.key else {"align": "left"}
        for name, fact in facts.facts:
            write_cell(self._sheet, self._row, 0, name, self._styles, **look, font_color=INK if facts.key else MUTED)
            write_cell(self._sheet, self._row, 1, fact, self._styles, **look)
            self._row += 1

    def _table(self, table: Table) -> None:
        if not table.rows:
            self._line(table.empty, 9, font_color=MUTED)
            return
        self._fit_row(self._row, table.columns, 4)
        numeric = [any(isinstance(cell, int | Decimal) for cell in cells) for cells in zip(*table.rows, strict=True)]
        # Text would otherwise run into the column on its left.
        aligns: list[dict[str, Any]] = [
            {"align": "right"} if right else {"align": "left", "indent": int(column > 0)}
            for column, right in enumerate(numeric)
        ]
        for column, name in enumerate(table.columns):
            write_cell(self._sheet, self._row, column, name, self._styles, **HEAD, **aligns[column])
        totals, subtotals = ({place % len(table.rows) for place in kind} for kind in (table.totals, table.subtotals))
        for place, cells in enumerate(table.rows):
            look = {"bottom": 1, "bottom_color": RULE, "valign": "top", "text_wrap": True}
            look |= {"bold": True, "bg_color": TINT} if place in totals else {"bold": place in subtotals}
            self._fit_row(self._row + 1 + place, cells)
            for column, cell in enumerate(cells):
                write_cell(self._sheet, self._row + 1 + place, column, cell, self._styles, **look, **aligns[column])
        self._row += 1 + len(table.rows)

    def _fit_row(self, row: int, cells: Sequence[Cell], spare: int = 0) -> None:
        widths = [_FIRST_WIDTH, *[_WIDTH] * len(cells)]
        lines = [len(wrap(cell, width)) for cell, width in zip(cells, widths, strict=False) if isinstance(cell, str)]
        self._sheet.set_row(row, min(15 * max([1, *lines]) + spare, _TALLEST_ROW))

    def _chart(self, chart: Chart) -> None:
        if not len(chart.x) or not chart.series:
            return
        head = len(self._figures) + 1
        self._figures += [[chart.title], [chart.x_label, *chart.series]]
        for at, *figures in zip(chart.x, *chart.series.values(), strict=True):
            numbers = (Decimal(f"{figure:.2f}") if math.isfinite(figure) else None for figure in figures)
            self._figures.append([at if isinstance(at, int) else str(at), *numbers])
        self._figures.append([])
        drawn = self._workbook.add_chart({"type": "column" if chart.kind == "bar" else "line"})
        for column in range(1, len(chart.series) + 1):
            colour = {"color": SERIES[(column - 1) % len(SERIES)]}
            categories, values = ([_CHART_DATA, head + 1, at, head + len(chart.x), at] for at in (0, column))
            look = {"fill": colour, "gap": 80} if chart.kind == "bar" else {"line": {**colour, "width": 2}}
            drawn.add_series({"name": [_CHART_DATA, head, column], "categories": categories, "values": values, **look})
        # By reference, because a title shaped like one would be taken for one.
        title = {"name": [_CHART_DATA, head - 1, 0], "data": [printable(chart.title)]}
        drawn.set_title({**title, "name_font": {"size": 11, "color": INK}})
        small = {"name_font": {"bold": False, "color": MUTED}, "num_font": {"color": MUTED}}
        grid = {"major_gridlines": {"visible": True, "line": {"color": RULE}}, "line": {"none": True}}
        drawn.set_x_axis({"name": chart.x_label, "label_position": "low", **small})
        drawn.set_y_axis(
            {"name": chart.y_label, "num_format": "[>=1000]#,##0;[<=-1000]-#,##0;General", **grid, **small}
        )
        drawn.set_legend({"position": "bottom"} if len(chart.series) > 1 else {"none": True})
        drawn.set_chartarea({"border": {"none": True}})
        drawn.set_size({"width": self._room * 7, "height": _CHART_ROWS * 20 - 10})
        self._sheet.insert_chart(self._row, 0, drawn, {"description": printable(chart.title)})
        self._row += _CHART_ROWS
