"""The zip archives that hold most workbooks, and the XML in them."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote
from xml.parsers import expat

from treatybook.intake import limits
from treatybook.intake.limits import MB
from treatybook.intake.spreadsheets.grid import Damaged, PastLimit

_FIRST_READ, _LATER_READS = 2**16, 2 * MB


class Package:
    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        members = self._archive.infolist()
        unpacked = sum(member.file_size for member in members)
        if unpacked > limits.UNPACKED_BYTES:
            raise PastLimit(f"unpacks to {unpacked // MB:,} MB, and the limit is {limits.UNPACKED_BYTES // MB:,} MB")
        self._members = {member.filename.replace("\\", "/").lstrip("/").lower(): member for member in members}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._members

    def _member(self, name: str) -> zipfile.ZipInfo:
        if name not in self:
            raise Damaged(f"its part {name} is missing")
        return self._members[name.lower()]

    def size(self, name: str) -> int:
        return self._member(name).file_size

    def chunks(self, name: str) -> Iterator[bytes]:
        """The first is small, for those who want only the top of a sheet."""
        member = self._member(name)
        # The other methods are unpacked without regard to the size that was asked for.
        if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise Damaged("it has a password, or is packed as no spreadsheet packs it")
        with self._archive.open(member) as part:
            size = _FIRST_READ
            while chunk := part.read(size):
                yield chunk
                size = _LATER_READS

    def markup(self, name: str) -> Iterator[bytes]:
        """The chunks of a part that is XML."""
        for chunk in self.chunks(name):
            if len(chunk) == _LATER_READS and b"<" not in chunk:
                raise PastLimit(f"has a cell of over {limits.CELL_CHARACTERS:,} characters")
            yield chunk

    def elements(self, name: str) -> Iterator[tuple[str, str, dict[str, str]]]:
        """For each element, its parent's name, its own and its attributes, all without their prefixes."""
        found: list[tuple[str, str, dict[str, str]]] = []
        parser, parents = xml_parser(), [""]

        def start(tag: str, attributes: dict[str, str]) -> None:
            found.append((parents[-1], local(tag), {local(key): value for key, value in attributes.items()}))
            parents.append(local(tag))

        parser.StartElementHandler, parser.EndElementHandler = start, lambda _: parents.pop()
        for chunk in self.markup(name):
            parser.Parse(chunk)
            yield from found
            found.clear()
        parser.Parse(b"", True)
        yield from found

    def related(self, name: str) -> dict[str, tuple[str, str]]:
        """By its id, the kind and the name of each part to which this one refers."""
        folder, file = posixpath.split(name)
        listing, found = posixpath.join(folder, "_rels", f"{file}.rels"), {}
        for _, tag, given in self.elements(listing) if listing in self else ():
            if tag == "Relationship":
                target = given.get("Target", "").replace("\\", "/")
                paths = [
                    posixpath.normpath(posixpath.join(start, one)).lstrip("/")
                    for start in (folder, "")
                    for one in (target, unquote(target))
                ]
                path = next((one for one in paths if one in self), paths[0])
                found[given.get("Id", "")] = given.get("Type", "").rpartition("/")[2], path
        return found

    def part(self, beside: str, kind: str) -> str | None:
        """A workbook's styles or shared strings, which some programs store without referring to them."""
        usual = posixpath.join(posixpath.dirname(beside), kind + posixpath.splitext(beside)[1])
        names = (*(name for its, name in self.related(beside).values() if its == kind), usual)
        return next((name for name in names if name in self), None)


def local(name: str) -> str:
    return name.rpartition(":")[2]


def xml_parser(namespaces: bool = False) -> Any:
    def refuse(*_: object) -> None:
        raise PastLimit("declares XML entities, which are not expanded")

    parser = expat.ParserCreate(namespace_separator=" " if namespaces else None)
    parser.EntityDeclHandler, parser.buffer_text = refuse, True
    return parser
