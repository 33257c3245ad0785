"""Whose layout decides whether a file that is not loaded is ignored, warned of or refused."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from treatybook.books.load.kinds import AnyKind
from treatybook.books.load.records import RecordLoader
from treatybook.books.load.sources import companies_named
from treatybook.core.problems import Refused
from treatybook.intake.files.archives import names_of
from treatybook.intake.files.book import BookFiles
from treatybook.intake.toml import read_toml
from treatybook.terms.layout import FileLayout


class Owners:
    def __init__(self, loader: RecordLoader, files: BookFiles) -> None:
        self.loader, self.files = loader, files
        self.layouts: Mapping[str, list[FileLayout]] = {
            code: [one.layout, *one.layout.sections().values()] if one.layout else []
            for code, one in loader.companies.items()
        }

    def claimants(self, path: Path) -> set[str]:
        names = names_of(path)
        return {code for code, parts in self.layouts.items() if any(one.claims_file(*names) for one in parts)}

    def of(self, path: Path) -> set[str]:
        """The company that is stated or claims it; else those of its book; else those of the load; else all."""
        if (stated := self.loader.load.options.company) or len(self.layouts) < 2:
            return {stated} if stated else set(self.layouts)
        above = Path(str(path)).absolute().parents
        of_book = {code for code, book in self._books if book in above}
        of_load = {code for code, _ in self._books} | {code for _, code in self.loader.spools}
        return self.claimants(path) or of_book or of_load or set(self.layouts)

    @cached_property
    def _books(self) -> list[tuple[str, Path]]:
        """Each company that this load has terms of, with the folder of the book that they are in."""
        books = []
        for path in self.files.terms:
            with suppress(Refused, KeyError, TypeError):
                content = read_toml(path)
                code = content["treaty"]["company"] if "treaty" in content else content["company"]["code"]
                books += [(code, Path(str(path)).absolute().parent.parent)] * (code in self.layouts)
        return books

    def layout_for(self, path: Path) -> FileLayout:
        """What its owners say of the sheets in a workbook of no kind."""
        if not any(one.ignore_sheets for parts in self.layouts.values() for one in parts):
            return FileLayout()
        parts = (one for code in self.of(path) for one in self.layouts.get(code, ()))
        return FileLayout(ignore_sheets=tuple(name for one in parts for name in one.ignore_sheets))

    def is_strict(self, path: Path) -> bool:
        """Under the setting for the kind that its name suggests, if any does."""
        for code in self.of(path) & self.layouts.keys():
            if layout := self.loader.companies[code].layout:
                sections = layout.sections().items()
                kinds = [
                    kind for kind, one in sections if path.name.lower().startswith(kind) or one.claims_file(path.name)
                ]
                if any(layout.of(kind).strict for kind in kinds or [""]):
                    return True
        return False

    def ignorers(self, path: Path) -> set[str]:
        places = self.files.places_of(path)
        return {code for code, parts in self.layouts.items() for one in parts if any(map(one.ignores_file, places))}

    def ignore(self, path: Path, kinds: Sequence[AnyKind] = ()) -> bool:
        """No company's layout makes a load pass over the records of another."""
        ignorers = self.ignorers(path)
        if ignorers and kinds and len(self.layouts) > 1 and not self.loader.load.options.company:
            named = self.claimants(path) or companies_named(path, kinds[0].name, kinds[0].fields, self.loader.companies)
            if named:
                return named <= ignorers
        return bool(ignorers and ignorers & self.of(path))
