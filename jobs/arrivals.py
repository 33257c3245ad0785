"""What is in the inbox, and whether its sender has finished writing it."""

import signal
import sys
from dataclasses import dataclass
from pathlib import Path

DONE, REJECTED = "done", "rejected"
LEFT_OUT, NOT_LOADED = "not-loaded", "was not loaded"  # the name of a note, and what it says of each file
TERMS_FOLDERS = ("tables", "companies", "treaties")
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload")
# What operating systems and file servers leave in any folder.
_CLUTTER = {"desktop.ini", "thumbs.db", "ehthumbs.db", "icon\r", "__macosx", "$recycle.bin", "@eadir", "lost+found"}
_NOTE = ".problems.txt"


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
    found = (Arrival(path, _state(path)) for path in paths if _is_input(path))
    return sorted(found, key=lambda arrival: (arrival.written_at, arrival.path))


def rejected(inbox: Path) -> list[Path]:
    """The files that were rejected and have not been taken away, including any that could not be moved."""
    top, found = inbox / REJECTED, []
    for folder in (top, *(top / name for name in TERMS_FOLDERS)):
        for path in sorted(folder.iterdir()) if folder.is_dir() else ():
            if path.name.endswith(_NOTE):
                about = path.with_name(path.name.removesuffix(_NOTE))
                unmoved = inbox / about.relative_to(top)
                found += [unmoved] if unmoved != inbox and unmoved.exists() and not about.exists() else []
            elif _is_input(path) and not (folder == top and path.name in TERMS_FOLDERS):
                found.append(path)
    return found


def unloaded(inbox: Path) -> list[Arrival]:
    """Those that look like records or terms, and that the nightly job has yet to deal with."""
    from treatybook.intake.files.likeness import file_has_records

    refused = rejected(inbox)
    return [
        arrival
        for arrival in (arrivals(inbox) if inbox.is_dir() else ())
        if arrival.path not in refused
        and any(file.suffix.lower() in _UNFINISHED or file_has_records(file) for file, _, _ in arrival.state)
    ]


def left_out(inbox: Path) -> list[str]:
    """What looked like records in a folder, an archive or a workbook, and was not loaded with it, with its note."""
    top = inbox / DONE
    notes = sorted(note for name in ("", *TERMS_FOLDERS) for note in (top / name).glob(f"*.{LEFT_OUT}.txt"))
    lines = ((note, line) for note in notes for line in note.read_text("utf-8", "replace").splitlines() if line)
    return [f"{line.partition(f': {NOT_LOADED}')[0]} (see {note})" for note, line in lines]


def _is_input(path: Path) -> bool:
    name = path.name.lower()
    return name not in _CLUTTER and not name.startswith((".", "~", "readme"))


def _state(path: Path) -> tuple[tuple[Path, int, int], ...]:
    try:
        files = [file for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()]
        files = [file for file in files if file.name.lower() not in _CLUTTER]
        return tuple((file, file.stat().st_size, file.stat().st_mtime_ns) for file in files)
    except OSError:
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
