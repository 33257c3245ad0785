"""The files of a draft or of a closed period, made by `export` and kept for download while the server runs."""

import threading
from dataclasses import dataclass
from pathlib import Path
from shutil import rmtree
from tempfile import mkdtemp
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from sqlalchemy import Connection

from treatybook.core.periods import Period
from treatybook.core.progress import tracked
from treatybook.reports.export import export
from treatybook.reports.files import safe_name
from treatybook.reports.review import Review
from treatybook.store.approvals import Mark, mark_now
from treatybook.store.changes import Change, changes_since
from treatybook.store.erasures import last_erasure
from treatybook.store.stamps import timestamp, user_name
from treatybook.store.terms import company_keys
from treatybook.web.office.apart import apart
from treatybook.web.office.desk import Office

_MOST_KEPT = 4  # for each company


@dataclass(frozen=True)
class Bundle:
    """Only a draft has a `review`. `files` are by their names in the archive."""

    folder: Path
    archive: Path
    files: dict[str, Path]
    review: Review | None
    hold_errors: bool
    seen: Mark
    erasure: int
    made_by: str
    made_at: str

    def changes_since(self, connection: Connection, company: str) -> list[Change]:
        return changes_since(connection, company_keys(connection, company)[company], self.seen)


class Bundles:
    def __init__(self, office: Office) -> None:
        self._office, self._lock = office, threading.Lock()
        self._kept: dict[tuple[str, Period, bool], Bundle] = {}

    def find(self, connection: Connection, company: str, period: Period, draft: bool) -> Bundle | None:
        """None from before an erasure, whose files may have the name."""
        bundle = self._kept.get((company, period, draft))
        if bundle and bundle.erasure != last_erasure(connection):
            self.forget()
            return None
        return bundle

    def make(self, company: str, period: Period, draft: bool, hold_errors: bool = False) -> Bundle:
        with self._office.database.reading() as connection:
            seen, erasure = mark_now(connection), last_erasure(connection)
        folder = Path(mkdtemp(dir=self._office.folder))
        try:
            out = folder / "files"
            exported = apart(export, self._office.database, period, out, company, draft=draft, hold_errors=hold_errors)
            files = {path.relative_to(out).as_posix(): path for path in exported.files}
            archive = folder / f"{'DRAFT-' * draft}{safe_name(company)}-{period}.zip"
            with ZipFile(archive, "w", compresslevel=1) as packed:
                for name, path in tracked("Packing the files", files.items(), len(files)):
                    packed.write(path, name, ZIP_DEFLATED if path.suffix == ".csv" else ZIP_STORED)
        except BaseException:
            rmtree(folder, ignore_errors=True)
            raise
        review = exported.reviews[0] if draft else None
        bundle = Bundle(folder, archive, files, review, hold_errors, seen, erasure, user_name(), timestamp())
        with self._lock:
            self._drop((company, period, draft))
            self._kept[company, period, draft] = bundle
            for key in [key for key in self._kept if key[0] == company][:-_MOST_KEPT]:
                self._drop(key)
        return bundle

    def forget(self) -> None:
        with self._lock:
            for key in list(self._kept):
                self._drop(key)

    def _drop(self, key: tuple[str, Period, bool]) -> None:
        if bundle := self._kept.pop(key, None):
            rmtree(bundle.folder, ignore_errors=True)
