"""The keys of a layout that say which files it is for, and how they are cut into cells."""

import codecs
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from treatybook.terms.base import Count, Terms
from treatybook.terms.keys import Key


def _an_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise ValueError('is not an encoding: write such as "utf-8", "utf-16" or "cp1250"') from None
    return codecs.lookup(name).name


def _a_span(span: tuple[int, int]) -> tuple[int, int]:
    if not 1 <= span[0] <= span[1]:
        raise ValueError("must be the first and last position, counted from 1, such as [1, 10]")
    return span


Pattern = Annotated[str, Field(min_length=1)]


def _fits(name: str, patterns: Sequence[str]) -> bool:
    name = name.strip().casefold()
    return any(name == one or fnmatchcase(name, one) for one in (each.strip().casefold() for each in patterns))


class FileKeys(Terms):
    files: tuple[str, ...] = Key(
        'The names of the company\'s files, in which * stands for any characters, such as ["BESTAND*.DAT"]. Without '
        "it the layout is used for the files that hold only this company's records.",
        default=(),
    )
    ignore_files: tuple[Pattern, ...] = Key(
        'The names of files, folders and members of archives that are not to be loaded or warned of, such as ["old", '
        '"*.bak", "studies/*.csv"].',
        default=(),
    )
    ignore_sheets: tuple[Pattern, ...] = Key(
        'The names of sheets that are not to be loaded or warned of, such as ["Pivot*", "Last year"].', default=()
    )
    encoding: Annotated[str, AfterValidator(_an_encoding)] | None = Key(
        'The character encoding of text files, such as "cp1250". Without it Unicode is recognised, and Windows-1252 '
        "is read with a warning.",
        default=None,
    )
    delimiter: Annotated[str, Field(pattern=r"^[\t !#-/:-@\[-`{-~]$")] | None = Key(
        "The one character between the cells of a text file. Without it a comma, semicolon, tab or bar is recognised.",
        default=None,
    )
    sheet: str | None = Key(
        "The name of the workbook's sheet that holds the records. Without it the sheet is found from the workbook.",
        default=None,
    )
    skip_rows: Annotated[Count, Field(le=50)] = Key(
        "The number of rows at the top of the file to pass over. Titles above a header are passed over without it.",
        default=0,
    )
    header: tuple[str, ...] = Key(
        'For a delimited file or a sheet with no header, a name for each column in order, such as ["policy_id", '
        '"plan", "Agent"]. They are read as a header would be.',
        default=(),
    )
    record_length: Annotated[Count, Field(ge=1, le=100_000)] | None = Key(
        "The number of characters in each record of a fixed-width file, without its line end. A record of another "
        "length is refused, and a file with no line ends is cut at this length.",
        default=None,
    )
    positions: dict[str, Annotated[tuple[Count, Count], AfterValidator(_a_span)]] = Key(
        "For a fixed-width file, the first and last character of each column, counted from 1, such as policy_id = "
        "[1, 10]. Without it the file needs a header.",
        default={},
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.positions and (self.delimiter or self.sheet):
            raise ValueError("positions describe a fixed-width file, which has no delimiter or sheet: keep one")
        if self.header and (self.positions or self.record_length):
            raise ValueError("header is for a file with cells, and positions name those of a fixed-width one: keep one")
        if self.header and not any(name.strip() for name in self.header):
            raise ValueError("header must name at least one column")
        self.check_length()
        return self

    def check_length(self) -> None:
        for name, (_, last) in self.positions.items():
            if self.record_length and last > self.record_length:
                raise ValueError(f"the position of {name} ends at {last}, beyond record_length = {self.record_length}")

    def check_sections(self, stated: Sequence["FileKeys"], merged: Sequence["FileKeys"]) -> None:
        """For the general settings: a length may be given in one place, and its positions in another."""
        general = [bool(one.positions) for one in (self, *merged)]
        lacking = any(one.record_length and not whole.positions for one, whole in zip(stated, merged, strict=True))
        if lacking or (self.record_length and not any(general)):
            raise ValueError("record_length is for a fixed-width file: give its positions too")
        for whole in merged:
            whole.check_length()

    def claims_file(self, *names: str) -> bool:
        return any(_fits(name, self.files) for name in names)

    def ignores_file(self, place: Sequence[str]) -> bool:
        """`place` is the names of the folders or the archive that it is in, and its own."""
        runs = ("/".join(place[start:end]) for end in range(len(place) + 1) for start in range(end))
        patterns = [one.replace("\\", "/").strip("/") for one in self.ignore_files]
        return bool(patterns) and any(_fits(run, patterns) for run in runs)

    def ignores_sheet(self, name: str) -> bool:
        return bool(name) and _fits(name, self.ignore_sheets)
