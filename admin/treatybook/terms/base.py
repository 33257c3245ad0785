"""The kinds of value that terms are made of."""

import re
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    RootModel,
    Tag,
    model_validator,
)

from treatybook.core.periods import Length, parse_period
from treatybook.core.problems import Refused
from treatybook.formulas.own import MOST
from treatybook.terms.keys import Key, Written

MAX_AMOUNT = MOST
_QUARTERS_FIRST_MONTH = r"^(19\d\d|2[01]\d\d)-(01|04|07|10)$"


class Terms(BaseModel):
    """A frozen value that mirrors one section of a TOML file, and refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=False, defer_build=True)
    # For an entry of a list: the phrase that it reads back as, with its keys in braces.
    reads_as: ClassVar[str] = ""
    # The keys that no amendment may change, since that would drop an amount between two periods or count it in both.
    cannot_change: ClassVar[frozenset[str]] = frozenset()

    def document(self) -> str:
        """The JSON that is stored. Equal terms give equal text, however they were written."""
        return self.model_dump_json(by_alias=True, exclude_defaults=True)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _whole_cents(value: Decimal) -> Decimal:
    if (Fraction(value) * 100).denominator != 1:
        raise ValueError("must be whole cents: give at most two decimals")
    return value


def _a_date(value: Any) -> Any:
    if isinstance(value, datetime) or not isinstance(value, date | str) or str(value).isdigit():
        raise ValueError("must be a date, written as 2025-12-31")
    return value


def _a_code(value: str) -> str:
    if not value or value != value.strip() or len(value) > 60 or re.search(r"[\x00-\x1f\x7f]", value):
        raise ValueError("must be 1 to 60 characters on one line, with no space at either end")
    return value


def _a_period(value: str) -> str:
    try:
        return parse_period(value).name
    except Refused:
        raise ValueError('must be a quarter, such as "2024Q1", or a month, such as "2024-01"') from None


def _a_quarters_first_month(value: str) -> str:
    if not re.fullmatch(_QUARTERS_FIRST_MONTH, value):
        raise ValueError('must be the first month of a quarter, such as "2026-01" or "2026-04"')
    return value


def _in_order(value: tuple[int, int]) -> tuple[int, int]:
    if value[0] > value[1]:
        raise ValueError("must give the lower number first")
    return value


def _amount_or_formula(value: Any) -> str:
    """A stored amount is text too."""
    return "<formula>" if isinstance(value, str) and not re.fullmatch(r"\s*[-+]?[\d_.]*\s*", value) else "<amount>"


def _as_formula(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).upper()
    return f"{Decimal(value):f}" if isinstance(value, int | Decimal) and abs(Decimal(value).adjusted()) < 99 else value


Signed = Annotated[
    Decimal,
    Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT, decimal_places=30),
    BeforeValidator(_not_boolean),
    PlainSerializer(lambda value: f"{value.normalize():f}", when_used="json"),
]
Number = Annotated[Signed, Field(ge=0)]
Money = Annotated[Number, AfterValidator(_whole_cents), Written("amount")]
FormulaText = Annotated[str, BeforeValidator(_as_formula), Written("formula")]
MoneyOrFormula = Annotated[
    Annotated[Money, Tag("<amount>")] | Annotated[FormulaText, Tag("<formula>")], Discriminator(_amount_or_formula)
]
Percent = Annotated[Number, Field(le=100)]
Count = Annotated[int, Field(ge=0, le=10**9), BeforeValidator(_not_boolean)]
Years = Annotated[int, Field(ge=0, le=150), BeforeValidator(_not_boolean)]
YearsOrFormula = Annotated[
    Annotated[Years, Tag("<amount>")] | Annotated[FormulaText, Tag("<formula>")], Discriminator(_amount_or_formula)
]
Day = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2199, 12, 31)), BeforeValidator(_a_date)]
Code = Annotated[str, AfterValidator(_a_code), Written("name", {"minLength": 1, "maxLength": 60})]
PeriodName = Annotated[
    str,
    AfterValidator(_a_period),
    Written("quarter or month", {"pattern": r"^\d{4}([- ]?[Qq][1-4]|-(0[1-9]|1[0-2]))$"}),
]
QuartersFirstMonth = Annotated[
    str, AfterValidator(_a_quarters_first_month), Written("month", {"pattern": _QUARTERS_FIRST_MONTH})
]
MonthOrQuarter = Literal["month", "quarter"]
Range = Annotated[tuple[Years, Years], AfterValidator(_in_order)]
AgeBasis = Literal["nearest", "last"]


LENGTHS = {length: length.replace("_", " ") for length in get_args(Length)}


def check_rising(values: Sequence[Decimal], key: str, by: str) -> None:
    if any(first >= second for first, second in pairwise(values)):
        raise ValueError(f"{key} must rise by {by}: put the lowest first, and give each once")


def cents(amount: Decimal) -> int:
    return int(amount * 100)


@lru_cache(maxsize=1024)
def fraction_of(percent: Decimal) -> Fraction:
    return Fraction(percent) / 100


class Schedule(RootModel[dict[int, Number]]):
    """A value for each policy year: each key is the first year that its value applies to."""

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _one_number_is_every_year(cls, value: Any) -> Any:
        return value if isinstance(value, dict | Schedule) else {1: value}

    @model_validator(mode="after")
    def _starts_in_year_one(self) -> Self:
        if min(self.root, default=0) != 1:
            raise ValueError("must start at policy year 1, as in { 1 = 75, 2 = 10 }")
        in_order = sorted(self.root.items())
        self.root.clear()
        self.root.update(in_order)
        return self

    @classmethod
    def level(cls, value: int) -> Self:
        return cls({1: Decimal(value)})

    def at(self, year: int) -> Decimal:
        return self.root[max(first for first in self.root if first <= max(year, 1))]

    def is_zero(self) -> bool:
        return not any(self.root.values())


class Conditions(Terms):
    """Selects policies. Every bound is optional and inclusive."""

    issued_from: Day | None = Key(
        "Only policies issued on or after this date fit. Without it there is no earliest date.", default=None
    )
    issued_to: Day | None = Key(
        "Only policies issued on or before this date fit. Without it there is no latest date. In a treaty, this is "
        "how to close it to new business.",
        default=None,
    )
    ages: Range | None = Key(
        "Only policies whose issue age, on the company's age basis, is in this range fit. Both ends count, as in "
        "[0, 65]. Without it every age fits.",
        default=None,
    )
    tables: Range | None = Key(
        "Only policies whose table rating is in this range fit. A standard life is 0, so [0, 4] is standard to "
        "table 4. Without it every rating fits.",
        default=None,
    )
    plans: tuple[Code, ...] | None = Key(
        "Only policies of these plans fit. Without it every plan fits.", default=None, min_length=1
    )
    benefits: tuple[Literal["life", "accidental_death"], ...] = Key(
        "Only coverages with these benefits fit. Retention and limits are counted apart for each benefit. A waiver "
        "of premium is not listed here, since it follows its base coverage.",
        default=("life",),
        min_length=1,
    )
    when: FormulaText | None = Key(
        'A further test that a policy must pass as at its issue, written as a formula such as \'residence = "US" AND '
        "NOT was_offered'. Without it the other keys alone decide.",
        default=None,
    )

    def overlaps(self, other: "Conditions") -> bool:
        """Whether some policy could fit both, leaving aside `when`."""
        issued = [(one.issued_from or date.min, one.issued_to or date.max) for one in (self, other)]
        ranges: list[Sequence[Any]] = [issued, (self.ages, other.ages), (self.tables, other.tables)]
        lists = [(self.plans, other.plans), (self.benefits, other.benefits)]
        return all(not (a and b) or (a[0] <= b[1] and b[0] <= a[1]) for a, b in ranges) and all(
            not (a and b) or {*a} & {*b} for a, b in lists
        )

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.issued_from and self.issued_to and self.issued_from > self.issued_to:
            raise ValueError("issued_from is after issued_to, so no policy could fit: swap them")
        return self
