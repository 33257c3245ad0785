"""Excel's old workbooks, xls, as written since Excel 5."""

from collections.abc import Iterator
from functools import partial
from struct import pack, unpack, unpack_from

from treatybook.intake.spreadsheets import showing
from treatybook.intake.spreadsheets.compound import workbook_stream
from treatybook.intake.spreadsheets.grid import CELLS_A_PIECE, Area, Arrangement, Damaged, Piece, Tab
from treatybook.intake.spreadsheets.showing import Styles

# The kinds of record.
_START, _END, _PASSWORD, _CODE_PAGE, _FROM_1904, _AUTHOR = 0x809, 0x0A, 0x2F, 0x42, 0x22, 0x5C
_FORMAT, _STYLE, _SHEET, _STRINGS, _CALCULATOR = 0x41E, 0xE0, 0x85, 0xFC, 0x1C1
_SHARED, _NUMBER, _PACKED, _PACKED_RUN, _TEXT, _RICH_TEXT, _TRUTH_OR_ERROR = (
    0xFD,
    0x203,
    0x27E,
    0xBD,
    0x204,
    0xD6,
    0x205,
)
_FORMULA, _FORMULA_TEXT, _ROW, _COLUMNS, _MERGED = 0x06, 0x207, 0x208, 0x7D, 0xE5
_HEADER, _FOOTER = 0x14, 0x15
_CONTINUED = b"\x3c\0"
_EXCEL_97 = 0x600
_CODE_PAGES = {367: "ascii", 1200: "cp1252", 10000: "mac_roman", 32768: "mac_roman", 32769: "cp1252"}


class Workbook:
    def __init__(self, content: bytes) -> None:
        self.stream = workbook_stream(content)
        self.is_unicode = unpack_from("<H", self.stream, 4)[0] >= _EXCEL_97
        self.encoding, self.from_1904, self.was_calculated = "cp1252", False, False
        self.strings: list[str] = []
        self.tabs: list[Tab] = []
        codes, used = {}, []
        for kind, body, more in self._records(0):
            if kind == _PASSWORD:
                raise Damaged("it has a password")
            if kind == _CODE_PAGE:
                page = unpack_from("<H", body)[0]
                self.encoding = _CODE_PAGES.get(page, f"cp{page}")
            elif kind == _FROM_1904:
                self.from_1904 = bool(body[0])
            elif kind == _CALCULATOR or (kind == _AUTHOR and body[3:].strip() == b"Calc"):
                self.was_calculated = True
            elif kind == _FORMAT:
                codes[unpack_from("<H", body)[0]] = self._string([body], 2, 1 + self.is_unicode)
            elif kind == _STYLE:
                used.append(unpack_from("<H", body, 2)[0])
            elif kind == _SHEET and not body[5]:
                read = partial(self._read, unpack_from("<I", body)[0])
                self.tabs.append(Tab(self._string([body], 6, 1), bool(body[4] & 3), read))
            elif kind == _STRINGS:
                texts = _Texts([body, *more], 8)
                while not texts.is_done():
                    self.strings.append(texts.next(2))
        self.styles = Styles(codes, used)

    def _records(self, at: int) -> Iterator[tuple[int, bytes, list[bytes]]]:
        """Those of the workbook or of a sheet, each with its continuations. A chart within a sheet is passed over."""
        stream, depth = self.stream, 0
        if stream[at : at + 2] != pack("<H", _START):
            raise Damaged("it is cut short, or is older than Excel 5")
        while at + 4 <= len(stream):
            kind, size = unpack_from("<HH", stream, at)
            body, more, at = stream[at + 4 : at + 4 + size], [], at + 4 + size
            while stream[at : at + 2] == _CONTINUED:
                size = unpack_from("<H", stream, at + 2)[0]
                more.append(stream[at + 4 : at + 4 + size])
                at += 4 + size
            depth += (kind == _START) - (kind == _END)
            if not depth:
                return
            if depth == 1:
                yield kind, body, more
        raise Damaged("it is cut short")

    def _string(self, bodies: list[bytes], at: int, length_bytes: int) -> str:
        if self.is_unicode:
            return _Texts(bodies, at).next(length_bytes)
        size, at = int.from_bytes(bodies[0][at : at + length_bytes], "little"), at + length_bytes
        return showing.typed(bodies[0][at : at + size].decode(self.encoding, "replace"))

    def _has_results(self, start: int) -> bool:
        """A program that cannot work formulas out names no calculator, and saves every one as 0 or as empty."""
        results = (body[6:14] for kind, body, _ in self._records(start) if kind == _FORMULA)
        return self.was_calculated or any(any(one) and (one[0], one[6:]) != (3, b"\xff\xff") for one in results)

    def _read(self, start: int, arrangement: Arrangement) -> Iterator[Piece]:
        cells: list[tuple[int, int, str]] = []
        has_results, awaited = None, None
        for kind, body, more in self._records(start):
            if kind in (_SHARED, _NUMBER, _PACKED, _TEXT, _RICH_TEXT, _TRUTH_OR_ERROR):
                row, column, style = unpack_from("<HHH", body)
                cells.append((row, column, self._text(kind, body, more, self.styles[style])))
            elif kind == _PACKED_RUN:
                row, first = unpack_from("<HH", body)
                for column, at in enumerate(range(4, len(body) - 7, 6), first):
                    format = self.styles[unpack_from("<H", body, at)[0]]
                    cells.append((row, column, format.number(packed_number(body, at + 2), self.from_1904)))
            elif kind == _FORMULA:
                row, column, style = unpack_from("<HHH", body)
                if awaited:
                    cells.append((*awaited[:2], showing.UNWORKED))
                has_results = self._has_results(start) if has_results is None else has_results
                text = self._result(body, self.styles[style], has_results)
                awaited = (row, column, style) if text is None else None
                cells.append((row, column, text or ""))
            elif kind == _FORMULA_TEXT and awaited:
                cells.append((*awaited[:2], self.styles[awaited[2]].text(self._string([body, *more], 0, 2))))
                awaited = None
            elif kind in (_HEADER, _FOOTER) and len(body) > 3:
                arrangement.printed.append(self._string([body, *more], 0, 1 + self.is_unicode))
            else:
                _arrange(kind, body, arrangement)
            if len(cells) >= CELLS_A_PIECE:
                yield Piece.of(cells)
                cells = []
        yield Piece.of(cells + ([(*awaited[:2], showing.UNWORKED)] if awaited else []))

    def _text(self, kind: int, body: bytes, more: list[bytes], format: showing.Format) -> str:
        if kind == _SHARED:
            return format.text(self.strings[unpack_from("<I", body, 6)[0]])
        if kind in (_TEXT, _RICH_TEXT):
            return format.text(self._string([body, *more], 6, 2))
        if kind == _TRUTH_OR_ERROR:
            return showing.error(showing.ERROR_CODES.get(body[6], "#")) if body[7] else showing.yes_or_no(body[6])
        return format.number(
            packed_number(body, 6) if kind == _PACKED else unpack_from("<d", body, 6)[0], self.from_1904
        )

    def _result(self, body: bytes, format: showing.Format, has_results: bool) -> str | None:
        """None for a text, which comes in a record of its own."""
        if body[12:14] != b"\xff\xff":
            return self._text(_NUMBER, body, [], format) if has_results else showing.SAVED_AS_ZERO
        if body[6] == 1:
            return showing.yes_or_no(body[8])
        if body[6] == 2:
            return showing.error(showing.ERROR_CODES.get(body[8], "#"))
        return None if body[6] == 0 else "" if has_results else showing.UNWORKED


