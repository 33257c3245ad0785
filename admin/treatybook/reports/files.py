"""Writing files whole or not at all, under names that users' text cannot turn into paths."""

import hashlib
import re
import secrets
import shutil
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from treatybook.core.problems import Refused

K = TypeVar("K")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_NAME_BYTES = 100


def safe_name(text: str) -> str:
    """One part of a path that is valid on every system.

    Plain codes come back unchanged. Any other text gains a digest of itself, so that `A/B` and `A:B` stay two files.
    """
    name = re.sub(r"[^\w.\- ]+", "_", unicodedata.normalize("NFC", text)).strip(". ").lstrip("-")
    name = name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    if _WINDOWS_DEVICES.fullmatch(name):
        name = f"_{name}"
    if name and name == text:
        return name
    return f"{name}_{_digest(text)}"


def distinct_names(wanted: Mapping[K, str], reserved: Iterable[str] = ()) -> dict[K, str]:
    """A safe name for each key. Those that would be one file, even only where case is ignored, gain a digest."""
    names = {key: safe_name(text) for key, text in wanted.items()}
    uses = Counter(name.casefold() for name in (*names.values(), *reserved))
    return {key: name if uses[name.casefold()] == 1 else f"{name}_{_digest(repr(key))}" for key, name in names.items()}


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Give a draft to write, which takes the place of `path` only if the block ends without an error."""
    _check_room(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes | str) -> Path:
    """Write bytes, or text as UTF-8 with its line ends untouched."""
    with whole_file(path) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@contextmanager
def whole_folder(folder: Path, make_way: Callable[[list[Path]], None] | None = None) -> Iterator[Path]:
    """Give a draft folder to fill. Its files move into `folder` only once all are written; others there are kept.

    `make_way` is told where they are about to go, and may refuse.
    """
    _check_room(folder / ".draft")
    made = not folder.exists()
    # Inside the folder, so that each move is a rename on one file system.
    drafts = folder / f".draft-{secrets.token_hex(6)}"
    drafts.mkdir(parents=True)
    try:
        yield drafts
        moves = {draft: folder / draft.relative_to(drafts) for draft in sorted(drafts.rglob("*")) if draft.is_file()}
        for path in moves.values():
            _check_room(path)
        if make_way:
            make_way(list(moves.values()))
        for draft, path in moves.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(path)
    finally:
        shutil.rmtree(drafts, ignore_errors=True)
        if made and not any(folder.iterdir()):
            folder.rmdir()


def _check_room(path: Path) -> None:
    if path.is_dir():
        raise Refused(f"{path} is a folder, so no file can be written there", "Move it, or choose another place.")
    for parent in path.parents:
        if parent.exists() and not parent.is_dir():
            raise Refused(f"{parent} is a file, where a folder is needed", "Move it, or choose another place.")
