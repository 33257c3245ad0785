"""The folder of an export, which holds a draft or final files, and never both.

A draft leaves a notice that lists its files. By that, whatever is exported there next removes the whole of it.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from treatybook.books.close.fingerprint import short
from treatybook.core.periods import Period
from treatybook.core.problems import Refused
from treatybook.core.text import printable
from treatybook.reports.files import whole_folder, write_whole
from treatybook.reports.layout import DRAFT_BANNER
from treatybook.reports.review import Review

NOTICE = "DRAFT.txt"
_LIST = "The next export to this folder removes these files, and this one:"


class ExportFolder:
    def __init__(self, path: Path, signs: Collection[str]) -> None:
        """`signs` are the names of the files by which an export, or a company's part of one, is known."""
        self._path, self._signs = path, signs
        self.files: list[Path] = []
        self.had_draft = False

    def refuse_if_final(self, coming: Sequence[Path] = ()) -> None:
        """Also if a file that no draft wrote is where one of those coming would go, in any format."""
        signs = [self._path / name for name in self._signs]
        signs += [one for name in self._signs if name.endswith((".pdf", ".xlsx")) for one in self._within(name)]
        signs += [path.with_suffix(end) for path in coming for end in (path.suffix, ".pdf", ".xlsx")]
        drafted = set(self._drafted())
        if found := next((path for path in signs if path not in drafted and path.is_file()), None):
            message = f"{self._path} has {found.relative_to(self._path)}, which is not part of a draft"
            raise Refused(message, "A draft is never mixed with final files. Give it a folder of its own with --out.")

    def _within(self, name: str) -> Iterator[Path]:
        """In the companies' folders, but not in a folder that has a draft of its own."""
        return (path for path in self._path.glob(f"*/{name}") if not (path.parent / NOTICE).exists())

    @contextmanager
    def filled(self, reviews: Sequence[Review] | None) -> Iterator[Path]:
        """Give a folder to write in, as `whole_folder` does. With reviews, what is written is a draft."""
        with whole_folder(self._path, partial(self._make_way, reviews)) as unfinished:
            yield unfinished

    def _make_way(self, reviews: Sequence[Review] | None, coming: list[Path]) -> None:
        """In such an order that, wherever this is cut short, the notice lists every draft file and no final one."""
        notice, self.files = self._path / NOTICE, coming
        if reviews is not None:
            self.refuse_if_final([*coming, notice])
        stale = self._drafted()
        for path in stale:
            path.unlink(missing_ok=True)
        for folder in {path.parent for path in stale} - {self._path}:
            with suppress(OSError):
                folder.rmdir()
        self.had_draft = bool(stale)
        if reviews is not None:
            names = (path.relative_to(self._path).as_posix() for path in coming)
            write_whole(notice, "\n".join([*_about(reviews), _LIST, *names, ""]))
            self.files = sorted([*coming, notice])

    def _notice(self) -> tuple[list[str], list[Path]]:
        """What it says, and the files that it lists. Anyone can edit it, so one outside the folder is not counted."""
        notice = self._path / NOTICE
        lines = notice.read_text("utf-8-sig", "replace").splitlines() if notice.is_file() else []
        if _LIST not in lines:
            return [], []
        place, root = lines.index(_LIST), self._path.resolve()
        listed = (self._path / line for line in lines[place + 1 :] if line and line == printable(line))
        return lines[:place], [*(path for path in listed if path.parent.resolve().is_relative_to(root)), notice]

    def _drafted(self) -> list[Path]:
        """The notice comes last."""
        return [path for path in self._notice()[1] if path.is_file()]

    def has_draft(self, company: str, period: Period, fingerprint: str) -> bool:
        """Whether the whole of a draft with those figures is there."""
        about, files = self._notice()
        named = any(line.startswith(_code_of(company, period, fingerprint)) for line in about)
        return named and all(path.is_file() for path in files)


def _code_of(company: str, period: Period, fingerprint: str) -> str:
    return printable(f"{company} {period}: draft code {short(fingerprint)}")


def _about(reviews: Sequence[Review]) -> Iterator[str]:
    yield from (DRAFT_BANNER, "")
    yield "These files show what a close would have posted when they were written. Do not send them or post them."
    yield from ("Anything loaded since may have changed the figures.", "")
    for review in reviews:
        for period, fingerprint in review.fingerprints.items():
            yield f"{_code_of(review.company, period, fingerprint)}, after load {review.load}"
    yield ""
