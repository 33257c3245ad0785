"""From a text file's bytes to its characters, with every line end made a line feed."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from treatybook.core.problems import Refused
from treatybook.intake.limits import MB, refusal

GUESSED = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SETTING = 'Save it as UTF-8, or name its code page under [layout] in the company\'s file: encoding = "cp1250".'
_CHUNK = 8 * MB


def encoding_of(path: Path, stated: str | None = None) -> str:
    """A byte-order mark decides, then the layout, then the bytes."""
    with path.open("rb") as file:
        start = file.read(4096)
        marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
        if marked:
            return marked
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) // 4 and min(even, odd) * 8 < max(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        if stated:
            return stated
        file.seek(0)
        decoder = codecs.getincrementaldecoder("utf-8")()
        while chunk := file.read(_CHUNK):
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                _check_western(path, chunk)
                return GUESSED
    return GUESSED if decoder.getstate()[0] else "utf-8"


def _check_western(path: Path, chunk: bytes) -> None:
    """Western European words have an accent here and there. Other scripts are all high bytes, in an unknown page."""
    if re.search(rb"[\xf0-\xf9]{6}", chunk) and not re.search(rb"[0-9]{2}", chunk):
        remedy = 'Name its code page under [layout] in the company\'s file, such as encoding = "cp037".'
        raise refusal(path, "seems to be in EBCDIC, as a mainframe writes", remedy, "encoding")
    if b"\0" in chunk:
        raise _not_text(path)
    runs = re.findall(rb"[\x80-\xff]+", chunk)
    if any(len(run) > 1 and run.decode("utf-8", "ignore").encode() == run for run in runs):
        raise refusal(path, "is partly UTF-8 and partly in another encoding", _SETTING, "encoding")
    if sum(len(run) for run in runs if len(run) > 3) * 3 > sum(map(len, runs)):
        raise refusal(path, "is not UTF-8, and its code page cannot be told from its bytes", _SETTING, "encoding")


def _not_text(path: Path) -> Exception:
    remedy = "Save it again as CSV. From a mainframe, ask for it with no packed or binary fields."
    return refusal(path, "is not a text file or a workbook: it holds zero bytes", remedy, "encoding")


def chunks_of(path: Path, encoding: str, characters: int = _CHUNK) -> Iterator[str]:
    try:
        with path.open(encoding=encoding) as file:
            # A mainframe's line end. In a file with the usual ones it is more likely a character in the wrong page.
            ends_with_nel = "0".encode(encoding) == b"\xf0" or "\n" not in file.read(2**16).rstrip("\n")
            file.seek(0)
            while chunk := file.read(characters):
                if "\0" in chunk:
                    raise _not_text(path)
                if ends_with_nel:
                    chunk = chunk.replace("\n\x85", "\n").replace("\x85", "\n")
                # Files that were joined end to end have a mark in the middle; DOS ends a file with Ctrl-Z.
                yield chunk.replace("\ufeff", "").removesuffix("\x1a")
    except UnicodeError:
        raise refusal(path, f"has bytes that are not {encoding} text", _SETTING, "encoding") from None


def text_of(path: Path) -> str:
    """A whole small file. XML may declare its own encoding."""
    with path.open("rb") as file:
        declared = re.match(rb"<\?xml[^>]* encoding=[\"']([\w.-]+)", file.read(200))
    stated = declared[1].decode() if declared else None
    try:
        "".encode(stated or "utf-8")
    except (LookupError, ValueError):
        raise refusal(path, f'declares an unknown encoding, "{stated}"', "Save it as UTF-8.", "encoding") from None
    try:
        return "".join(chunks_of(path, encoding_of(path, stated)))
    except Refused as refused:
        remedy = "Save it as UTF-8. A layout's encoding is only for files of records."
        raise Refused(replace(problem, remedy=remedy) for problem in refused.problems) from None
