"""The compound file that holds an xls workbook: a small file system, in sectors that are chained by a table."""

from collections.abc import Iterator, Sequence
from struct import unpack, unpack_from

from treatybook.intake.spreadsheets.grid import Damaged

_NO_SECTOR = 0xFFFFFFFA  # and above
_ENTRY, _SMALL_SECTOR = 128, 64


def workbook_stream(content: bytes) -> bytes:
    power, _, _, _, _, _, directory, _, small_below, small_table, _, more_tables = unpack_from(
        "<HHHIIIIIIIII", content, 30
    )
    if power not in (9, 12):
        raise Damaged("its sectors have no known size")
    size = 2**power
    sectors = memoryview(content)[size:]
    listed, seen = list(unpack_from("<109I", content, 76)), set()
    while more_tables < _NO_SECTOR and more_tables not in seen and len(listed) * size * size // 4 < len(sectors):
        seen.add(more_tables)
        *others, more_tables = _numbers(sectors[more_tables * size :][:size])
        listed += others
    wanted = [one for one in listed if one < _NO_SECTOR][: len(sectors) * 4 // size // size + 1]
    table = _numbers(b"".join(sectors[one * size :][:size] for one in wanted))

    def stream(first: int) -> bytes:
        return b"".join(_chain(sectors, size, table, first))

    entries, found = stream(directory), {}
    for at in _at_the_top(entries):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0].lower()
        found[name] = unpack_from("<II", entries, at + 116)
    if "encryptedpackage" in found:
        raise Damaged("it has a password")
    if not (place := found.get("workbook") or found.get("book")):
        raise Damaged("it is some other kind of document")
    first, length = place
    if length < small_below:
        small = memoryview(stream(unpack_from("<I", entries, 116)[0]))
        return b"".join(_chain(small, _SMALL_SECTOR, _numbers(stream(small_table)), first))[:length]
    return stream(first)[:length]


def _at_the_top(entries: bytes) -> Iterator[int]:
    """Where the root's own entries are. A workbook that is embedded in this one lies deeper."""
    waiting, seen = [unpack_from("<I", entries, 76)[0]], set()
    while waiting:
        if (entry := waiting.pop()) not in seen and (entry + 1) * _ENTRY <= len(entries):
            seen.add(entry)
            waiting += unpack_from("<II", entries, entry * _ENTRY + 68)
            yield entry * _ENTRY


def _numbers(data: bytes | memoryview) -> Sequence[int]:
    return unpack(f"<{len(data) // 4}I", data[: len(data) // 4 * 4])


def _chain(sectors: memoryview, size: int, table: Sequence[int], at: int) -> Iterator[memoryview]:
    for _ in range(len(sectors) // size + 2):
        if at >= _NO_SECTOR:
            return
        if at >= len(table) or at * size >= len(sectors):
            raise Damaged("it is cut short")
        yield sectors[at * size : (at + 1) * size]
        at = table[at]
    raise Damaged("its sectors run in a circle")
