"""Excel's XML workbooks, xlsx and xlsm.

Rows that are written in the usual way are taken thousands at a time. The XML parser gets all the rest.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cached_property, lru_cache, partial, reduce
from html import unescape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from treatybook.core.columns import Array
from treatybook.intake import limits
from treatybook.intake.arrays import Cells, cells_of, chosen, distinct_cells, lengths, matching
from treatybook.intake.marks import MARK
from treatybook.intake.spreadsheets import showing
from treatybook.intake.spreadsheets.grid import Area, Arrangement, Damaged, Piece, Tab, check_cells, check_text, taken
from treatybook.intake.spreadsheets.packages import Package, local, xml_parser
from treatybook.intake.spreadsheets.showing import Styles

_TRUE = ("1", "true")
# What XlsxWriter says, in place of asking for a calculation, when it is told to leave that to the user.
_NEVER_CALCULATED = {"calcId": "124519", "calcMode": "manual", "calcOnSave": "0"}
_ZERO = re.compile(r"0([.,]0*)?")
_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d{1,9})")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_STRING = re.compile(r'<si><t(?: xml:space="preserve")?>([^<\r]*)</t></si>')
_FORMULA = r'<f(?: (?:t="shared"|t="normal"|(?:ref|si|ca|aca)="[\w:]*"))*(?:/>|>[^<]*</f>)'
_USUAL = (
    r'^(?:<c r="[A-Z]{1,3}[1-9]\d{0,6}"(?: s="\d{1,6}"| t="[a-zA-Z]{1,9}"){0,2}'
    rf'(?: ?/>|>(?:{_FORMULA})?(?:<v>[^<>\r]*</v>|<v ?/>|<is><t(?: xml:space="preserve")?>[^<>\r]*</t></is>)?</c>)'
    r'|<row r="\d{1,7}"(?: [\w:]+="[^"<>]*")* ?/?>)(?:\s*</row>)?\s*$'
)
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"[^>]* (?:hidden="(?:1|true)"|ht="0(?:\.0*)?")')
_PRINTED = {page + part for page in ("odd", "even", "first") for part in ("Header", "Footer")}
_NO_VALUE = "-"  # ends the traits of a cell that has none


class Workbook:
    def __init__(self, package: Package, main: str) -> None:
        self.package, self.main = package, main
        self.from_1904 = self.is_stale = False
        self.tabs: list[Tab] = []
        related = package.related(main)
        for parent, tag, given in package.elements(main):
            if tag == "workbookPr" and parent == "workbook":
                self.from_1904 = given.get("date1904") in _TRUE
            elif tag == "calcPr":
                self.is_stale = given.get("fullCalcOnLoad") in _TRUE or given.items() >= _NEVER_CALCULATED.items()
            elif tag == "sheet" and given.get("id"):
                kind, part = related[given["id"]]
                if kind == "worksheet" or "worksheets/" in part:
                    self.tabs.append(
                        Tab(given["name"], given.get("state", "visible") != "visible", partial(self._read, part))
                    )

    @cached_property
    def styles(self) -> Styles:
        codes, used = {}, []
        part = self.package.part(self.main, "styles")
        for parent, tag, given in self.package.elements(part) if part else ():
            if (parent, tag) == ("numFmts", "numFmt"):
                codes[int(given["numFmtId"])] = given.get("formatCode", "")
            elif (parent, tag) == ("cellXfs", "xf"):
                used.append(int(given.get("numFmtId") or 0))
        return Styles(codes, used)

    @cached_property
    def strings(self) -> Cells:
        part, reader, found = self.package.part(self.main, "sharedStrings"), _Strings(), [cells_of([])]
        for _ in reader.steps(self.package.markup(part)) if part else ():
            found.append(cells_of(reader.found))
            reader.found.clear()
        return pa.concat_arrays(found)

    def _read(self, part: str, arrangement: Arrangement) -> Iterator[Piece]:
        reader, size = _Rows(self, arrangement), self.package.size(part)
        for step, _ in enumerate(reader.steps(self.package.markup(part))):
            yield from reader.pieces()
            # Not until more than the top of the sheet is wanted. The shortest cell is <c/>.
            if step == 2 and size > 4 * limits.SHEET_CELLS:
                cell, count = f"<{reader.prefix}c".encode(), 0
                for chunk in self.package.markup(part):
                    check_cells(count := count + chunk.count(cell))

    def texts(self, traits: Cells, values: Cells) -> Cells:
        """A cell's traits are its attributes s and t as XML has them, and then f if it is a formula."""
        kinds, which = distinct_cells(traits)
        described = [_described(one) for one in kinds.to_pylist()]
        formats = [self.styles[style] for style, *_ in described]
        pairs = list(zip(described, formats, strict=True))
        is_shared = np.array([one[1] == "s" and format.keeps_text for one, format in pairs], bool)[which]
        is_amount = np.array([one[1] == "n" and format.keeps_amounts for one, format in pairs], bool)[which]
        is_plain = matching(values, r"^[1-9]\d{0,12}(\.\d[1-9])?$")
        is_shared &= is_plain
        is_amount &= is_plain
        is_other = ~(is_shared | is_amount)
        numbers = pc.cast(chosen(values, is_shared), pa.int64())
        shared = cells_of([])
        if len(numbers):
            check_text(int(lengths(self.strings)[np.frombuffer(numbers.buffers()[1], np.int64, len(numbers))].sum()))
            shared = self.strings.take(numbers)
        amounts = pc.binary_replace_slice(chosen(values, is_amount), 0, 0, MARK)
        distinct, places = distinct_cells(chosen(values, is_other))
        keys, places = np.unique(places.astype(np.int64) * len(pairs) + which[is_other], return_inverse=True)
        held = distinct.to_pylist()
        others = cells_of(
            [
                self._text(described[of], formats[of], held[at])
                for at, of in (divmod(key, len(pairs)) for key in keys.tolist())
            ]
        )
        check_text(int(lengths(others)[places].sum()))
        order = np.empty(len(values), np.int64)
        order[is_shared] = np.arange(len(shared))
        order[is_amount] = len(shared) + np.arange(len(amounts))
        order[is_other] = len(shared) + len(amounts) + places
        return taken(pa.concat_arrays([shared, amounts, others]), order)

    def _text(self, traits: tuple[int, str, bool, bool], format: showing.Format, value: str) -> str:
        _, kind, is_formula, has_value = traits
        if is_formula and not (value.strip() or (has_value and kind in ("str", "inlineStr") and not self.is_stale)):
            return showing.UNWORKED
        if kind in ("str", "inlineStr"):
            is_stand_in = is_formula and self.is_stale and value == "0"
            return showing.SAVED_AS_ZERO if is_stand_in else format.text(_unescaped(value))
        if kind == "e":
            return showing.error(value)
        if not (value := value.strip()):
            return ""
        if kind == "s":
            return format.text(self.strings[abs(int(value))].as_py())
        if kind == "b":
            return showing.yes_or_no(value.lower() in _TRUE)
        if kind == "d":
            with suppress(ValueError):
                return date.fromisoformat(value[:10]).isoformat()
            return showing.out_of_calendar(value[:40])
        try:
            number = float(value)
        except ValueError:
            return showing.typed(value)
        if is_formula and self.is_stale and not number:
            return showing.SAVED_AS_ZERO
        return format.number(number, self.from_1904)


