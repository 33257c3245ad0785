"""Finding the files of a book, and telling from its name and place what each one holds.

Whatever is met becomes terms, a table, records or a stray. A stray is whatever no rule takes.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from treatybook.core.problems import Problem, Refused
from treatybook.intake.files.archives import Member, contents, gunzipped, names_of, unzipped
from treatybook.intake.files.fates import Entry, Fate
from treatybook.intake.files.forms import DATA_SUFFIXES, TEXT_SUFFIXES, WORKBOOK_SUFFIXES, Form, form_of
from treatybook.intake.files.likeness import (
    RECORD_KINDS,
    file_has_records,
    holds_terms,
    is_all_documents,
    seems_put_aside,
)
from treatybook.intake.files.opening import reaching
from treatybook.intake.rates.tables import XTBML_SUFFIXES
from treatybook.intake.toml import read_toml
from treatybook.terms.layout import FileLayout

_TERMS_FOLDERS = ("companies", "treaties")
_BOOK_FOLDERS = (*_TERMS_FOLDERS, "tables")
_PLAIN_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, *XTBML_SUFFIXES)
_HOUSEKEEPING = re.compile(
    r"~\$.*|\.~lock\..*|\._.*|\.ds_store|desktop\.ini|thumbs\.db|load-(problems|changes).*|.*\.(db|sqlite3?)-\w+"
    r"|\.git|\.hg|\.svn|\.?venv|\.loading-.*|__macosx|__pycache__|node_modules"
)
_EXPORT = "Name the book's folder. To check the other party's files, use `treatybook reconcile`."
_NOT_SEARCHED = "Folders inside a book are not searched: name it as well to load it."
A_COPY = "It seems to be an old copy: name it as well to load it."
_ENDING = "Name it as well to load it, or give it a usual name and ending, such as transactions-may.csv."

Place = tuple[str, ...]  # the names that lead to a file from what the user named


class Stray(NamedTuple):
    """A file or a folder that is not loaded."""

    path: Path
    remedy: str
    files: Sequence[Path] = ()  # a folder's, at any depth
    misplaced: bool = False  # it is warned of even if it does not look like records
    claimable: bool = False  # only its ending keeps it out, so a layout's `files` may take it
    problems: Sequence[Problem] = ()  # why it could not be opened


@dataclass
class BookFiles:
    terms: list[Path] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)
    records: dict[Path, bool] = field(default_factory=dict)  # whether it was named, or only found in a folder
    packed: dict[Path, Path] = field(default_factory=dict)  # the folder of each that was found, and is not a plain file
    strays: list[Stray] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)  # those whose fate is settled already
    places: dict[Path, Place] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def places_of(self, path: Path) -> list[Place]:
        """With its name as it is on the disk, and as it is unpacked."""
        *above, last = self.places.get(path, (path.name,))
        return [(*above, name) for name in (last, path.name)]

    def warn_of_strays(self) -> None:
        """For a reader of terms alone, which has no layouts to ask."""
        for stray in self.strays:
            if stray.misplaced or any(map(file_has_records, stray.files or [stray.path])):
                self.warnings.append(Problem("was not loaded", stray.remedy, str(stray.path), kind="not loaded"))


def find_files(paths: Iterable[Path], as_tables: bool = False) -> BookFiles:
    paths = list(paths)
    search = _Search({_real(path) for path in paths}, as_tables)
    for path in paths:
        search.meet(path, (), True)
    _drop_ignored_tables(search.found, paths)
    return search.found


def _drop_ignored_tables(found: BookFiles, named: list[Path]) -> None:
    """Tables are loaded before companies are, so the companies' files are asked here."""
    layouts = []
    for path in found.terms if found.tables else ():
        # Whatever is wrong with the file is told when it is loaded.
        with suppress(Refused, OSError, KeyError, TypeError, ValueError):
            layouts.append(FileLayout(ignore_files=read_toml(path)["layout"]["ignore_files"]))
    for path in [path for path in found.tables if path not in named]:
        if any(layout.ignores_file(place) for layout in layouts for place in found.places_of(path)):
            found.tables.remove(path)
            found.entries.append(Entry(str(path), Fate.ignored, "ignore_files"))


def _real(path: Path) -> str:
    return os.path.realpath(str(path))


