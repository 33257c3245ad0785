"""The keys of a layout that say which column is which, and how values are written."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from treatybook.terms.base import Count, Terms
from treatybook.terms.keys import Key


def _not_a_scale(decimals: Any) -> Any:
    if isinstance(decimals, int) and decimals < 0:
        raise ValueError("cannot be negative: for amounts in thousands, write such as scale = { face_amount = 1000 }")
    return decimals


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
    date_forms: dict[str, Literal["cyymmdd", "yyyyddd", "cyyddd"]] = Key(
        'For each column of mainframe dates, their form, such as { issue_date = "cyymmdd" }. C counts centuries from '
        "1900, and DDD is the day of the year. Without it a column of seven digits is read if only one form fits.",
        default={},
    )
    trust_date_cells: bool = Key(
        "Whether a workbook's date cells are right although they look as if a spreadsheet had swapped their days and "
        "months. Without it that is doubtful.",
        default=False,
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
        "The headers of columns that are not to be used, although they look like ours or could bear on money. One "
        'with no header goes by its letter, as "column H".',
        default=(),
    )
    implied_decimals: dict[str, Annotated[Count, Field(le=6), BeforeValidator(_not_a_scale)]] = Key(
        "For each column that is written with no decimal mark, how many of its last digits are decimals. With { "
        "face_amount = 2 }, 0012500050 is 125,000.50.",
        default={},
    )
    scale: dict[str, Annotated[Count, Field(ge=1)]] = Key(
        "For each column of amounts, what its numbers are multiplied by. With { face_amount = 1000 }, 250 is 250,000. "
        "It must agree with any scale that the file states, and such a file is refused without it. A scale of 1 "
        "overrules a title.",
        default={},
    )
    ignore_titles: tuple[str, ...] = Key(
        "Words from each title, note or file's name that mentions a currency or a scale which is not that of the "
        'amounts, such as ["Policies over £100,000"].',
        default=(),
    )
    round: tuple[str, ...] = Key(
        'The columns of amounts that are rounded, with halves away from zero, such as ["annual_premium"]. In any other '
        "a part of a cent is refused.",
        default=(),
    )
    overpunch: bool = Key(
        "Whether a letter that ends a number is its last digit with a sign, as in 1250J for -12501. Without it that is "
        "so where the file shows it, or the column has implied decimals.",
        default=False,
    )
    credit: Literal["negative", "positive"] | None = Key(
        "The sign of an amount that is marked CR. One marked DR or DB has the other. Without it CR is negative, with "
        "a warning, and DB is refused.",
        default=None,
    )
    ratings: Literal["table", "percent", "multiple", "extra_percent"] | None = Key(
        "What a bare number is in a column of ratings. Table 4 is 4 as a table, 200 as a percent of standard, 2.00 as "
        "a multiple, and 100 as an extra percent. Without it a number is a table.",
        default=None,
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
