"""TOML files to validated terms, with every mistake told by its key."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from treatybook.core.problems import Problem, Refused, suggestion
from treatybook.intake.files.decoding import text_of
from treatybook.intake.limits import TOML_BYTES, check_size, refusal

Model = TypeVar("Model", bound=BaseModel)

_PLAIN_WORDS = {
    "decimal_parsing": "must be a number, written as 250_000 or 13.5",
    "decimal_type": "must be a number, written as 250_000 or 13.5",
    "date_from_datetime_parsing": "must be a date, written as 2025-12-31",
    "int_parsing": "must be a whole number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "string_type": "must be text, in double quotes",
    "tuple_type": "must be a list: [a, b] for values, or [[double brackets]] for sections",
    "model_type": "must be a section, in [single brackets]",
    "dict_type": "must be a section, or such as { key = value }",
}


def read_toml(path: Path) -> dict[str, Any]:
    """Numbers with a fraction come back as exact decimals."""
    check_size(path, TOML_BYTES)
    text = text_of(path).replace("\xa0", " ")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        row = int(place[1]) if place else None
        line = text.split("\n")[row - 1].strip()[:200] if row else ""
        reason = re.sub(r" \(at .*\)$", "", str(error))
        message = f"is not valid TOML: {reason[:1].lower()}{reason[1:]}" + (f", in: {line}" if line else "")
        raise refusal(path, message, _syntax_remedy(line), "toml", row) from None


def _syntax_remedy(line: str) -> str:
    if re.search("[“”‘’]", line):
        return 'Use straight quotes ("), not curly ones.'
    if re.search(r"=\s*[\d.]+,\d", line):
        return "Write numbers as 250_000 or 13.5, with no comma."
    if re.search(r"\d\s*%", line):
        return "Leave out the % sign: 25 is 25%."
    return "Write key = value, with text in double quotes and each key once."


def read_terms(path: Path, model: type[Model]) -> Model:
    return validated(model, read_toml(path), str(path))


def validated(model: type[Model], content: Mapping[str, Any], file: str) -> Model:
    """The content as the model, or a refusal that lists every mistake in it."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        raise Refused(dict.fromkeys(_problem(model, fault, file) for fault in error.errors())) from None


def _problem(model: type[BaseModel], fault: Mapping[str, Any], file: str) -> Problem:
    steps = [step for step in fault["loc"] if not re.fullmatch(r"<.*>|\[key\]|.*\[.*\]", str(step))]
    key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    given = fault["input"]
    value = None if isinstance(given, dict | list | BaseModel) else str(given)
    message, remedy = _PLAIN_WORDS.get(fault["type"], fault["msg"]), ""
    if fault["type"] == "extra_forbidden":
        message, value = "is not a key here", str(steps[-1])
        remedy = suggestion(value, _keys_at(model, steps[:-1]))
    elif fault["type"] == "missing":
        message, remedy, value = "is missing", "Add it.", None
    elif fault["type"] == "literal_error":
        message = "is not one of the choices"
        remedy = suggestion(str(given), re.findall(r"'([^']*)'", fault["ctx"]["expected"]))
    elif fault["type"] == "string_type" and steps[-1] == "accounts_from":
        message = 'must be a quarter in double quotes, such as "2025Q1", or a month, such as "2025-01"'
    elif fault["type"] == "string_type" and steps[-1] == "monthly_from":
        message = 'must be a month in double quotes, such as "2025-01"'
    elif fault["type"] == "decimal_parsing" and str(given).endswith("%"):
        message, remedy = "must be a number", "Leave out the quotes and the % sign: 25 is 25%."
    elif fault["type"] == "string_pattern_mismatch" and steps[-1] == "currency":
        message, remedy = "is not a currency code", 'Write three capital letters, such as "USD".'
    message = re.sub(r"^\w+( input)? should", "must", message.removeprefix("Value error, "))
    return Problem(message, remedy, file=file, column=key, value=value, kind="terms")


def _keys_at(model: type[BaseModel], steps: Sequence[str | int]) -> set[str]:
    """The keys of the section that the steps lead to. A step that names no field is a list's index or a dict's key."""
    models = [model]
    for step in steps:
        fields = [field for one in models for name, field in one.model_fields.items() if (field.alias or name) == step]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return {field.alias or name for one in models for name, field in one.model_fields.items()}


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _models_in(inner)