@dataclass
class _Search:
    named: set[str]
    as_tables: bool
    found: BookFiles = field(default_factory=BookFiles)
    seen: set[str] = field(default_factory=set)

    def meet(self, path: Path, above: Place, named: bool) -> None:
        # One that is named as well as its folder waits for its turn, and is then taken as named.
        if _real(path) in self.seen or (not named and _real(path) in self.named):
            return
        self.seen.add(_real(path))
        place = self.found.places[path] = (*above, path.name)
        try:
            with reaching(path):
                if not named and _HOUSEKEEPING.fullmatch(path.name.lower()):
                    self.found.entries.append(Entry(str(path), Fate.housekeeping))
                elif path.is_dir():
                    self._folder(path, place, named)
                elif path.is_file():
                    self._file(path, place, named)
                else:
                    message = "is not a file" if path.exists() else "does not exist"
                    raise Refused(Problem(message, "Check the path.", str(path), kind="file"))
        except Refused as refused:
            is_needed = _folder_of(path) in _BOOK_FOLDERS and _is_plain(Path(names_of(path)[0]))
            if named or is_needed or path.name.lower() in _BOOK_FOLDERS:
                self.found.problems += refused.problems
                self.found.entries.append(Entry(str(path), Fate.refused, refused.problems[0].message))
            else:
                self.found.strays.append(Stray(path, "", problems=refused.problems))

    def _folder(self, path: Path, place: Place, named: bool) -> None:
        inside = sorted(path.iterdir())
        if _is_export(one.name for one in inside):
            if named:
                raise Refused(Problem("is an export, not a book", _EXPORT, str(path), kind="file"))
            self.found.entries.append(Entry(str(path), Fate.passed_over, "an export"))
        elif named or path.name.lower() in _BOOK_FOLDERS:
            for inner in inside:
                self.meet(inner, () if named and path.name.lower() not in _BOOK_FOLDERS else place, False)
        else:
            self._stray_folder(path, {one: (*place, *one.relative_to(path).parts) for one in self._under(path)})

    def _stray_folder(self, path: Path, files: dict[Path, Place], remedy: str = _NOT_SEARCHED) -> None:
        self.found.places |= files
        if files:
            self.found.strays.append(Stray(path, remedy, list(files)))
        else:
            self.found.entries.append(Entry(str(path), Fate.housekeeping, "nothing else is in it"))

    def _under(self, top: Path) -> Iterator[Path]:
        """The files at any depth, but for exports, what the jobs have filed, and what is named in its own right."""
        folders = [top]
        while folders:
            folder = folders.pop()
            inside = sorted(folder.iterdir())
            if _is_export(one.name for one in inside) or _is_the_jobs(folder):
                self.found.entries.append(Entry(str(folder), Fate.passed_over, "written by Treatybook"))
                continue
            for one in inside:
                if _real(one) in self.named or _HOUSEKEEPING.fullmatch(one.name.lower()):
                    continue
                if not one.is_dir():
                    yield one
                elif _real(one) not in self.seen:
                    self.seen.add(_real(one))
                    folders.append(one)

    def _file(self, path: Path, place: Place, named: bool) -> None:
        """Takes it out of its wrapping. What is only found is not unpacked unless its name promises something."""
        own_name = names_of(path)[0].lower()
        form = form_of(path)
        is_promising = named or own_name.endswith((*DATA_SUFFIXES, *XTBML_SUFFIXES, ".toml"))
        if not named and re.match(r"[.~]|readme", own_name):
            self.found.strays.append(Stray(path, "Its name marks it as hidden, or as notes: rename it to load it."))
        elif not (named or _is_plain(path)) and seems_put_aside(path.name):
            self.found.strays.append(Stray(path, A_COPY))
        elif form == Form.zip and not named and is_all_documents(path):
            self.found.entries.append(Entry(str(path), Fate.passed_over, "documents"))
        elif form == Form.zip and (is_promising or own_name.endswith(".zip")):
            self._archive(path, place, named)
        elif form == Form.gzip and (is_promising or (own_name.startswith(RECORD_KINDS) and "." not in own_name)):
            self._sort(gunzipped(path), _folder_of(path), named, beside=None if named else path.parent, is_data=True)
        elif own_name.endswith(".zip") and form == Form.text:
            raise Refused(Problem("is not a zip archive, or is damaged", "Ask for it again.", str(path), kind="file"))
        else:
            self._sort(path, _folder_of(path), named, beside=None if named or _is_plain(path) else path.parent)

    def _archive(self, path: Path, place: Place, named: bool) -> None:
        """One that holds terms in their folders is a book, and any other is a heap of separate files."""
        names = contents(path)
        roots = {name.parent.parent for name in names if name.parent.name.lower() in _TERMS_FOLDERS}
        roots = {root for root in roots if not roots.intersection(root.parents)}
        if roots and not named and any((path.parent / folder).is_dir() for folder in _TERMS_FOLDERS):
            self.found.strays.append(Stray(path, "It holds a book of its own: name it to load it."))
            return
        folders = {name.parent for name in names}
        exports = {one for one in folders if _is_export(name.name for name in names if name.parent == one)}
        if named and exports and all(exports.intersection(name.parents) for name in names):
            raise Refused(Problem("is an export, not a book", _EXPORT, str(path), kind="file"))
        if not names:
            self.found.entries.append(Entry(str(path), Fate.passed_over, "an empty archive"))
        for name, member in unzipped(path).items():
            self.found.places[member] = (*place, *name.parts)
            folder = name.parent.name.lower()
            if any(_HOUSEKEEPING.fullmatch(part.lower()) for part in name.parts):
                self.found.entries.append(Entry(str(member), Fate.housekeeping))
            elif exports.intersection(name.parents):
                self.found.entries.append(Entry(str(member), Fate.passed_over, "an export"))
            elif not _is_in_reach(name, roots):
                self.found.strays.append(Stray(member, "It is hidden, or in a folder that is not searched: unpack it."))
            else:
                folder = folder if folder in _BOOK_FOLDERS else _folder_of(path)
                if named and member.suffix.lower() == ".toml" and holds_terms(member):
                    folder = _TERMS_FOLDERS[0]
                self._sort(member, folder, named and len(names) == 1, beside=None if named else path.parent)

    def _sort(self, path: Path, folder: str, named: bool, beside: Path | None, is_data: bool = False) -> None:
        """`beside` is a folder that may hold the same file in a plain form, which is then the one that counts."""
        suffix, found = path.suffix.lower(), self.found
        is_data = is_data or suffix in DATA_SUFFIXES or (suffix == ".json" and _is_lines_of_records(path))
        as_table = self.as_tables or folder == "tables"
        if beside:
            found.packed[path] = beside
        if beside and _has_twin(path, beside, as_table):
            found.strays.append(Stray(path, A_COPY))
        elif suffix == ".toml" and (named or folder in _TERMS_FOLDERS):
            found.terms.append(path)
        elif suffix == ".toml":
            found.strays.append(Stray(path, "Move it into the book's companies or treaties folder."))
        elif folder in _TERMS_FOLDERS and not named:
            found.strays.append(Stray(path, "The name of a company's or a treaty's file ends in .toml."))
        elif (as_table and (named or is_data or suffix in XTBML_SUFFIXES)) or (named and suffix in XTBML_SUFFIXES):
            found.tables.append(path)
        elif named or is_data:
            found.records[path] = named
        else:
            found.strays.append(Stray(path, _ENDING, claimable=not as_table))


