"""A file that came through a page. It has a name, but no place on any disk."""

import re
from pathlib import Path

from treatybook.core.text import printable
from treatybook.intake.files.archives import Member

_LONGEST_NAME = 200
NOWHERE = "(sent)"  # stands for the folder of every such file


class SentFile(Member):
    """It prints as its sender named it, and opens our copy. `kinds` has what it, or each of its members, holds."""

    kinds: dict[str, str]

    def absolute(self) -> "SentFile":
        # Otherwise the folder in which the server was started, such as tables, would say what the file holds.
        return SentFile(NOWHERE, str(self))


def own_name(given: str) -> str:
    """Some browsers send the whole of a file's path."""
    name = printable(" ".join(re.split(r"[/\\]", given)[-1].split()))[-_LONGEST_NAME:]
    return name if name.strip(".") else "file"


def sent_file(name: str, copy: Path, kinds: dict[str, str] | None = None) -> SentFile:
    file = SentFile(own_name(name))
    file.archive, file._copy, file.kinds = file, copy, {} if kinds is None else kinds
    return file


def sent_as(path: Path | None) -> SentFile | None:
    """The file that was sent, if this is it or came out of it."""
    while isinstance(path, Member) and not isinstance(path, SentFile):
        path = None if path.archive is path else path.archive
    return path if isinstance(path, SentFile) else None