def _described(traits: str) -> tuple[int, str, bool, bool]:
    """The style, the type, and whether the cell has a formula and a value."""
    given = dict(re.findall(r'([st])="(\w*)"', traits))
    rest = traits.rpartition('"')[2]
    return int(given.get("s") or 0), given.get("t") or "n", "f" in rest, _NO_VALUE not in rest


def _unescaped(text: str) -> str:
    if "_x" in text:
        text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return showing.typed(text)


def _without_entities(text: str) -> str:
    return re.sub(r"&(#x?)?(\w+);", _entity, text) if "&" in text else text


def _entity(found: re.Match[str]) -> str:
    return chr(int(found[2], 16 if found[1] == "#x" else 10)) if found[1] else unescape(found[0])


class _Items(ABC):
    """Reads a part that is mostly a long run of one element."""

    item: str

    def __init__(self) -> None:
        self.parser = xml_parser()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self._end
        self.parser.CharacterDataHandler, self.parser.XmlDeclHandler = self._characters, self._declared
        self.prefix, self.text = "", ""
        self.is_in_text = self.is_in_reading = False
        self._is_utf8, self._item_ended = True, -1

    def steps(self, chunks: Iterator[bytes]) -> Iterator[None]:
        fed, rest, is_between = 0, b"", False
        for chunk in chunks:
            chunk = rest + chunk
            closing = f"</{self.prefix}{self.item}>".encode()
            cut = chunk.rfind(closing) + len(closing) if closing in chunk else len(chunk)
            chunk, rest = chunk[:cut], chunk[cut:]
            if not (is_between and chunk.endswith(closing) and self.take_usual(self._without_prefix(chunk))):
                self.parser.Parse(chunk)
                fed += len(chunk)
                is_between = self._is_utf8 and self._item_ended == fed - len(closing)
            yield
        self.parser.Parse(rest, True)
        yield

    def _without_prefix(self, chunk: bytes) -> bytes:
        prefix = self.prefix.encode()
        return chunk.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</") if prefix else chunk

    @abstractmethod
    def take_usual(self, chunk: bytes) -> bool:
        """Takes a run of whole items, unless any of them is unusual."""

    def _declared(self, _version: str, encoding: str | None, _standalone: int) -> None:
        self._is_utf8 = (encoding or "utf-8").lower() == "utf-8"

    def start(self, name: str, given: dict[str, str]) -> None:
        tag = local(name)
        if tag == self.item:
            self.prefix, self.text = name.removesuffix(tag), ""
        # A Japanese text may carry its pronunciation, which is not shown.
        self.is_in_reading |= tag == "rPh"
        self.is_in_text = tag in ("t", "v") and not self.is_in_reading

    def _characters(self, text: str) -> None:
        if self.is_in_text and len(self.text) <= 8 * limits.CELL_CHARACTERS:
            self.text += text

    def _end(self, name: str) -> None:
        tag, self.is_in_text = local(name), False
        self.is_in_reading &= tag != "rPh"
        if tag == self.item:
            self._item_ended = self.parser.CurrentByteIndex
        self.end(tag)

    @abstractmethod
    def end(self, tag: str) -> None: ...


