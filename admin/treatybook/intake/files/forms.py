"""Telling what a file is from its bytes, whatever its name ends with."""

import re
import struct
import zipfile
from enum import StrEnum
from pathlib import Path

from treatybook.intake import limits

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".psv", ".txt", ".dat")
TYPED_SUFFIXES = (".parquet", ".parq", ".pq", ".jsonl", ".ndjson")
DATA_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *TYPED_SUFFIXES)
# What zipfile raises for a damaged archive.
ZIP_FAULTS = (zipfile.BadZipFile, EOFError, NotImplementedError, ValueError, OverflowError, struct.error, OSError)


class Form(StrEnum):
    text = "text"
    json_lines = "JSON Lines"
    parquet = "Parquet"
    workbook = "a workbook"
    zip = "a zip archive"
    gzip = "a gzip archive"
    other_archive = "an archive of a kind that is not read"
    database = "a database"
    document = "a document or a picture"


_STARTS = (
    (rb"\x1f\x8b", Form.gzip),
    (rb"PAR[1E][\0-\x1f]", Form.parquet),
    (rb"\xd0\xcf\x11\xe0", Form.workbook),
    (rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar(\0|  \0)", Form.other_archive),
    (rb"SQLite format 3\0|PGDMP[\0-\x08]", Form.database),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff|GIF8[79]a|\{\\rtf", Form.document),
    (rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?[\s\0]*\{[\s\0]*["}]', Form.json_lines),
)
_OF_A_WORKBOOK = re.compile(r"xl[/\\]workbook\.(xml|bin)", re.IGNORECASE)


def form_of(path: Path) -> Form:
    with path.open("rb") as file:
        start = file.read(512)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08")):
        return _of_a_zip(path, start)
    return next((form for pattern, form in _STARTS if re.match(pattern, start, re.DOTALL)), Form.text)


def _of_a_zip(path: Path, start: bytes) -> Form:
    """Workbooks and other office documents are zips too."""
    try:
        with listed(path) as archive:
            names = archive.namelist()
    except ZIP_FAULTS:
        is_of_data = any(suffix.encode() in start[:200].lower() for suffix in DATA_SUFFIXES)
        return Form.zip if is_of_data or path.suffix.lower() == ".zip" else Form.workbook
    if any(map(_OF_A_WORKBOOK.fullmatch, names)):
        return Form.workbook
    if b"opendocument.text" in start or any(name.startswith(("word/", "ppt/")) for name in names):
        return Form.document
    is_named_so = path.suffix.lower() in WORKBOOK_SUFFIXES and not any(one.endswith(DATA_SUFFIXES) for one in names)
    return Form.workbook if is_named_so or {"content.xml", "[Content_Types].xml"} & set(names) else Form.zip


def listed(path: Path) -> zipfile.ZipFile:
    """A zip's list of members is read whole on opening, so its size is looked at first."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 2**16 - 100))
        tail = file.read()
    ends = [tail[at + place :][:size] for mark, place, size in _ENDS if (at := tail.rfind(mark)) >= 0]
    if any(int.from_bytes(end, "little") > limits.MEMBERS * 500 for end in ends if end != b"\xff" * 4):
        raise zipfile.BadZipFile(f"it lists far more than the {limits.MEMBERS:,} members allowed")
    return zipfile.ZipFile(path)


# The two records that may end a zip, each with the place and length of the size of its list.
_ENDS = ((b"PK\x05\x06", 12, 4), (b"PK\x06\x06", 40, 8))
