"""The keys of a layout that say which rows are records, and how our columns are made from theirs."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from treatybook.formulas.on_cells import RowFormula
from treatybook.formulas.syntax import FormulaError
from treatybook.terms.base import Count, FormulaText, Terms
from treatybook.terms.keys import Key

# Each level of a file's structure, by the keys of the records that open and close it.
LEVELS = (("header_record", "trailer_record"), ("batch_header", "batch_trailer"))


def _checked(text: str, is_test: bool = False) -> str:
    try:
        RowFormula(text, is_test)
    except FormulaError as error:
        raise ValueError(f"is wrong at character {error.start + 1}: {error.message}. {error.remedy}") from None
    return text


def _a_place(place: Any) -> Any:
    parts = list(place) if isinstance(place, list | tuple) and len(place) == 2 else [place]
    if any(type(part) is not int or part < 1 for part in parts) or parts != sorted(parts):
        raise ValueError("must be a cell's number, such as 2, or its first and last character, such as [2, 10]")
    return place


Place = Annotated[int | tuple[int, int], BeforeValidator(_a_place)]


class ControlRecord(Terms):
    """A row that opens or closes a file or a batch, and may state its count and sums."""

    starts: Annotated[str, Field(pattern=r"\S", max_length=60)] = Key(
        'The first cell of such a record, as "TRL", or the first characters of a fixed-width one.'
    )
    count: Place | None = Key(
        "Where it states the number of records: a cell's number, counted from 1, or the first and last character, "
        "such as [2, 10]. Without it no count is checked.",
        default=None,
    )
    count_includes: tuple[
        Literal["header", "header_record", "trailer_record", "batch_header", "batch_trailer"], ...
    ] = Key(
        "The other rows that its count takes in, where header is the row of column names. Without it only the "
        "records are counted.",
        default=(),
    )
    sums: dict[str, Place] = Key(
        "Where it states the sum of a column, which is named by the file's header or by our name for it, such as { "
        "face_amount = 3 }.",
        default={},
    )
    implied_decimals: Annotated[Count, Field(le=6)] | None = Key(
        "How many of the last digits of its sums are decimals. Without it each sum is written as its column is.",
        default=None,
    )

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.count_includes and not self.count:
            raise ValueError("count_includes needs count, which says where the count is")
        if self.implied_decimals is not None and not self.sums:
            raise ValueError("implied_decimals needs sums, which says where the sums are")
        return self

    def places(self) -> list[int | tuple[int, int]]:
        return [place for place in (self.count, *self.sums.values()) if place]


class RowKeys(Terms):
    keep: Annotated[FormulaText, AfterValidator(lambda text: _checked(text, True))] | None = Key(
        "A formula on the file's columns that is true of the rows to be read, such as 'Status <> \"QUOTE\"'. Without "
        "it every record is read.",
        default=None,
    )
    may_keep_none: bool = Key(
        "Whether it is right that keep picks no row of a file. Without it that is doubtful, unless the file is read "
        "as another kind too.",
        default=False,
    )
    ignore_labels: tuple[Annotated[str, Field(pattern=r"\w")], ...] = Key(
        "The first words of titles, headings, totals and notes that are right as they stand, and are not to be "
        'checked against the records, such as ["New this month"]. No record is ever left out by it.',
        default=(),
    )
    derive: dict[str, Annotated[FormulaText, AfterValidator(_checked)]] = Key(
        "For any of our columns, a formula that makes it from the file's, such as { risk_class = 'Class & Smoker' }.",
        default={},
    )
    repeated_for: tuple[str, ...] = Key(
        'The headers of the columns that tell the repeats of one record apart, such as ["Reinsurer"]. Such rows are '
        "read as one, and must agree in all else that is read. Without it a record may come only once.",
        default=(),
    )
    add_up: tuple[str, ...] = Key(
        'Our columns whose amounts are added up over the repeats of a record, such as ["amount"].', default=()
    )
    header_record: ControlRecord | None = Key(
        "The record that opens the file. A file that lacks it is refused.", default=None
    )
    trailer_record: ControlRecord | None = Key(
        "The record that closes the file. A file that lacks it is refused, as cut short.", default=None
    )
    batch_header: ControlRecord | None = Key("The record that opens each batch within the file.", default=None)
    batch_trailer: ControlRecord | None = Key("The record that closes each batch within the file.", default=None)

    def control_records(self) -> dict[str, ControlRecord]:
        return {key: record for level in LEVELS for key in level if (record := getattr(self, key))}

    def misfits(self, is_fixed_width: bool) -> Iterator[str]:
        """What is wrong with the keys together, as they stand for one kind of file."""
        records = self.control_records()
        if self.add_up and not self.repeated_for:
            yield "add_up needs repeated_for, which says what a record is repeated for"
        if self.may_keep_none and not self.keep:
            yield "may_keep_none needs keep, which picks the rows"
        if len({record.starts for record in records.values()}) < len(records):
            yield f"two of {', '.join(records)} start alike, so they cannot be told apart"
        for key, record in records.items():
            if is_fixed_width and any(isinstance(place, int) for place in record.places()):
                yield f"a fixed-width file has no cells, so give {key} first and last characters, such as [2, 10]"
            for other in sorted({*record.count_includes} - {"header", *records}):
                yield f"{key}.count_includes has {other}, which the layout does not describe"

    def headers_read(self) -> list[str]:
        """The file's columns that these keys name."""
        formulas = [RowFormula(text) for text in (self.keep, *self.derive.values()) if text]
        named = [column for formula in formulas for column in formula.columns if isinstance(column, str)]
        summed = [name for record in self.control_records().values() for name in record.sums]
        return list(dict.fromkeys([*named, *self.repeated_for, *summed]))

    def ignores_label(self, text: str) -> bool:
        """Whether it starts with the whole words of one of `ignore_labels`."""
        return any(_spaced(text).startswith(_spaced(label)) for label in self.ignore_labels)

    def reads(self, header: str) -> bool:
        return _bare(header) in map(_bare, self.headers_read())


def _spaced(text: str) -> str:
    return "".join(f"{word} " for word in re.findall(r"\w+", text.casefold()))


def _bare(header: str) -> str:
    return re.sub(r"[\W_]+", "", header.casefold())