class _Strings(_Items):
    item = "si"

    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def take_usual(self, chunk: bytes) -> bool:
        texts = _STRING.findall(chunk.decode())
        if 4 * len(texts) != chunk.count(b"<"):
            return False
        if b"&" in chunk or b"_x" in chunk or b"\0" in chunk or max(map(len, texts)) > limits.CELL_CHARACTERS:
            texts = [_unescaped(_without_entities(text)) for text in texts]
        self.found += texts
        return True

    def end(self, tag: str) -> None:
        if tag == "si":
            self.found.append(_unescaped(self.text))


class _Rows(_Items):
    item = "row"

    def __init__(self, workbook: Workbook, arrangement: Arrangement) -> None:
        super().__init__()
        self.workbook, self.arrangement = workbook, arrangement
        self.row = self.column = -1
        self.traits, self.has_value, self.array = "", False, ""
        self._cells: list[tuple[int, int, str, str]] = []
        self._usual: list[Piece] = []

    def pieces(self) -> Iterator[Piece]:
        if self._cells:
            rows, columns, traits, values = zip(*self._cells, strict=True)
            texts = self.workbook.texts(cells_of(traits), cells_of(values))
            yield Piece.filled(np.array(rows), np.array(columns), texts)
        yield from self._usual
        self._cells, self._usual = [], []

    def start(self, name: str, given: dict[str, str]) -> None:
        super().start(name, given)
        tag = local(name)
        if ":" in "".join(given):
            given = {local(key): value for key, value in given.items() if not key.startswith("xmlns")}
        if tag == "c":
            self.row, self.column = _place(given["r"]) if given.get("r") else (self.row, self.column + 1)
            self.traits, self.text = f's="{given.get("s", "")}" t="{given.get("t", "")}"', ""
            self.has_value, self.array = False, ""
        elif tag in ("v", "is"):
            self.has_value, self.text = True, ""
        elif tag == "f":
            self.traits += "f"
            self.array = given.get("ref", "") if given.get("t") in ("array", "dataTable") else ""
        elif tag == "row":
            self.row, self.column = int(given["r"]) - 1 if given.get("r") else self.row + 1, -1
            if given.get("hidden") in _TRUE or _ZERO.fullmatch(given.get("ht", "")):
                self.arrangement.hidden_rows.append((self.row, self.row))
        elif tag == "col" and (given.get("hidden") in _TRUE or _ZERO.fullmatch(given.get("width", ""))):
            self.arrangement.hidden_columns.append((int(given["min"]) - 1, int(given["max"]) - 1))
        elif tag == "mergeCell":
            self.arrangement.merged.append(_area(given["ref"]))
        elif tag in _PRINTED:
            self.text, self.is_in_text = "", True

    def end(self, tag: str) -> None:
        if tag == "c" and (self.has_value or self.traits.endswith("f") or 't="e"' in self.traits):
            self._cells.append((self.row, self.column, self.traits + _NO_VALUE * (not self.has_value), self.text))
            if self.array and (not self.has_value or (self.workbook.is_stale and self.text in ("", "0"))):
                self.arrangement.unworked.append(_area(self.array))
        elif tag in _PRINTED:
            self.arrangement.printed.append(_unescaped(self.text))

    def take_usual(self, chunk: bytes) -> bool:
        codes = np.frombuffer(chunk, np.uint8)
        opens = np.flatnonzero(codes == ord("<"))
        is_cell = codes[opens + 1] == ord("c")
        is_start = is_cell | (codes[opens + 1] == ord("r"))
        if not is_cell.any() or chunk[: opens[is_start][0]].strip():
            return False
        chunk.decode()
        if not matching(_cut(chunk, np.append(opens[is_start], len(chunk))), _USUAL).all():
            return False
        # Each cell is now known to have the usual form, so its parts are found by their distance from its start.
        cells, closes = np.flatnonzero(is_cell), np.flatnonzero(codes == ord(">"))
        if len(closes) != len(opens):
            return False
        starts, ends = opens[cells], closes[cells]
        rows, columns, after = _places(codes, starts + len('<c r="'))
        following = np.append(codes[opens + 1], np.zeros(4, np.uint8))
        has_formula = following[cells + 1] == ord("f")
        inner = cells + 1 + has_formula
        inner += has_formula & (codes[closes[inner - 1] - 1] != ord("/"))
        inner += following[inner] == ord("i")
        has_value = np.isin(following[inner], (ord("v"), ord("t")))
        first = np.where(has_value, closes[inner] + 1, ends)
        last = np.where(has_value, opens[np.minimum(inner + 1, len(opens) - 1)], ends)
        values = _spans(chunk, first, last)
        if b"&" in chunk and matching(values, "&").any():
            values = cells_of(list(map(_without_entities, values.to_pylist())))
        endings = taken(cells_of([_NO_VALUE, "", f"f{_NO_VALUE}", "f"]), 2 * has_formula + has_value)
        traits = pc.binary_join_element_wise(_spans(chunk, after + 1, ends), endings, cells_of([""])[0])
        self._usual.append(Piece.filled(rows, columns, self.workbook.texts(traits, values)))
        if b' hidden="1' in chunk or b' hidden="t' in chunk or b' ht="0' in chunk:
            self.arrangement.hidden_rows += [(int(row) - 1, int(row) - 1) for row in _HIDDEN_ROW.findall(chunk)]
        self.row = int(chunk[chunk.rfind(b'<row r="') :].split(b'"', 2)[1]) - 1
        return True


