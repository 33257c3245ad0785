"""How a company writes its own files: the `[layout]` section of its file."""

import codecs
from fnmatch import fnmatchcase
from typing import Annotated, Literal, Self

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


class FileLayout(Terms):
    """What can be said of one kind of file. Whatever is left out is worked out from the file."""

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
    date_order: Literal["dmy", "mdy", "ymd"] | None = Key(
        "The order of day, month and year in dates such as 03/04/2024. Without it the order is settled from all the "
        "file's dates, and a file that leaves it in doubt is refused.",
        default=None,
    )
    two_digit_years_from: Annotated[Count, Field(ge=1850, le=2100)] | None = Key(
        "The earliest year that two digits can mean. With 1935, 35 is 1935 and 34 is 2034. Without it a year of two "
        "digits is refused.",
        default=None,
    )
    decimal: Literal[".", ","] | None = Key(
        "The decimal mark in numbers. Without it the mark is settled from all the file's numbers, and a file that "
        "leaves it in doubt is refused.",
        default=None,
    )
    columns: dict[str, str] = Key(
        'The company\'s header for each of our columns, such as { policy_id = "Contract" }. A column that is left '
        "out is found by its usual names.",
        default={},
    )
    ignore: tuple[str, ...] = Key(
        "The headers of columns that are not to be used, although they look like ours.", default=()
    )
    positions: dict[str, Annotated[tuple[Count, Count], AfterValidator(_a_span)]] = Key(
        "For a fixed-width file, the first and last character of each column, counted from 1, such as policy_id = "
        "[1, 10]. Without it the file needs a header.",
        default={},
    )
    implied_decimals: dict[str, Annotated[Count, Field(le=6)]] = Key(
        "For each column that is written with no decimal mark, how many of its last digits are decimals. With { "
        "face_amount = 2 }, 0012500050 is 125,000.50.",
        default={},
    )
    codes: dict[str, dict[str, str]] = Key(
        'For any column, the company\'s own codes and what each one means here, such as codes.sex = { 1 = "M", 2 = '
        '"F" }.',
        default={},
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.positions and (self.delimiter or self.sheet):
            raise ValueError("positions describe a fixed-width file, which has no delimiter or sheet: keep one")
        return self

    def codes_of(self, column: str) -> dict[str, str]:
        """A coverage has the same codes wherever it is named."""
        shared = self.codes.get("coverage_id", {}) if column == "converted_from_coverage" else {}
        return {theirs.strip(): ours for theirs, ours in (shared | self.codes.get(column, {})).items()}

    def claims_file(self, name: str) -> bool:
        return any(fnmatchcase(name.casefold(), pattern.casefold()) for pattern in self.files)


class Layout(FileLayout):
    """Settings for all the company's files, and a section for each kind that differs."""

    policies: FileLayout | None = Key("The settings that differ for files of policies.", default=None)
    facultative: FileLayout | None = Key("The settings that differ for files of facultative cessions.", default=None)
    offers: FileLayout | None = Key("The settings that differ for files of facultative offers.", default=None)
    transactions: FileLayout | None = Key("The settings that differ for files of transactions.", default=None)
    claims: FileLayout | None = Key("The settings that differ for files of claims.", default=None)
    payments: FileLayout | None = Key("The settings that differ for files of payments.", default=None)
    adjustments: FileLayout | None = Key("The settings that differ for files of manual adjustments.", default=None)
    figures: FileLayout | None = Key("The settings that differ for files of reported figures.", default=None)
    bordereau: FileLayout | None = Key(
        "The settings that differ for files of the other party's figures, which reconcile reads.", default=None
    )

    def sections(self) -> dict[str, FileLayout]:
        return {kind: section for kind, section in self if isinstance(section, FileLayout)}

    def of(self, kind: str) -> FileLayout:
        settings = {key: getattr(self, key) for key in FileLayout.model_fields}
        for key, value in self.sections().get(kind, ()):
            if isinstance(value, dict):
                settings[key] = settings[key] | value
            elif value:
                settings[key] = settings[key] + value if isinstance(value, tuple) else value
        return FileLayout.model_construct(**settings)
