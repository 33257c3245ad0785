"""What each page takes in its URL."""

import re
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from treatybook.books.query.register_index import RegisterIndex
from treatybook.core.periods import parse_period
from treatybook.core.problems import Refused
from treatybook.core.text import printable


def _period(text: str) -> str:
    try:
        return parse_period(text).name
    except Refused:
        raise ValueError("Write a quarter as the year, Q and 1 to 4, such as 2025Q4, or a month as 2025-12") from None


def _written_as(pattern: str, remedy: str) -> BeforeValidator:
    """Left to itself, pydantic would also read a date from a count of seconds."""

    def checked(text: Any) -> Any:
        if isinstance(text, str) and not re.fullmatch(pattern, text):
            raise ValueError(remedy)
        return text.replace(",", "") if isinstance(text, str) else text

    return BeforeValidator(checked)


def _order(text: str) -> str:
    if text.removeprefix("-") not in RegisterIndex.ORDERS:
        raise ValueError(f"Sort by one of {', '.join(RegisterIndex.ORDERS)}, with a minus in front to reverse it")
    return text


Text = Annotated[str, Field(max_length=200), AfterValidator(printable)]
PeriodName = Annotated[str, AfterValidator(_period)]
Day = Annotated[
    date,
    Field(ge=date(1900, 1, 1), le=date(2199, 12, 31)),
    _written_as(r"\d{4}-\d\d-\d\d", "Write a date as 2025-12-31"),
]
Amount = Annotated[
    Decimal,
    Field(le=10**15),
    _written_as(r"(\d+|\d{1,3}(,\d{3})+)(\.\d\d?)?", "Write an amount as 250000 or 250,000.00"),
]


class Parameters(BaseModel):
    """A misspelt name is refused, or the page would pass for a filtered one."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _blank_is_not_given(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in given.items() if value != ""}


class Paged(Parameters):
    page: int = Field(default=1, ge=1, le=10**8)


class Search(Parameters):
    q: Text = Field(default="", description="A policy, life, name, certificate or claim, or part of one.")


class Filtered(Paged):
    where: Annotated[list[Text], AfterValidator(lambda texts: [text for text in texts if text.strip()])] = Field(
        default=[],
        max_length=20,
        description="On a field of the company's, or benefit or coverage_id, such as residence=US. It may be repeated.",
    )


class Parties(Filtered):
    company: Text | None = None
    treaty: Text | None = None
    reinsurer: Text | None = None


class Cessions(Parties):
    plan: Text | None = None
    status: Literal["in_force", "ended", "all"] = "in_force"
    least: Amount | None = Field(default=None, description="The smallest amount ceded.")
    most: Amount | None = Field(default=None, description="The largest amount ceded.")
    as_of: Day | None = Field(default=None, description="By default, today.")
    sort: Annotated[str, AfterValidator(_order)] = "policy_id"


class Claims(Parties):
    status: Literal["pending", "paid", "denied", "rescinded", "declined_contest"] | None = None


class Exceptions(Filtered):
    company: Text | None = None
    code: Text | None = None
    status: Literal["open", "cleared", "all"] = "open"


class Cost(Parameters):
    company: Text | None = None
    quarter: PeriodName | None = Field(
        default=None, description="A quarter or a month. By default, the last one closed."
    )
    period: Literal["month", "quarter", "year", "all_time"] = "year"


class Life(Parameters):
    company: Text
    life: Text
    as_of: Day | None = None


class Policy(Parameters):
    policy: Text
    company: Text | None = None
    quarter: PeriodName | None = Field(
        default=None, description="Only this quarter's or month's lines, and what its close knew."
    )
    line: Text | None = Field(default=None, description="The line to show opened.")
    coverage: Text | None = Field(default=None, description="Only this rider. By default, the base and every rider.")


class Treaty(Parameters):
    company: Text
    treaty: Text


class Worksheet(Treaty, Paged):
    worksheet: Text
    period: Text | None = Field(default=None, description="The period's name. By default, the latest that is final.")
    quarter: PeriodName | None = Field(default=None, description="As this close left it. By default, the last one.")


class Statement(Treaty):
    reinsurer: Text
    quarter: PeriodName


class Lines(Statement, Paged):
    item: Text | None = None
    part: Literal["first_year", "renewal", "corrections"] | None = None


class Movements(Statement, Paged):
    movement: Text


class Closed(Parameters):
    company: Text
    quarter: PeriodName
