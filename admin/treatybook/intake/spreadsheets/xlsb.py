"""Excel's binary workbooks, xlsb."""

from collections.abc import Iterator
from functools import cached_property, partial
from struct import unpack_from

from treatybook.intake import limits
from treatybook.intake.spreadsheets import showing
from treatybook.intake.spreadsheets.grid import CELLS_A_PIECE, Area, Arrangement, Damaged, PastLimit, Piece, Tab
from treatybook.intake.spreadsheets.packages import Package
from treatybook.intake.spreadsheets.showing import Styles
from treatybook.intake.spreadsheets.xls import packed_number

# The kinds of record. Those of cells run from 1 to 11, and from 12 to 18 in a short form that leaves out the column.
_ROW, _BLANK, _PACKED, _ERROR, _TRUTH, _NUMBER, _TEXT, _SHARED = range(8)
_FORMULAS = {8: _TEXT, 9: _NUMBER, 10: _TRUTH, 11: _ERROR}
_STRING, _FORMAT, _STYLE, _COLUMNS, _RICH_TEXT, _END_OF_CELLS = 19, 44, 47, 60, 62, 146
_PROPERTIES, _SHEET, _CALCULATION, _MERGED, _CELL_STYLES, _END_OF_CELL_STYLES = 153, 156, 157, 176, 617, 618
_HEADERS_AND_FOOTERS = 479
_SHORT = 11
_LONGEST_HEADING = 6


class Workbook:
    def __init__(self, package: Package, main: str) -> None:
        self.package, self.main = package, main
        self.from_1904 = self.is_stale = False
        self.tabs: list[Tab] = []
        related = package.related(main)
        for kind, body in self._records(main):
            if kind == _PROPERTIES:
                self.from_1904 = bool(body[0] & 1)
            elif kind == _CALCULATION:
                self.is_stale = len(body) > 24 and bool(body[24] & 1)
            elif kind == _SHEET and body[8:12] != b"\xff" * 4:
                name = _string(body, 12 + 2 * unpack_from("<I", body, 8)[0])
                its, part = related[_string(body, 8)]
                if its == "worksheet" or "worksheets/" in part:
                    self.tabs.append(Tab(name, bool(body[0]), partial(self._read, part)))

    def _records(self, part: str | None) -> Iterator[tuple[int, bytes]]:
        if part is None:
            return
        chunks, data, at = self.package.chunks(part), b"", 0
        while True:
            if len(data) - at < _LONGEST_HEADING:
                data, at = data[at:] + next(chunks, b""), 0
                if not data:
                    return
            kind = data[at]
            if kind > 127:
                at += 1
                kind += (data[at] << 7) - 128
            size, shift, at = data[at + 1] & 127, 7, at + 2
            while data[at - 1] > 127 and shift < 28:
                size, shift, at = size | (data[at] & 127) << shift, shift + 7, at + 1
            while at + size > len(data):
                if size > 16 * limits.MB or not (more := next(chunks, b"")):
                    raise Damaged("it is cut short")
                data, at = data[at:] + more, 0
            yield kind, data[at : at + size]
            at += size

    @cached_property
    def styles(self) -> Styles:
        codes, used, is_for_cells = {}, [], False
        for kind, body in self._records(self.package.part(self.main, "styles")):
            if kind == _FORMAT:
                codes[unpack_from("<H", body)[0]] = _string(body, 2)
            elif kind in (_CELL_STYLES, _END_OF_CELL_STYLES):
                is_for_cells = kind == _CELL_STYLES
            elif kind == _STYLE and is_for_cells:
                used.append(unpack_from("<H", body, 2)[0])
        return Styles(codes, used)

    @cached_property
    def strings(self) -> list[str]:
        records = self._records(self.package.part(self.main, "sharedStrings"))
        return [_string(body, 1) for kind, body in records if kind == _STRING]

    def _read(self, part: str, arrangement: Arrangement) -> Iterator[Piece]:
        # Its cells cannot be counted without reading them, which would take a minute.
        if self.package.size(part) > limits.BINARY_SHEET_BYTES:
            raise PastLimit(f"has a binary sheet that unpacks to over {limits.BINARY_SHEET_BYTES // limits.MB:,} MB")
        cells: list[tuple[int, int, str]] = []
        row, column, is_whole = 0, -1, False
        for kind, body in self._records(part):
            if kind == _ROW:
                row, column = unpack_from("<I", body)[0], -1
                if len(body) > 11 and body[11] & 0x10:
                    arrangement.hidden_rows.append((row, row))
            elif kind < _STRING or kind == _RICH_TEXT:
                if _SHORT < kind < _STRING:
                    kind, column = kind - _SHORT, column + 1
                else:
                    column, body = unpack_from("<I", body)[0], body[4:]
                if kind != _BLANK:
                    cells.append((row, column, self._text(kind, body)))
                if len(cells) == CELLS_A_PIECE:
                    yield Piece.of(cells)
                    cells = []
            elif kind == _COLUMNS:
                first, last, width, _, flags = unpack_from("<IIIIH", body)
                if flags & 1 or not width:
                    arrangement.hidden_columns.append((first, last))
            elif kind == _MERGED:
                top, bottom, left, right = unpack_from("<IIII", body)
                arrangement.merged.append(Area(top, left, bottom, right))
            elif kind == _HEADERS_AND_FOOTERS:
                arrangement.printed += _strings(body, 2)
            is_whole |= kind == _END_OF_CELLS
        if not is_whole:
            raise Damaged("it is cut short")
        yield Piece.of(cells)

    def _text(self, kind: int, body: bytes) -> str:
        format, is_formula = self.styles[unpack_from("<I", body)[0] & 0xFFFFFF], kind in _FORMULAS
        kind = _FORMULAS.get(kind, kind)
        if kind == _SHARED:
            return format.text(self.strings[unpack_from("<I", body, 4)[0]])
        if kind in (_TEXT, _RICH_TEXT):
            return format.text(_string(body, 4 + (kind == _RICH_TEXT)))
        if kind == _ERROR:
            return showing.error(showing.ERROR_CODES.get(body[4], "#"))
        if kind == _TRUTH:
            return showing.yes_or_no(body[4])
        number = packed_number(body, 4) if kind == _PACKED else unpack_from("<d", body, 4)[0]
        if is_formula and self.is_stale and not number:
            return showing.SAVED_AS_ZERO
        return format.number(number, self.from_1904)


def _strings(body: bytes, at: int) -> Iterator[str]:
    """To the end of the record. One that is absent has a length of -1."""
    while at + 4 <= len(body):
        length = max(0, unpack_from("<i", body, at)[0])
        if length:
            yield _string(body, at)
        at += 4 + 2 * length


def _string(body: bytes, at: int) -> str:
    end = at + 4 + 2 * unpack_from("<I", body, at)[0]
    if end > len(body):
        raise Damaged("a text is cut short")
    return showing.typed(body[at + 4 : end].decode("utf-16-le", "replace"))
