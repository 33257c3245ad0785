"""What is in the inbox, and whether its sender has finished writing it."""

import signal
import sys
from dataclasses import dataclass
from pathlib import Path

DONE, REJECTED = "done", "rejected"
TERMS_FOLDERS = ("tables", "companies", "treaties")
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload")


@dataclass(frozen=True)
class Arrival:
    """A file, or a folder that is loaded as one book, as it was when it was found."""

    path: Path
    state: tuple[tuple[Path, int, int], ...]  # each file with its size and the nanosecond of its last change

    @property
    def written_at(self) -> float:
        return max((changed for _, _, changed in self.state), default=0) / 1e9

    @property
    def is_terms(self) -> bool:
        return self.path.parent.name in TERMS_FOLDERS or self.path.suffix.lower() == ".toml"

    @property
    def has_changed(self) -> bool:
        return _state(self.path) != self.state

    @property
    def is_unfinished(self) -> bool:
        files = [file for file, _, _ in self.state]
        return not files or any(file.suffix.lower() in _UNFINISHED or _is_open_for_writing(file) for file in files)


def arrivals(inbox: Path) -> list[Arrival]:
    """Oldest first, so that a correction is loaded after what it corrects."""
    paths: list[Path] = []
    for path in inbox.iterdir():
        if path.name in TERMS_FOLDERS and path.is_dir():
            paths += path.iterdir()
        elif path.name not in (DONE, REJECTED):
            paths.append(path)
    found = (Arrival(path, _state(path)) for path in paths if not path.name.lower().startswith((".", "~", "readme")))
    return sorted(found, key=lambda arrival: (arrival.written_at, arrival.path))


def _state(path: Path) -> tuple[tuple[Path, int, int], ...]:
    try:
        files = [file for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()]
        return tuple((file, file.stat().st_size, file.stat().st_mtime_ns) for file in files)
    except FileNotFoundError:
        return ()


def _is_open_for_writing(file: Path) -> bool:
    """Catches a transfer that has stalled. Linux tells by refusing a read lease, though only to the file's owner."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with file.open("rb") as opened:
            # A writer that comes during the lease raises a signal, and the default one would end this process.
            fcntl.fcntl(opened, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(opened, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return not _leases_are_always_refused(file)
    except OSError:
        return False
    return False


def _leases_are_always_refused(file: Path) -> bool:
    """Network file systems give the same answer for a file that nobody has open."""
    mounts = [line.split()[1:3] for line in Path("/proc/self/mounts").read_text(errors="replace").splitlines()]
    _, kind = max((len(place), kind) for place, kind in mounts if file.resolve().is_relative_to(place))
    return kind.startswith(("nfs", "cifs", "smb"))
