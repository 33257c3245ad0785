"""The keys of a layout that say which column is which, and how values are written."""

from typing import Annotated, Literal

from pydantic import Field

from treatybook.terms.base import Count, Terms
from treatybook.terms.keys import Key


class ValueKeys(Terms):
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

    def codes_of(self, column: str) -> dict[str, str]:
        """A coverage has the same codes wherever it is named."""
        shared = self.codes.get("coverage_id", {}) if column == "converted_from_coverage" else {}
        return {theirs.strip(): ours for theirs, ours in (shared | self.codes.get(column, {})).items()}
