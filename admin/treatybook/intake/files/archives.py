"""Zip and gzip. What they hold is unpacked into a private folder, under names that they have no say in."""

import gzip
import re
import shutil
import stat
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Any

from treatybook.core.problems import Refused
from treatybook.intake import limits
from treatybook.intake.files.forms import ZIP_FAULTS, Form, form_of, listed
from treatybook.intake.limits import MB, refusal

if TYPE_CHECKING:
    _Path = Path
else:
    _Path = type(Path())  # Path itself can be subclassed only from Python 3.12

_UNPACK = "Unpack it yourself, and load what it holds."


class _Scratch:
    """A folder that lasts as long as any of its members is in use."""

    def __init__(self) -> None:
        self._folder, self._numbers = Path(tempfile.mkdtemp(prefix="treatybook-")), count()
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def place(self) -> Path:
        return self._folder / str(next(self._numbers))


class Member(_Path):
    """A path that prints as the user knows it, such as may.zip/claims.csv, and that opens the unpacked copy."""

    archive: Path
    _copy: Path | None = None  # a path that is derived from a member has none
    _own_name = ""
    _scratch: _Scratch

    def __fspath__(self) -> str:
        return str(self._copy or self)

    @property
    def name(self) -> str:
        """That of rates.csv.gz is rates.csv."""
        return self._own_name or super().name

    def resolve(self, strict: bool = False) -> Any:
        return Path(str(self)).resolve()


def names_of(path: Path) -> list[str]:
    """Its own name and then its archive's, for a layout's patterns to fit."""
    if isinstance(path, Member):
        return [path.name, path.archive.name]
    return list(dict.fromkeys([_without_gz(path.name), path.name]))


def _without_gz(name: str) -> str:
    return re.sub(r"(?i)(?<=.)\.gz(ip)?$", "", name)


@contextmanager
def _unpacking(path: Path) -> Iterator[None]:
    try:
        yield
    except (*ZIP_FAULTS, zlib.error) as error:
        if isinstance(error, OSError) and error.errno not in (None, 22):
            remedy = "Check that it may be read, and that the folder for temporary files has room."
            raise refusal(path, f"cannot be unpacked: {error.strerror}", remedy) from None
        message = f"is an archive that is damaged or cut short: {str(error)[:200] or 'it ends too soon'}"
        raise refusal(path, message, "Ask for it again.") from None


def gunzipped(path: Path) -> Member:
    with _unpacking(path), path.open("rb") as file, gzip.open(file) as packed:
        # It states no size that can be trusted, so it is judged by how far it has been read.
        member = _unpacked(path, Member(path), packed, _Scratch(), file.tell)
    member._own_name = _without_gz(path.name)
    return member


def contents(path: Path) -> list[PurePosixPath]:
    """The names of a zip's files, if it can be unpacked."""
    with _unpacking(path), listed(path) as archive:
        return list(_members(path, archive))


def unzipped(path: Path) -> dict[PurePosixPath, Member]:
    scratch, members = _Scratch(), {}
    with _unpacking(path), listed(path) as archive:
        for name, info in _members(path, archive).items():
            with archive.open(info) as packed:
                members[name] = _unpacked(path, Member(path, name), packed, scratch)
    return members


def _members(path: Path, archive: zipfile.ZipFile) -> dict[PurePosixPath, zipfile.ZipInfo]:
    members = {}
    if len(archive.infolist()) > limits.MEMBERS:
        raise refusal(path, f"has over {limits.MEMBERS:,} members", _UNPACK, "limit")
    for info in archive.infolist():
        # Some Windows programs write their own separator.
        written = info.orig_filename.replace("\\", "/")
        name, shown = PurePosixPath(written), ascii(written[:100])
        if written.endswith("/") and not info.file_size:
            continue
        if re.search(r"^/|^\w:|[\0-\x1f]", written) or ".." in name.parts or not name.parts or len(written) > 1000:
            raise refusal(path, f"has a member named {shown}, which is not a place inside it", "Ask for it again.")
        if stat.S_ISLNK(info.external_attr >> 16):
            raise refusal(path, f"has a member {shown} that is a link, not a file", "Pack the file itself.")
        if name in members:
            raise refusal(path, f"has two members named {shown}", "Pack each under a name of its own.")
        if info.flag_bits & 0x41:
            raise refusal(path, "is encrypted", "Unpack it with its password, and load what it holds.")
        # The other methods are unpacked a whole block at a time, however large that turns out to be.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refusal(path, "is packed by a method other than the usual one, deflate", _UNPACK)
        members[name] = info
    limits.check_unpacked(path, sum(info.file_size for info in members.values()), _UNPACK)
    return dict(sorted(members.items()))


def _unpacked(
    archive: Path, member: Member, packed: IO[bytes] | gzip.GzipFile, scratch: _Scratch, used: Callable[[], int] = int
) -> Member:
    member.archive, member._scratch, member._copy = archive, scratch, scratch.place()
    with member.open("wb") as copy:
        while piece := packed.read(4 * MB):
            limits.check_unpacked(archive, copy.tell() + len(piece), _UNPACK, used())
            copy.write(piece)
    if form_of(member) in (Form.zip, Form.gzip, Form.other_archive):
        raise _nested(archive, member)
    return member


def _nested(archive: Path, member: Member) -> Refused:
    which = "" if str(member) == str(archive) else f", {member.name}"
    return refusal(archive, f"holds another archive{which}", "Unpack it, and load that one, or what it holds.")
