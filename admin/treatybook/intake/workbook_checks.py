"""A look inside a workbook, for what would exhaust memory and for what its reader would silently lose.

The reader gives an error cell, and a formula that was never worked out, as an empty cell, and it ignores formats.
"""

import re
import struct
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from treatybook.core.problems import Refused
from treatybook.intake import limits
from treatybook.intake.limits import MB, refusal

DAMAGED = "Open it in a spreadsheet, remove any password, and save it again as xlsx or CSV."
_PADDING = re.compile(rb'formatCode="00+"|min-integer-digits="([2-9]|\d\d)"')
_UNWORKED = re.compile(rb'<c r="(\w+)"(?![^>]*"str")[^>]*><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
# In the binary format: a constant error, a formula whose result is one, and a number format of zeros.
_ERROR_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a]"
_OLD_ERRORS = (rb"\x05\x02\x08\x00(...\x00)..%b\x01", rb"\x06\x00.[\x00-\x20](...\x00)..\x02\x00%b\x00\x00\x00\xff\xff")
_OLD_FORMAT = re.compile(rb"\x1e\x04.\x00..(.)\x00(?:\x00(00+)|\x01((?:0\x00){2,}))", re.DOTALL)


def inspect_workbook(path: Path) -> bool:
    """Refuses one that cannot be read truly. Otherwise says whether any format pads numbers with zeros."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return _inspect_binary(path, file.read())
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.UNPACKED_BYTES:
            message = f"unpacks to {unpacked // MB:,} MB, and the limit is {limits.UNPACKED_BYTES // MB:,} MB"
            raise refusal(path, message, "Save the sheet as CSV.", "limit")
        pads = False
        for member in (name for name in archive.namelist() if name.endswith(".xml")):
            with archive.open(member) as part:
                width = height = 1
                for text in _pieces(part):
                    if b"<!ENTITY" in text:
                        raise refusal(path, "declares XML entities, which are not expanded", DAMAGED, "limit")
                    if "worksheets/" in member:
                        width, height = map(max, (width, height), _check_excel(path, text))
                    elif member == "content.xml":
                        width, height = map(max, (width, height), _check_open_document(path, text))
                    if member in ("xl/styles.xml", "content.xml", "styles.xml"):
                        pads |= bool(_PADDING.search(text))
                    if width > limits.COLUMNS or width * height > limits.SHEET_CELLS:
                        message = f"has a sheet of over {limits.COLUMNS:,} columns or {limits.SHEET_CELLS:,} cells"
                        raise refusal(path, message, "Delete stray cells far from the data, or save as CSV.", "limit")
        return pads


def _pieces(part: IO[bytes]) -> Iterator[bytes]:
    """They overlap, so that no cell is only ever seen cut in two."""
    tail = b""
    while chunk := part.read(4 * MB):
        yield tail + chunk
        tail = chunk[-1000:]


def _error_in(path: Path, cell: str) -> Refused:
    return refusal(
        path, f"has an error such as #N/A or #REF! in {cell}", "Mend the formula, or clear the cell.", "cell"
    )


def _check_excel(path: Path, text: bytes) -> tuple[int, int]:
    """The last column and row that hold anything."""
    if b't="e"' in text and (found := re.search(rb'<c r="(\w+)"[^>]* t="e"', text)):
        raise _error_in(path, f"cell {found[1].decode()}")
    if b"</f>" in text and (found := _UNWORKED.search(text)):
        message = f"has a formula with no saved result in cell {found[1].decode()}"
        raise refusal(path, message, "Open the workbook in a spreadsheet and save it.", "cell")
    last_row = re.search(rb'<row r="(\d+)"', text[max(0, text.rfind(b"<row ", 0, max(0, text.rfind(b"</c>")))) :])
    names = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', text))
    width = max((sum((code - 64) * 26**at for at, code in enumerate(name[::-1])) for name in names), default=26)
    return width, int(last_row[1]) if last_row else 1


def _check_open_document(path: Path, text: bytes) -> tuple[int, int]:
    """The most that a cell with a value is repeated across, and a row with one down."""
    if b'value-type="error"' in text:
        raise _error_in(path, "a cell")
    across = re.findall(rb'<table:table-cell(?=[^>]*value-type)[^>]*columns-repeated="(\d+)"', text)
    repeated = re.findall(rb'(?s)rows-repeated="(\d+)"[^>/]*>(.*?)</table:table-row>', text)
    down = [count for count, cells in repeated if b"value-type" in cells]
    return max(map(int, across), default=26), max(map(int, down), default=1)


def _inspect_binary(path: Path, content: bytes) -> bool:
    for pattern in _OLD_ERRORS:
        if found := re.search(pattern % _ERROR_CODE, content, re.DOTALL):
            row, column = struct.unpack("<HH", found[1])
            raise _error_in(path, f"row {row + 1}, column {column + 1}")
    return any((len(narrow) or len(wide) // 2) == size[0] for size, narrow, wide in _OLD_FORMAT.findall(content))
