"""The further columns that a company declares for its policies: the `[fields]` section of its file."""

import re
import unicodedata
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

import pydantic
from pydantic import AfterValidator, BeforeValidator, TypeAdapter, ValidationError, ValidationInfo, field_validator

from treatybook.formulas.figures import Unit
from treatybook.terms.base import Day, Signed, Terms
from treatybook.terms.keys import Key
from treatybook.terms.reported import Name

# Neither list may grow. A book's own field hides a name that a later release adds, and stored terms must stay readable.
_COLUMNS = """company policy_id coverage_id life_id name plan issue_date face_amount sex birth_date issue_age risk_class
    annual_premium table_rating flat_extra flat_extra_years other_insurance life_id_2 sex_2 birth_date_2 issue_age_2
    risk_class_2 table_rating_2 uninsurable converted_from converted_from_coverage reported_date void account_value
    status termination_date surrender_value"""
_FORMULA_NAMES = """benefit original_face is_joint is_conversion was_offered retention face kept available_retention
    insured_on_life ceded_before_conversion policy_year attained_age ceded original_ceded all_ceded retained reserve
    death_benefit is_facultative is_paying at_risk premium rate rated first_year period_start period_end conversion_date
    is_rider premiums_end"""


def _as_header(name: str) -> str:
    """Headers are matched without their case and punctuation."""
    return unicodedata.normalize("NFKC", name).casefold().replace("_", "")


def _is_free(name: str) -> str:
    if not _as_header(name):
        raise ValueError("must have a letter in it, as in residence")
    if column := next((one for one in _COLUMNS.split() if _as_header(one) == _as_header(name)), None):
        raise ValueError(f"is taken by the column {column}, which needs no declaring: remove it or choose another name")
    if name in _FORMULA_NAMES.split():
        raise ValueError(
            "is a name that formulas read already: choose another, and give the file's header under [layout.columns]"
        )
    return name


def _told_apart(fields: Any) -> Any:
    seen: dict[str, str] = {}
    for name in map(str, fields) if isinstance(fields, dict) else ():
        if (first := seen.setdefault(_as_header(name), name)) != name:
            raise ValueError(f"has {first} and {name}, which a file's headers do not tell apart: rename one")
    return fields


class Field(Terms):
    type: Literal["text", "number", "date"] = Key(
        "What the column holds. A number is kept exactly, and 5% is 0.05. Text is kept as it is written."
    )
    default: str | Signed | Day | None = Key(
        'The value of a policy whose cell is empty, or whose file has no such column. For text it may be "". Without '
        "it every policy must have a value.",
        default=None,
    )

    values: tuple[str, ...] | None = Key(
        'For text, all the values that it can have, such as ["US", "CA"]. Any other is then refused, in a policy and '
        "in a formula. Without it any text is taken.",
        default=None,
        min_length=1,
        max_length=1000,
    )

    @pydantic.model_validator(mode="after")
    def _default_is_among_the_values(self) -> Self:
        if self.values and self.type != "text":
            raise ValueError('has values, which only type = "text" can have: remove them')
        if self.values and self.default is not None and self.default not in self.values:
            raise ValueError(f'has a default of "{self.default}", which is not among its values: add it to them')
        return self

    @field_validator("default", mode="wrap")
    @classmethod
    def _is_of_the_type(cls, value: Any, _: Any, info: ValidationInfo) -> Any:
        if value is None or "type" not in info.data:
            return None
        if info.data["type"] == "text":
            if not isinstance(value, str) or value != " ".join(value.split()) or re.search(r"[\x00-\x1f]", value):
                raise ValueError('must be text in quotes, on one line and with no spare spaces, as in "US"')
            return unicodedata.normalize("NFC", value)
        try:
            return TypeAdapter(Signed if info.data["type"] == "number" else Day).validate_python(value)
        except ValidationError:
            wanted = "a number, such as 0 or 2.5" if info.data["type"] == "number" else "a date, written as 2025-12-31"
            raise ValueError(f"must be {wanted}, since that is the field's type") from None

    @pydantic.field_serializer("default", when_used="json-unless-none")
    def _written(self, _: Any) -> str | None:
        return self.default_text

    @property
    def unit(self) -> Unit:
        return Unit[self.type]

    @property
    def default_text(self) -> str | None:
        """The default as a policy's own value would be stored."""
        if isinstance(self.default, Decimal):
            whole, _, decimals = f"{self.default:f}".partition(".")
            return f"{whole}.{decimals}".rstrip("0").rstrip(".") if self.default else "0"
        return self.default.isoformat() if isinstance(self.default, date) else self.default


Fields = Annotated[
    dict[Annotated[Name, AfterValidator(_is_free)], Field], BeforeValidator(_told_apart), pydantic.Field(max_length=100)
]
