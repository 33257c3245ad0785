"""OpenDocument spreadsheets, ods. One part holds every sheet, so they are all read together."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from treatybook.core.columns import Array
from treatybook.intake import limits
from treatybook.intake.arrays import Cells, cells_of, lengths
from treatybook.intake.marks import mark_of
from treatybook.intake.spreadsheets import showing
from treatybook.intake.spreadsheets.grid import (
    CELLS_A_PIECE,
    LAST_COLUMN,
    LAST_ROW,
    Area,
    Arrangement,
    Piece,
    Tab,
    check_cells,
    check_columns,
    check_text,
    taken,
)
from treatybook.intake.spreadsheets.ods_styles import Styles
from treatybook.intake.spreadsheets.packages import Package, xml_parser

_TABLE, _OFFICE, _TEXT = (f"urn:oasis:names:tc:opendocument:xmlns:{name}:1.0 " for name in ("table", "office", "text"))
_SHEET, _ROW, _COLUMN, _CELL, _COVERED = (
    _TABLE + name for name in ("table", "table-row", "table-column", "table-cell", "covered-table-cell")
)
_ACROSS, _DOWN, _WIDE, _TALL, _STYLE, _DEFAULT_STYLE, _FORMULA, _VISIBILITY = (
    _TABLE + name
    for name in (
        "number-columns-repeated",
        "number-rows-repeated",
        "number-columns-spanned",
        "number-rows-spanned",
        "style-name",
        "default-cell-style-name",
        "formula",
        "visibility",
    )
)
_KIND, _VALUE, _PARAGRAPH = f"{_OFFICE}value-type", f"{_OFFICE}value", f"{_TEXT}p"
_CALC_KIND = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0 value-type"
_SPACING = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_TRUTH = re.compile(r"(?i)true|false|wahr|falsch|vrai|faux|verdade(i?)ro|falso|vero|(on)?waar")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?|Err:\d+")


@dataclass
class _Sheet:
    """Its cells are kept as the file has them, each with how often it is repeated, until they are known to fit."""

    name: str
    hidden: bool
    arrangement: Arrangement = field(default_factory=Arrangement)
    runs: list[tuple[Array, Cells]] = field(default_factory=list)  # row, column, rows down and columns across

    def read(self, arrangement: Arrangement) -> Iterator[Piece]:
        vars(arrangement).update(vars(self.arrangement))
        check_columns(max((int(places[:, 3].max()) for places, _ in self.runs), default=0))
        counts = [places[:, 2].astype(np.int64) * places[:, 3] for places, _ in self.runs]
        check_cells(sum(int(count.sum()) for count in counts))
        check_text(sum(int(count @ lengths(texts)) for count, (_, texts) in zip(counts, self.runs, strict=True)))
        for count, (places, texts) in zip(counts, self.runs, strict=True):
            # The cells of a repeated row are laid out together, so that the rows come in order.
            for part in np.split(
                np.arange(len(places)), np.flatnonzero(np.diff(places[:, 0] * (places[:, 2] > 1))) + 1
            ):
                which = np.repeat(part, places[part, 3])
                columns = places[which, 1] + np.arange(len(which)) - np.searchsorted(which, which)
                height, step = int(count[part[0]] // places[part[0], 3]), CELLS_A_PIECE // len(which) + 1
                for top in range(0, height, step):
                    down = np.arange(top, min(top + step, height))
                    rows = (down[:, None] + places[which, 0]).ravel()
                    yield Piece.filled(rows, np.tile(columns, len(down)), taken(texts, np.tile(which, len(down))))


class Workbook:
    def __init__(self, package: Package) -> None:
        self._styles, self._sheets = Styles(), list[_Sheet]()
        self._cells: list[tuple[int, int, int, int, str]] = []
        self._column_styles: list[str] = []
        self._cell: dict[str, str] | None = None
        self._shown: str | None = None
        self._row = self._column = self._filled = self._passing = 0
        self._height, self._row_style, self._is_in_sheet, self._is_in_text = 1, "", False, False
        for part in ("styles.xml", "content.xml"):
            if part in package:
                parser = xml_parser(namespaces=True)
                parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
                parser.CharacterDataHandler = self._characters
                for chunk in package.markup(part):
                    parser.Parse(chunk)
                parser.Parse(b"", True)
        self.tabs = [Tab(sheet.name, sheet.hidden, sheet.read) for sheet in self._sheets]

    def _start(self, tag: str, given: dict[str, str]) -> None:
        if self._passing:
            self._passing += 1
        elif self._cell is not None:
            if tag == _PARAGRAPH:
                self._shown, self._is_in_text = "" if self._shown is None else self._shown + "\n", True
            elif tag in _SPACING:
                self._characters(_SPACING[tag] * min(int(given.get(f"{_TEXT}c", 1)), limits.CELL_CHARACTERS))
            elif not tag.startswith(_TEXT):
                self._passing = 1  # a comment or a drawing
        elif not self._is_in_sheet:
            if tag == _SHEET:
                self._sheets.append(_Sheet(given.get(f"{_TABLE}name", ""), given.get(_STYLE) in self._styles.hidden))
                self._sheets[-1].arrangement.printed = self._styles.printed(given.get(_STYLE, ""))
                self._row, self._column_styles, self._is_in_sheet = 0, [], True
            elif tag == f"{_TABLE}dde-links":
                self._passing = 1
            else:
                self._styles.start(tag, given)
        elif tag in (_CELL, _COVERED):
            self._cell, self._shown = given, None
        elif tag == _ROW:
            self._filled = 0
            self._column, self._height = 0, _count(given, _DOWN, LAST_ROW)
            self._row_style = given.get(_DEFAULT_STYLE, "")
            if given.get(_VISIBILITY, "visible") != "visible":
                self._sheets[-1].arrangement.hidden_rows.append((self._row, self._row + self._height - 1))
        elif tag == _COLUMN:
            first, count = len(self._column_styles), _count(given, _ACROSS, LAST_COLUMN)
            self._column_styles += [given.get(_DEFAULT_STYLE, "")] * min(count, LAST_COLUMN - first)
            if given.get(_VISIBILITY, "visible") != "visible":
                self._sheets[-1].arrangement.hidden_columns.append((first, first + count - 1))
        elif tag == _SHEET or not tag.startswith(_TABLE):
            self._passing = 1

    def _characters(self, text: str) -> None:
        if self._is_in_text and self._shown is not None:
            if not self._passing and len(self._shown) <= limits.CELL_CHARACTERS:
                self._shown += text
        elif not self._is_in_sheet:
            self._styles.characters(text)

    def _end(self, tag: str) -> None:
        if self._passing:
            self._passing -= 1
        elif tag == _PARAGRAPH:
            self._is_in_text = False
        elif self._cell is not None:
            if tag in (_CELL, _COVERED):
                self._end_cell(self._cell)
        elif not self._is_in_sheet:
            self._styles.end(tag)
        elif tag in (_ROW, _SHEET):
            self._row, self._is_in_sheet = min(self._row + self._height, LAST_ROW), tag == _ROW
            if self._cells and (tag == _SHEET or len(self._cells) >= CELLS_A_PIECE):
                places = np.array([cell[:4] for cell in self._cells], np.int32)
                self._sheets[-1].runs.append((places, cells_of([cell[4] for cell in self._cells])))
                self._cells = []

    def _end_cell(self, given: dict[str, str]) -> None:
        row, column, width = self._row, self._column, _count(given, _ACROSS, LAST_COLUMN)
        self._cell, self._column = None, min(column + width, LAST_COLUMN)
        if _WIDE in given or _TALL in given:
            bottom, right = row + _count(given, _TALL, LAST_ROW) - 1, column + _count(given, _WIDE, LAST_COLUMN) - 1
            self._sheets[-1].arrangement.merged.append(Area(row, column, bottom, right))
        if self._shown is None and _KIND not in given and _FORMULA not in given:
            return
        # A cell that is repeated across takes each column's own style.
        styles = [given.get(_STYLE) or self._row_style]
        if not styles[0] and len(set(of_columns := self._column_styles[column : column + width])) > 0:
            styles = of_columns if len(set(of_columns)) > 1 and len(of_columns) == width else of_columns[:1]
        for at, style in enumerate(styles):
            if text := self._text(given, style):
                self._cells.append((row, column + at, self._height, width // len(styles), text))
                self._filled += 1
        # At once, since the sheets after this one cannot be reached without reading it.
        check_columns(self._filled)

    def _text(self, given: dict[str, str], style: str) -> str:
        kind, shown, is_formula = given.get(_KIND), self._shown, _FORMULA in given
        if given.get(_CALC_KIND) == "error" or (is_formula and _ERROR.fullmatch(shown or "")):
            return showing.error(shown or "")
        code = self._styles.code(style)
        if kind in ("float", "percentage", "currency") and given.get(_VALUE):
            number = float(given[_VALUE])
            if is_formula and shown is None and not number:
                return showing.SAVED_AS_ZERO
            if number in (0, 1) and _TRUTH.fullmatch(shown or ""):
                return showing.yes_or_no(number)
            if not code or (kind == "percentage" and "%" not in code):
                code = _code_showing(shown or "", kind, given.get(f"{_OFFICE}currency", ""))
            return showing.format_of(code).number(number)
        if kind == "date" and (day := given.get(f"{_OFFICE}date-value")):
            with suppress(ValueError):
                return date.fromisoformat(day[:10]).isoformat()
            return showing.out_of_calendar(day[:40])
        if kind == "boolean" and (truth := given.get(f"{_OFFICE}boolean-value")):
            return showing.yes_or_no(truth.lower() in ("true", "1"))
        text = given.get(f"{_OFFICE}string-value", given.get(f"{_OFFICE}time-value"))
        if is_formula and text is None and (shown is None or (kind not in (None, "string") and not shown)):
            return showing.UNWORKED
        # The paragraphs are the text as its format shows it, unless the format hides it.
        text = showing.typed(shown or text or "")
        return formatted if code and mark_of(formatted := showing.format_of(code).text(text)) else text


def _count(given: dict[str, str], name: str, most: int) -> int:
    return max(1, min(int(given[name]), most)) if name in given else 1


def _code_showing(shown: str, kind: str, currency: str) -> str:
    """A format for a number that has none, from the text that was saved with it."""
    if kind == "percentage":
        return "+0%" if shown.startswith("+") else "0%"
    if currency:
        return f"[${currency}] General"
    if not (found := re.fullmatch(r'([^\d"]*?)[-(]?(\d[\d.,]*)\)?([^\d"]*)', shown)):
        return ""
    digits = "0" * len(found[2]) if re.fullmatch(r"0\d+", found[2]) else "General"
    return f'"{found[1].strip("-(")}"{digits}"{found[3]}"'
