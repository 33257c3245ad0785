"""How a company writes its own files: the `[layout]` section of its file."""

import codecs
from fnmatch import fnmatchcase
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from treatybook.terms.base import Count, Terms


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

    files: tuple[str, ...] = ()
    encoding: Annotated[str, AfterValidator(_an_encoding)] | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t !#-/:-@\[-`{-~]$")] | None = None
    sheet: str | None = None
    skip_rows: Annotated[Count, Field(le=50)] = 0
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    two_digit_years_from: Annotated[Count, Field(ge=1850, le=2100)] | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str] = Field(default_factory=dict)  # our name to theirs
    ignore: tuple[str, ...] = ()
    positions: dict[str, Annotated[tuple[Count, Count], AfterValidator(_a_span)]] = Field(default_factory=dict)
    implied_decimals: dict[str, Annotated[Count, Field(le=6)]] = Field(default_factory=dict)
    codes: dict[str, dict[str, str]] = Field(default_factory=dict)  # by column, their code to ours

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.positions and (self.delimiter or self.sheet):
            raise ValueError("positions describe a fixed-width file, which has no delimiter or sheet: keep one")
        return self

    def claims_file(self, name: str) -> bool:
        return any(fnmatchcase(name.casefold(), pattern.casefold()) for pattern in self.files)


class Layout(FileLayout):
    """Settings for all the company's files, and a section for each kind that differs."""

    policies: FileLayout | None = None
    facultative: FileLayout | None = None
    offers: FileLayout | None = None
    transactions: FileLayout | None = None
    claims: FileLayout | None = None
    payments: FileLayout | None = None
    adjustments: FileLayout | None = None
    bordereau: FileLayout | None = None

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