def _arrange(kind: int, body: bytes, arrangement: Arrangement) -> None:
    if kind == _ROW and body[12] & 0x20:
        arrangement.hidden_rows.append(unpack_from("<H", body) * 2)
    elif kind == _COLUMNS:
        first, last, width, _, flags = unpack_from("<HHHHB", body)
        if flags & 1 or not width:
            arrangement.hidden_columns.append((first, last))
    elif kind == _MERGED:
        for at in range(2, len(body) - 7, 8):
            top, bottom, left, right = unpack_from("<HHHH", body, at)
            arrangement.merged.append(Area(top, left, bottom, right))


class _Texts:
    """Texts that may run on from one record into the next, where they say afresh how wide their characters are."""

    def __init__(self, bodies: list[bytes], at: int) -> None:
        self._bodies, self._body, self._at = bodies[:0:-1], bodies[0], at

    def is_done(self) -> bool:
        while self._at >= len(self._body) and self._bodies:
            self._at, self._body = self._at - len(self._body), self._bodies.pop()
        return self._at + 3 > len(self._body) and not self._bodies

    def _number(self, size: int) -> int:
        self._at += size
        return int.from_bytes(self._body[self._at - size : self._at], "little")

    def next(self, length_bytes: int) -> str:
        left, flags = self._number(length_bytes), self._number(1)
        extras = (4 * self._number(2) if flags & 8 else 0) + (self._number(4) if flags & 4 else 0)
        wide = b""
        while True:
            width = 1 + (flags & 1)
            part = self._body[self._at : self._at + left * width]
            wide += part if width == 2 else part.decode("latin-1").encode("utf-16-le")
            self._at, left = self._at + len(part), left - len(part) // width
            if not left:
                self._at += extras
                return showing.typed(wide.decode("utf-16-le", "replace"))
            if not self._bodies:
                raise Damaged("a text is cut short")
            self._body, self._at = self._bodies.pop(), 0
            flags = self._number(1)


def packed_number(body: bytes, at: int) -> float:
    """Four bytes that hold a whole number or the top of a float, perhaps in hundredths."""
    packed = unpack_from("<i", body, at)[0]
    number: float = packed >> 2 if packed & 2 else unpack("<d", pack("<ii", 0, packed & ~3))[0]
    return number / 100 if packed & 1 else number