def _folder_of(path: Path) -> str:
    return path.absolute().parent.name.lower()


def _is_plain(path: Path) -> bool:
    return path.suffix.lower() in (*_PLAIN_SUFFIXES, ".toml")


def _is_lines_of_records(path: Path) -> bool:
    """Most files that end in .json are settings, or one long list."""
    with path.open("rb") as file:
        return bool(re.fullmatch(rb'\W*\{[^{\[]*"[^{\[]*\}\s*', file.readline(2**16))) and file_has_records(path)


def _is_export(names: Iterable[str]) -> bool:
    """It has files named claims and payments too."""
    return {"ledger", "accounts", "exhibit"} <= {name.rpartition(".")[0].lower() for name in names}


def _is_the_jobs(folder: Path) -> bool:
    return (folder.parent.name, folder.name) in (("inbox", "done"), ("inbox", "rejected"), ("outbox", "nightly"))


def _is_in_reach(name: PurePosixPath, roots: set[PurePosixPath]) -> bool:
    if any(part[0] in ".~" for part in name.parts) or name.name.lower().startswith("readme"):
        return False
    if not roots:
        return not any(map(seems_put_aside, name.parent.parts))
    return name.parent in roots or (name.parent.name.lower() in _BOOK_FOLDERS and name.parent.parent in roots)


def _has_twin(path: Path, folder: Path, as_table: bool) -> bool:
    """Each month's archive may have the same names, so a file of records is a copy only if it has some of the same."""
    if as_table:
        return any(one.stem == path.stem and _is_plain(one) for one in folder.iterdir())
    twin = folder / path.name
    if not (isinstance(path, Member) and twin.is_file()) or str(twin) == str(path):
        return False
    with path.open("rb") as ours, twin.open("rb") as theirs:
        one, other = ours.read(2**20), theirs.read(2**20)
    if one == other and path.stat().st_size == twin.stat().st_size:
        return False
    shared = (set(one.splitlines()[1:]) & set(other.splitlines()[1:])) - {b""}
    return bool(shared) or path.suffix.lower() not in TEXT_SUFFIXES
