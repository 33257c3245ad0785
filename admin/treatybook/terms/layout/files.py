"""The keys of a layout that say which files it is for, and how they are cut into cells."""

import codecs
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


class FileKeys(Terms):
    files: tuple[str, ...] = Key(
        'The names of the company\'s files, in which * stands for any characters, such as ["BESTAND*.DAT"]. Without '
        "it the layout is used for the files that hold only this company's records.",
        default=(),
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
    positions: dict[str, Annotated[tuple[Count, Count], AfterValidator(_a_span)]] = Key(
        "For a fixed-width file, the first and last character of each column, counted from 1, such as policy_id = "
        "[1, 10]. Without it the file needs a header.",
        default={},
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.positions and (self.delimiter or self.sheet):
            raise ValueError("positions describe a fixed-width file, which has no delimiter or sheet: keep one")
        return self

    def claims_file(self, name: str) -> bool:
        return any(fnmatchcase(name.casefold(), pattern.casefold()) for pattern in self.files)
