"""Figures that the company reports under a treaty, and rates of interest that follow them."""

import re
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from treatybook.terms.base import Percent, Signed, Terms
from treatybook.terms.keys import TOLD_APART, Key, Written

_NAME = r"[^\W\d]\w{0,59}"


def _a_name(value: str) -> str:
    if not re.fullmatch(_NAME, value):
        raise ValueError("must be up to 60 letters, digits and underscores, starting with a letter, as in loss_carried")
    if value.upper() in ("AND", "OR", "NOT", "IN", "TRUE", "FALSE"):
        raise ValueError("is a word of the formula language: choose another name")
    return value.lower()


def _each_once(figures: Any) -> Any:
    if isinstance(figures, dict) and len({str(name).lower() for name in figures}) < len(figures):
        raise ValueError("has two names that differ only in capitals, which formulas do not tell apart: rename one")
    return figures


Name = Annotated[str, AfterValidator(_a_name), Written("name", {"pattern": r"^[^\s\d-][^\s-]{0,59}$"})]
FigureKind = Literal["flow", "balance", "rate"]
Figures = Annotated[dict[Name, FigureKind], BeforeValidator(_each_once), Field(max_length=500)]


class ReportedRate(Terms):
    figure: Name = Key("The name, in [figures], of the yearly rate that the company reports.", says=TOLD_APART)
    plus_pct: Annotated[Signed, Field(ge=-100, le=100)] = Key(
        "The percentage points that are added to the reported rate. They may be negative.",
        default=Decimal(0),
        says=TOLD_APART,
    )


def _fixed_or_reported(value: Any) -> str:
    return "<reported>" if isinstance(value, dict | ReportedRate) else "<fixed>"


InterestRate = Annotated[
    Annotated[Percent, Tag("<fixed>")] | Annotated[ReportedRate, Tag("<reported>")], Discriminator(_fixed_or_reported)
]