def _cut(chunk: bytes, offsets: Array) -> Cells:
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets.astype(np.int32)), pa.py_buffer(chunk))


def _spans(chunk: bytes, starts: Array, ends: Array) -> Cells:
    return taken(_cut(chunk, np.column_stack((starts, ends)).ravel()), 2 * np.arange(len(starts)))


def _places(codes: Array, at: Array) -> tuple[Array, Array, Array]:
    """The rows and columns of the addresses that start at these places, and where each ends."""
    rows, columns = np.zeros(len(at), np.int64), np.zeros(len(at), np.int64)
    while (is_letter := (found := codes[at]) >= ord("A")).any():
        columns, at = np.where(is_letter, columns * 26 + found - 64, columns), at + is_letter
    while (is_digit := (found := codes[at]) >= ord("0")).any():
        rows, at = np.where(is_digit, rows * 10 + found - 48, rows), at + is_digit
    return rows - 1, columns - 1, at


@lru_cache(2**14)
def _column(name: str) -> int:
    return reduce(lambda number, code: number * 26 + code - 64, name.upper().encode(), 0) - 1


def _place(address: str) -> tuple[int, int]:
    if not (found := _ADDRESS.fullmatch(address)):
        raise Damaged(f'"{address[:20]}" is not the address of a cell')
    return int(found[2]) - 1, _column(found[1])


def _area(span: str) -> Area:
    first, _, last = span.partition(":")
    return Area(*_place(first), *_place(last or first))
